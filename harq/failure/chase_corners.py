"""The corners of Chase combining with QAM; :mod:`harq.failure.saturation` gives the idea.

Summed SNRs only grow along the chunks, so there is one corner for each j: the j longest
attempts have faded, and the next one saturates its r_{j+1} symbols. One chain therefore gives
them all. It starts among the faded states, and moves to the saturated ones after chunk j with the
weight of corner j.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.failure.inversion import Contour, Precision
from harq.failure.numbers import TINY
from harq.failure.saturation import (
    CLOSEST,
    INSIDE,
    SKIPPED,
    Sharpening,
    faded_and_saturated,
    faded_share,
    tapered_phasor,
)
from harq.failure.states import States, states_for

#: Chosen: states × frequencies × chunks handled at once, which bounds the memory.
BLOCK = 300_000


class Corners:
    """The corners near the threshold for rows of falling lengths, and a contour for them."""

    def __init__(
        self, channel: Channel, lengths: Floats, scale: float, line: Contour, precision: Precision
    ) -> None:
        self.line, self._channel, self._scale = line, channel, scale
        self._slopes = precision.slopes
        self._counts = np.count_nonzero(lengths, axis=1)
        self._least = math.e * precision.negligible
        frequency, rest = line.cutoff / scale, lengths[:, 1:]
        self._distance = 1 - channel.symbols.bits * rest
        self._mass = np.zeros(rest.shape)
        self._sharpening = None
        near = np.abs(self._distance) < INSIDE * scale
        if near.any():
            faded = np.nonzero(near)[1] + 1
            exposed = np.maximum(lengths[:, :1] - rest, math.sqrt(TINY))[near]
            low, _ = faded_and_saturated(channel, 2 / (frequency * exposed), faded)
            _, high = faded_and_saturated(channel, 2 / (frequency * rest[near]))
            self._mass[near] = low * high
            self._sharpening = Sharpening.needed(channel, self._mass.max(), frequency, precision)
        if self._sharpening:
            self.line = self._sharpening.widened(line)

    def corrections(self, chunks: Floats) -> tuple[Floats, Floats]:
        """What the filter of ``line`` removed from each row, and its gradient in the chunks."""
        failure, slope = np.zeros(len(chunks)), np.zeros(chunks.shape)
        sharpening, bits = self._sharpening, self._channel.symbols.bits
        if sharpening is None:
            return failure, slope
        near = (self._mass > self._least) & sharpening.is_near(
            self.line, self._scale, self._distance
        )
        if not near.any():
            return failure, slope
        omega, found = sharpening.weights(self.line, self._scale, self._distance[near])
        weights = np.zeros((*near.shape, len(omega)), complex)
        weights[near] = found * (np.abs(found) * self._mass[near][:, None] > SKIPPED * self._least)
        used = np.flatnonzero(weights.any(axis=(0, 1)))
        if not len(used):
            return failure, slope
        fastest, attempts = omega[used[-1]] * chunks.sum(axis=1).max(), int(self._counts[-1])
        spacing = sharpening.spacing(self._channel, fastest, attempts)
        states = states_for(self._channel, replace(spacing, tail=self._least / 3))
        for part in np.array_split(used, len(used) * len(states.deficit) * attempts // BLOCK + 1):
            chain = _SplitChain(states, bits, omega[part], sharpening.limit)
            for k, count in enumerate(self._counts):
                exits = {j + 1: w for j, w in enumerate(weights[k][:, part]) if w.any()}
                if exits:
                    failure[k] += chain.value(chunks[k, :count].tolist(), exits)
                    if self._slopes:
                        slope[k, :count] += chain.slopes()
        return failure, slope


class _SplitChain:
    """The chain with each state split into a faded (*low*) and a saturated (*high*) one."""

    def __init__(self, states: States, bits: float, omega: Floats, limit: float) -> None:
        self._states, self._bits, self._omega = states, bits, omega
        share = faded_share(states.information, states.deficit)
        self._entry = 1 - share[:, None]
        end, start = np.count_nonzero(share > CLOSEST), np.count_nonzero(share > 1 - CLOSEST)
        self._low = [slice(min(w.start, end), min(w.stop, end)) for w in states.windows]
        self._high = [slice(max(w.start, start), max(w.stop, start)) for w in states.windows]

        @lru_cache(maxsize=2 * len(states.windows))
        def low(width: float) -> Complexes:
            phase = np.outer(-width * states.information[:end], omega)
            return tapered_phasor(phase, limit) * share[:end, None]

        @lru_cache(maxsize=2 * len(states.windows))
        def high(width: float) -> Complexes:
            factor = np.empty((len(share), len(omega)), complex)
            factor[start:] = tapered_phasor(np.outer(width * states.deficit[start:], omega), limit)
            return factor

        self._low_factor, self._high_factor = low, high

    def value(self, widths: list[float], exits: dict[int, Complexes]) -> float:
        """What the corners add; ``exits[j]`` weighs the one with j faded chunks, by frequency."""
        back, low, high = self._states.back, self._low, self._high
        self._widths, self._exits = widths, exits
        size, first, last = len(widths), min(exits), max(exits)
        self._high_ahead = {size: np.ones((high[size].stop - high[size].start, 1), complex)}
        self._low_ahead: dict[int, Complexes] = {}
        for j in range(size, 0, -1):
            ahead: Complexes | float = 0.0
            if j > first:
                product = self._high_factor(widths[j - 1])[high[j]] * self._high_ahead[j]
                if j - 1 > first:
                    self._high_ahead[j - 1] = back(product, high[j - 1], high[j])
                if j - 1 in exits:
                    ahead = back(product * self._entry[high[j]], low[j - 1], high[j]) * exits[j - 1]
            if j <= last:
                product = self._low_factor(widths[j - 1])[low[j]] * self._low_ahead[j]
                ahead = ahead + back(product, low[j - 1], low[j])
            if j - 1 <= last:
                self._low_ahead[j - 1] = np.asarray(ahead)
        return float(self._low_ahead[0].sum().imag)

    def slopes(self) -> Floats:
        """The gradient of the last :meth:`value` in the widths."""
        states, low, high, exits = self._states, self._low, self._high, self._exits
        faded = self._omega[None, :].astype(complex)
        saturated, slopes = None, np.zeros(len(self._widths))
        for j, width in enumerate(self._widths, 1):
            if saturated is not None:
                saturated = states.forth(saturated, high[j - 1], high[j])
            if j - 1 in exits:
                entered = states.forth(faded * exits[j - 1], low[j - 1], high[j])
                entered *= self._entry[high[j]]
                saturated = entered if saturated is None else saturated + entered
            if saturated is not None:  # such a chunk also moves the corner, by b for each symbol
                saturated *= self._high_factor(width)[high[j]]
                mass = (saturated * self._high_ahead[j]).real.sum(axis=1)
                slopes[j - 1] += (states.deficit[high[j]] - self._bits) @ mass
            if j in self._low_ahead:
                faded = states.forth(faded, low[j - 1], low[j]) * self._low_factor(width)[low[j]]
                mass = (faded * self._low_ahead[j]).real.sum(axis=1)
                slopes[j - 1] -= states.information[low[j]] @ mass
        return slopes
