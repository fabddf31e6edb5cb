"""A quick model of the real code's failure, which guides a search and is never reported.

Each place in the circular buffer holds the information 1 − Π(1 − I) of the attempts that sent it,
where I is the mean information of a coded bit at an attempt's SNR. S is its sum over the first
SYSTEMATIC·packet_bits places and P over the rest, each divided by packet_bits. Then

    P(undecoded) ≈ Q((S + a·P/(1 + c·P) − 1 − e − shift_k)/(s0 + s1·P)),

averaged over weighted fading paths. Parity counts for less than systematic bits, and the more so
the more of it there is. Alone, the model can miss an outage by a factor of several. So each
attempt has a shift, which :meth:`Guide.matched` sets from what the decoder did.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from harq.failure.model import FailureModel, Precision, Resolved, Traits
from harq.failure.traits import traits_of
from harq.link.link import Link
from harq.nr.block import CodeBlock
from harq.numerics.arrays import Floats
from harq.simulation.endings import Endings
from harq.simulation.estimate import REFERENCE_WORK


class Fit(NamedTuple):
    """The constants of the formula."""

    e: float
    s0: float
    c: float
    a: float
    s1: float


#: Fitted to the decoder at 1000 bits, for each base graph; tests/scans/coded.py guards the result.
FITS = {1: Fit(0.021, 0.012, 0.273, 0.895, 0.066), 2: Fit(0.135, 0.012, 0.607, 1.403, 0.05)}
SYSTEMATIC = 1.1
#: Tuned: the noise gives the information of a packet of n bits the variance DISPERSION/n. What a
#: short packet has of it beyond the fit is added to (s0 + s1·P)².
DISPERSION = 1.0
#: Tuned: a shift is set exactly from this many failures and successes, and stays within MOST_SHIFT.
ENOUGH_EVENTS, MOST_SHIFT = 5, 1.5
#: Chosen: where every packet fails, the guide is made to say at least this.
NEARLY_ALL = 0.9999
#: Tuned: the relative spread of the length that an attempt needs without any fading.
LEAST_SPREAD = 0.04


@dataclass(frozen=True, eq=False)
class Guide(FailureModel):
    """A :class:`harq.failure.FailureModel`. ``information`` has I by attempt and path."""

    combining: str
    link: Link
    block: CodeBlock
    shifts: tuple[float, ...]
    information: Floats = field(default_factory=lambda: np.empty(0))
    weights: Floats = field(default_factory=lambda: np.empty(0))
    finest: float = 1e-4

    @cached_property
    def traits(self) -> Traits:
        traits = traits_of(self.link.channel, saturates=False, finest=self.finest, familiar=True)
        return replace(traits, spread=max(traits.spread, LEAST_SPREAD))

    def __call__(self, rho: Floats, precision: Precision | None = None) -> tuple[Floats, Floats]:
        size, fit, per_symbol = len(rho), FITS[self.block.graph], self.link.channel.alphabet.bits
        lengths, systematic, laps, partly, next_piece = self._pieces(rho * per_symbol)
        # The waterfall is wider for short packets; the paths are too few to narrow it.
        shortness = DISPERSION * max(1 / self.block.bits - 1 / REFERENCE_WORK, 0)
        failure, jacobian = np.empty(size), np.zeros((size, size))
        lacking = np.ones((len(lengths), len(self.weights)))
        undecoded, slopes = np.ones(len(self.weights)), np.zeros((size, len(self.weights)))
        for k in range(size):
            first = k if self.combining == "i" else 0  # the first attempt that the receiver holds
            if first:
                lacking[:] = 1
            lacking[partly[k]] *= 1 - self.information[k]
            if laps[k]:
                lacking *= (1 - self.information[k]) ** laps[k]
            s, p = (
                part.sum() - part @ lacking
                for part in (lengths * systematic, lengths * ~systematic)
            )
            fitted = fit.s0 + fit.s1 * p
            width = np.sqrt(fitted**2 + shortness)
            z = (s + fit.a * p / (1 + fit.c * p) - 1 - fit.e - self.shifts[k]) / width
            here, by_s = special.ndtr(-z), -np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / width
            by_p = by_s * (fit.a / (1 + fit.c * p) ** 2 - z * fit.s1 * fitted / width)
            # One more coded bit in attempt l adds I_l times what the next place still lacks.
            pieces = next_piece[first : k + 1]
            slope = np.where(systematic[pieces, None], by_s, by_p) * lacking[pieces]
            slope *= per_symbol * self.information[first : k + 1]
            if first:
                slopes[:k] *= here
                slope, here = slope * undecoded, here * undecoded
            slopes[first : k + 1], undecoded = slope, here
            failure[k], jacobian[k] = undecoded @ self.weights, slopes @ self.weights
        return failure, jacobian

    def _pieces(self, coded: Floats) -> tuple[np.ndarray, ...]:
        """The buffer cut wherever an attempt starts or ends, in units of packet_bits.

        For each piece: its length, and whether it is systematic. For each attempt: its whole laps
        of the buffer, the pieces that it sends once more, and the piece that follows its end.
        """
        assert self.link.code
        block = self.block
        size = len(block.buffer) / block.bits
        versions = self.link.code.versions(self.combining, len(coded))
        starts = np.array([block.start(version) for version in versions]) / block.bits
        (laps, rest), ends = np.divmod(coded, size), (starts + coded) % size
        cuts = np.unique(np.concatenate([[0, SYSTEMATIC, size], starts, ends]))
        middles = (cuts[1:] + cuts[:-1]) / 2
        partly = (middles - starts[:, None]) % size < rest[:, None]
        return np.diff(cuts), middles < SYSTEMATIC, laps, partly, np.searchsorted(cuts, ends)

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        return Resolved(self(rho)[0], np.zeros(len(rho)), accurate=True)

    def matched(self, rho: Floats, endings: Endings) -> "Guide":
        """The guide whose failures at ``rho`` are the measured ones, as far as those tell."""
        shifts, failures = list(self.shifts), endings.count @ endings.undecoded

        def excess(shift: float, k: int, over: float) -> float:
            return float(replace(self, shifts=(*shifts[:k], shift))(rho[: k + 1])[0][k] - over)

        for k in range(np.count_nonzero(rho)):
            wanted = endings.failure[k]
            if min(failures[k], endings.count.sum() - failures[k]) < ENOUGH_EVENTS:
                # Few events tell little, so anything from the estimate to its upper limit stands.
                said, upper = excess(shifts[k], k, 0), endings.interval(endings.undecoded[:, k])[1]
                if (wanted := np.clip(said, min(wanted, NEARLY_ALL), upper)) == said:
                    continue
            if excess(-MOST_SHIFT, k, wanted) < 0 < excess(MOST_SHIFT, k, wanted):
                shifts[k] = brentq(excess, -MOST_SHIFT, MOST_SHIFT, (k, wanted), xtol=self.finest)
        return replace(self, shifts=tuple(shifts))
