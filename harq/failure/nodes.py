"""Quadrature over the SNR: E[h(γ)] ≈ Σ_j density(S_j)·h(S_j)/u'(S_j), where u(S_j) = u(0) + j.

Nodes are equally spaced in a variable u(S) whose derivative is the number of nodes that each
feature of the integrand asks for, and the rule in u is the trapezoid rule. It converges
geometrically except at the start, where the density behaves like (u − u₀)^(m−1). There the
first weights are corrected with values of the zeta function (Navot, J. Math. Phys. 40, 1961).
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy import special

from harq.link.channel import Channel
from harq.link.fading import Fading
from harq.link.modulation import LN2, Constellation
from harq.numerics.arrays import Floats
from harq.numerics.floats import OVERFLOW

#: Tuned: above this m the density starts so flatly that corrections only add noise.
FLAT_START = 12.0
#: Chosen: SNRs that occur less often than this need no nodes of their own.
UNREACHED = 1e-35
#: Tuned: with QAM the origin stays below this over the decay, so as not to shift the deficit.
HIGHEST_QAM_ORIGIN = 0.3
#: Tuned: u is inverted from a table with this many entries, and this many for each factor e, and
#: then by Newton's method, to PLACED within NEWTON_STEPS.
TABLE, NEWTON_STEPS, PLACED = (40, 16), 20, 1e-10


@dataclass(frozen=True)
class Spacing:
    """How many nodes go where.

    Attributes
    ----------
    attempts, tail
        The summed SNR of this many attempts passes the last node with probability ``tail``.
        Failure gets less likely as the SNR rises, so that is a relative error.
    corrected
        Weights corrected at the start of each rule. More of them converge faster on fine nodes,
        but they grow and alternate in sign, which amplifies whatever coarse nodes miss.
    origin, per_log
        Above the SNR ``origin``, ``per_log`` nodes go to each factor e in SNR.
    per_width
        Nodes to each standard deviation of the SNR.
    length, per_phase, deficit
        ``per_phase`` nodes go to each unit of ln(1 + length·V), following exp(−s·length·V). V is
        the information C, or with ``deficit`` b − C.
    depth, per_deficit
        For QAM, ``per_deficit`` nodes go to each factor e in the deficit, down to e^−depth.
    per_root, offset
        In correlated fading: nodes to each unit of √SNR, and what another component adds to the
        SNR at the least.
    """

    attempts: int
    tail: float
    corrected: int
    origin: float
    per_log: float
    per_width: float
    length: float = 0.0
    per_phase: float = 0.0
    deficit: bool = False
    depth: float = 1.0
    per_deficit: float = 0.0
    per_root: float = 0.0
    offset: float = 0.0


class Nodes:
    """SNR nodes from 0 upwards, with what a symbol carries at each, for the channel's ``law``."""

    def __init__(self, channel: Channel, spacing: Spacing, law: Fading | None = None) -> None:
        self.channel, self._spacing, self._law = channel, spacing, law or channel.law
        self.snr, self._step = _place(channel, spacing, self._law)
        self.information = channel.alphabet.information(self.snr)

    @cached_property
    def deficit(self) -> Floats:
        """b − C at each node."""
        return self.channel.alphabet.deficit(self.snr)

    @cached_property
    def weights(self) -> Floats:
        """E[h(γ)] ≈ weights @ h(snr)."""
        return self.rules(0, 1)[0]

    def rules(self, start: int, stop: int) -> Floats:
        """Rows with E[h(snr[i] + γ)] ≈ row @ h(snr[start:]), for i from ``start`` to ``stop``."""
        fading, snr, step = self._law, self.snr[start:], self._step[start:]
        count = stop - start
        gap = snr - snr[:count, None]
        inside = (gap > 0) & (gap < fading.highest(self._spacing.tail))
        rules = np.zeros(gap.shape)
        rules[inside] = fading.pdf(gap[inside])
        rules *= step
        if fading.m <= FLAT_START:
            rows = np.arange(count)[:, None]
            first, factors = _corrections(fading.m, self._spacing.corrected)
            rules[rows, rows + np.arange(1, self._spacing.corrected)] *= factors
            regular = math.exp(fading.log_regular(np.zeros(1))[0])
            rules[rows, rows] = first * regular * step[rows] ** fading.m
        rules[:, -1] += 1 - fading.cdf(gap[:, -1])
        return rules / rules.sum(axis=1, keepdims=True)


