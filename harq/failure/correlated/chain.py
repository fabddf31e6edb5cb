"""The fading as a Markov chain on quadrature nodes.

With the stationary weights w and the transition matrix P, the chain is reversible, so

    E[Π_{l≤k} M_l(γ_l)] = wᵀ·M_k·P ⋯ M_2·P·M_1·1.

Without a line of sight the SNR itself is the chain. With one, a state is a pair of the components
x and y of :mod:`harq.failure.correlated`, and P is one small matrix for each of the two. The nodes
of x are ± those of its power, so that they crowd towards 0, where the information changes fastest.

P_ij = k_ij·w_j, with the kernel k of :mod:`.kernels`. Most nodes lie in deep fades, far closer
together than k is wide, so k ≈ R·Rᵀ with few columns. A step then goes *inward* by Rᵀ·w, to those
few, and *outward* by R.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from cachetools import LRUCache, cached
from scipy import special

from harq.failure.chain import KEPT_BYTES, PANEL
from harq.failure.correlated import kernels
from harq.failure.nodes import Nodes, Spacing
from harq.link.channel import Channel
from harq.link.fading import Fading
from harq.numerics.arrays import Floats
from harq.numerics.floats import UNDERFLOW

#: Tuned: the densities of nodes add up, so each needs only this share of what it would need alone.
KERNEL_SHARE, OTHER_SHARE = 0.6, 0.7
#: Tuned: pivots lie PIVOT_STEP·√(v/nats) apart, where v = (1 − r²)/r, at most WIDEST_KERNEL, is
#: the variance of the scaled kernel's bell. Only the time depends on these.
PIVOT_STEP, WIDEST_KERNEL = 2.0, 0.5
#: Derived: an eigenvalue below this share of the largest is rounding error.
ROUNDING = 1e-15


def thinned(spacing: Spacing) -> Spacing:
    """``spacing``, relying on the nodes that the kernel adds."""
    densities = "per_log", "per_phase", "per_deficit"
    return replace(spacing, **{name: OTHER_SHARE * getattr(spacing, name) for name in densities})


class _Component:
    """The part of the SNR with this ``law``, while the rest of it is at least ``rest``."""

    def __init__(self, channel: Channel, spacing: Spacing, law: Fading, rest: float) -> None:
        r, scale, nats = channel.correlation, law.scale, -math.log(spacing.tail)
        spacing = replace(
            spacing,
            origin=min(max(spacing.origin, rest), scale * (1 - r**2)),
            offset=rest,
            per_width=0.0,
            per_root=KERNEL_SHARE * math.sqrt(2 / scale) / kernels.node_step(r, nats),
        )
        grid = Nodes(channel, spacing, law)
        snr, weights = grid.snr, grid.weights
        if law.rice_k:
            sight = math.sqrt(law.rice_k)
            x = np.sqrt(2 * snr / scale)
            x, snr = np.concatenate([-x[::-1], x]), np.concatenate([snr[::-1], snr])
            weights = np.concatenate([weights[::-1], weights]) * special.expit(2 * sight * x)
        size = np.abs(weights)
        kept = np.minimum(size.cumsum(), size[::-1].cumsum()[::-1]) > spacing.tail / 2
        self.snr, self.weights = snr[kept], weights[kept] / weights[kept].sum()
        # The component as a unit Gaussian; or for a power, the length of a vector of them.
        z = x[kept] - sight if law.rice_k else np.sqrt(2 * self.snr / scale)
        kernel = partial(kernels.gaussian, r) if law.rice_k else partial(kernels.gamma, r, law.m)
        step = PIVOT_STEP * math.sqrt(min((1 - r**2) / r, WIDEST_KERNEL) / nats)
        if (root := _root(kernel, z, self.weights, step, spacing.tail)) is None:
            matrix = np.exp(np.maximum(kernel(z[:, None], z), -UNDERFLOW)) * self.weights
            self.factors = [_Banded(matrix / matrix.sum(axis=1, keepdims=True), spacing.tail)]
        else:
            inward = root.T * self.weights
            outward = root / (root @ inward.sum(axis=1, keepdims=True))
            self.factors = [_Banded(inward, 0), _Banded(outward, 0)]


def _root(
    kernel: Callable[[Floats, Floats], Floats],
    z: Floats,
    weights: Floats,
    step: float,
    tolerance: float,
) -> Floats | None:
    """A narrow R with R·Rᵀ = exp(kernel), or None if there is none within ``tolerance``.

    The kernel is scaled to 1 on its diagonal, by d_i = √k_ii, and R spans its columns at *pivots*
    ``step`` apart (Nyström's method). If R·Rᵀ then lacks e_i on the diagonal, entry ij errs by at
    most d_i·d_j·√(e_i·e_j), and an expectation over two attempts by (Σ w_i·d_i·√e_i)².
    """
    pivots = np.unique(np.searchsorted(z, [*np.arange(z[0], z[-1], step), z[-1]]))
    if 2 * len(pivots) > len(z):
        return None
    log_d = kernel(z, z)[:, None] / 2
    columns = np.exp(
        np.maximum(kernel(z[:, None], z[pivots]) - log_d - log_d[pivots].T, -UNDERFLOW)
    )
    values, vectors = np.linalg.eigh(columns[pivots])
    kept = values > ROUNDING * values[-1]
    root = columns @ (vectors[:, kept] / np.sqrt(values[kept]))
    error = np.abs(weights) @ np.sqrt(np.abs(1 - (root**2).sum(axis=1)) * np.exp(2 * log_d[:, 0]))
    return root * np.exp(log_d) if error**2 < tolerance else None


class _Banded:
    """A matrix in panels of rows, each with the columns that matter, if any is negligible."""

    def __init__(self, matrix: Floats, negligible: float) -> None:
        self.matrix, self._panels = matrix, []
        height = PANEL if negligible else len(matrix)
        for start in range(0, len(matrix), height):
            rows = slice(start, start + height)
            used = np.flatnonzero(np.abs(matrix[rows]).max(axis=0) > negligible / len(matrix))
            self._panels.append((rows, slice(used[0], used[-1] + 1)))

    def times(self, values: Floats) -> Floats:
        """The matrix @ ``values``, along the second of their three axes."""
        result = np.empty((len(values), len(self.matrix), values.shape[2]))
        for rows, columns in self._panels:
            np.matmul(self.matrix[rows, columns], values[:, columns], out=result[:, rows])
        return result


class GainChain:
    """The states, with ``weights``, ``information`` and ``deficit`` for each."""

    def __init__(self, channel: Channel, spacing: Spacing) -> None:
        fading, m = channel.law, channel.law.m
        laws = [fading]
        if fading.rice_k:
            sight = 2 * m * fading.rice_k
            laws = [Fading(fading.scale * (1 + sight) / 2, 1 / 2, sight)]
            laws += [Fading(fading.scale * (m - 1 / 2), m - 1 / 2, 0)] * (m > 1 / 2)
        lowest = [law.lowest(spacing.tail) for law in laws]
        self._parts = [
            _Component(channel, spacing, law, sum(lowest) - own)
            for law, own in zip(laws, lowest, strict=True)
        ]
        snr, self.weights = self._parts[0].snr, self._parts[0].weights
        for part in self._parts[1:]:
            snr = np.add.outer(snr, part.snr).ravel()
            self.weights = np.outer(self.weights, part.weights).ravel()
        self.information, self.deficit = channel.information(snr), channel.alphabet.deficit(snr)
        # Every component goes inward before any goes outward.
        inward = [(axis, part.factors[0]) for axis, part in enumerate(self._parts)]
        outward = [(axis, f) for axis, part in enumerate(self._parts) for f in part.factors[1:]]
        shape, self._products = [len(part.snr) for part in self._parts], []
        #: The multiplications in one step of one column.
        self.work = 0
        for axis, factor in inward + outward[::-1]:
            self._products.append((math.prod(shape[:axis]), shape[axis], factor))
            self.work += math.prod(shape) * len(factor.matrix)
            shape[axis] = len(factor.matrix)
        self.nbytes = 3 * snr.nbytes + sum(factor.matrix.nbytes for _, factor in inward + outward)

    def step(self, columns: np.ndarray) -> np.ndarray:
        """P @ ``columns``, whose first axis is the state."""
        values = columns.view(float)
        for before, size, factor in self._products:
            values = factor.times(values.reshape(before, size, -1))
        return values.view(columns.dtype).reshape(columns.shape)


#: A chain that is kept for the next design on this channel.
chain_for = cached(LRUCache(KEPT_BYTES, lambda c: c.nbytes), lock=threading.Lock())(GainChain)
