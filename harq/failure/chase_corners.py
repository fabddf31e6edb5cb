"""The corners of Chase combining with QAM; :mod:`harq.failure.saturation` gives the idea.

Summed SNRs only grow along the chunks, so there is one corner for each j: the j longest
attempts have faded, and the next one saturates its r_{j+1} symbols.
"""

import math
from collections.abc import Hashable

import numpy as np

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.failure import inversion
from harq.failure.chain import Chain
from harq.failure.inversion import Contour, Precision
from harq.failure.nodes import chain_nodes
from harq.failure.saturation import Sharpening, faded_turn, low_share, near_ends

#: Nodes × frequencies × chunks handled at once, which bounds the memory.
BLOCK = 300_000


class Corners:
    """The corners near the threshold for rows of falling lengths, and a contour for them."""

    def __init__(
        self, channel: Channel, lengths: Floats, scale: float, line: Contour, precision: Precision
    ) -> None:
        self.line, self._channel, self._scale = line, channel, scale
        self._slopes = precision.slopes
        self._counts = np.count_nonzero(lengths, axis=1)
        self._least = math.exp(-precision.absolute - 2)
        frequency, rest = line.cutoff / scale, lengths[:, 1:]
        self._distance = 1 - channel.symbols.bits * rest
        self._mass = np.zeros(rest.shape)
        self._sharpening = None
        near = np.abs(self._distance) < 0.95 * scale
        if near.any():
            faded = np.nonzero(near)[1] + 1
            exposed = np.maximum(lengths[:, :1] - rest, 1e-30)[near]
            low, _ = near_ends(channel, 2 / (frequency * exposed), faded)
            _, high = near_ends(channel, 2 / (frequency * rest[near]))
            self._mass[near] = low * high
            self._sharpening = Sharpening.needed(channel, self._mass.max(), frequency, precision)
        if self._sharpening:
            cutoff = max(line.cutoff, self._sharpening.cutoff)
            self.line = inversion.contour(line.nats, cutoff, line.damping)

    def add_to(self, failure: Floats, slope: Floats, chunks: Floats) -> None:
        """Add what the filter of ``line`` removed, and its gradient in the chunks."""
        sharpening, bits = self._sharpening, self._channel.symbols.bits
        if sharpening is None:
            return
        near = (self._mass > self._least) & sharpening.is_near(
            self.line, self._scale, self._distance
        )
        if not near.any():
            return
        omega, weights = sharpening.weights(self.line, self._scale, self._distance[near])
        fastest = omega[-1] * chunks[-1].sum()
        grid = chain_nodes(
            self._channel, sharpening.spacing(self._channel, fastest, self._counts[-1])
        )
        share = low_share(grid)[:, None]
        for k, j, row in zip(*np.nonzero(near), weights, strict=True):
            count = self._counts[k]
            saturated = np.arange(count) > j
            values = np.where(saturated[:, None], grid.deficit, -grid.information)
            used = np.flatnonzero(np.abs(row) * self._mass[k, j] > 1e-2 * self._least)
            for part in np.array_split(used, len(used) * values.size // BLOCK + 1):
                factors = faded_turn(
                    (chunks[k, :count, None] * values)[..., None] * omega[part], sharpening.limit
                )
                factors[: j + 1] *= share
                factors[j + 1] *= 1 - share
                by_chunk: dict[Hashable, tuple[Complexes, Floats]] = dict(
                    enumerate(zip(factors, values, strict=True))
                )
                chain = Chain(grid.transition, by_chunk, (omega * row)[part])
                terms = chain.value(tuple(by_chunk))
                failure[k] += (terms / omega[part]).sum().imag
                if self._slopes:
                    moments = chain.moments(tuple(by_chunk))
                    slope[k, :count] += (moments - bits * saturated * terms.sum()).real