def origin_for(channel: Channel, finest: float) -> float:
    """The SNR ``finest``, or a higher one where lower SNRs all but never occur."""
    unreached = channel.law.lowest(UNREACHED)
    if isinstance(channel.alphabet, Constellation):
        unreached = min(unreached, HIGHEST_QAM_ORIGIN / channel.alphabet.decay)
    return max(finest, unreached)


def _place(channel: Channel, spacing: Spacing, law: Fading) -> tuple[Floats, Floats]:
    """The SNR at u = 0, 1, 2, … and dS/du there."""
    span = math.log1p(law.highest(spacing.tail, spacing.attempts) / spacing.origin)
    table = np.linspace(0, span, TABLE[0] + int(TABLE[1] * span))
    table_u = _position(channel, spacing, spacing.origin * np.expm1(table))[0]
    u = table_u[0] + np.arange(max(math.ceil(table_u[-1] - table_u[0]), 2 * spacing.corrected) + 1)
    snr = spacing.origin * np.expm1(np.interp(u, table_u, table))
    for _ in range(NEWTON_STEPS):
        reached, density = _position(channel, spacing, snr)
        snr += (u - reached) / density
        if np.abs(u - reached).max() < PLACED:
            break
    snr[0] = 0
    return snr, 1 / density


def _position(channel: Channel, spacing: Spacing, snr: Floats) -> tuple[Floats, Floats]:
    """u(S) and du/dS, with one term for each field of the spacing."""
    fading, symbols = channel.law, channel.alphabet
    linear = spacing.per_width * math.sqrt(fading.shape) / fading.mean
    shifted = snr + spacing.origin  # nothing below the origin needs following
    root = spacing.per_root * np.sqrt(shifted)
    u = spacing.per_log * np.log(shifted) + linear * snr + root
    density = (spacing.per_log + root / 2) / shifted + linear
    shifted = shifted + spacing.offset
    if isinstance(symbols, Constellation):
        # This term must fade as a power of S: an exponential end would spoil the smoothness.
        deep = symbols.decay / spacing.depth * shifted
        u += spacing.per_deficit * spacing.depth * np.arctan(deep)
        density += spacing.per_deficit * symbols.decay / (1 + deep**2)
        # ln(1 + odds) is a simple stand-in for the deficit, within a small factor of it.
        others = 2**symbols.bits - 1
        odds = others * np.exp(-np.minimum(symbols.decay * shifted, OVERFLOW)) / (1 + shifted)
        nats, slope = np.log1p(odds), odds / (1 + odds) * (symbols.decay + 1 / (1 + shifted))
        if not spacing.deficit:  # b − deficit, without the cancellation at low SNR
            rise = shifted - np.expm1(-symbols.decay * shifted)
            nats = np.log1p(others * rise / (1 + shifted) / (1 + odds))
    else:
        nats, slope = np.log1p(shifted), 1 / (1 + shifted)
    length = spacing.length / LN2
    u += (-1 if spacing.deficit else 1) * spacing.per_phase * np.log1p(length * nats)
    return u, density + spacing.per_phase * length * slope / (1 + length * nats)


@lru_cache(maxsize=64)
def _corrections(m: float, count: int) -> tuple[float, Floats]:
    """The weight of node 0, and the factors on the trapezoid weights of the next nodes.

    The corrections c solve Σ_j c_j·j^q = −ζ(1 − m − q) for q < count.
    """
    j = np.arange(count, dtype=float)
    c = _inverse_vandermonde(count) @ -special.zeta(1 - m - j)
    return float(c[0]), 1 + c[1:] / j[1:] ** (m - 1)


@cache
def _inverse_vandermonde(count: int) -> Floats:
    """Built from Lagrange polynomials, whose integer coefficients are exact."""
    others = [np.delete(np.arange(count, dtype=float), j) for j in range(count)]
    return np.array([np.poly(o)[::-1] / np.prod(j - o) for j, o in enumerate(others)])


#: Nodes that are kept for the next design on this channel.
nodes = lru_cache(maxsize=256)(Nodes)
