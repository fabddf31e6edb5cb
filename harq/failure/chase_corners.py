"""The corners of Chase combining with QAM; :mod:`harq.failure.saturation` gives the idea.

Summed SNRs only grow along the chunks, so there is one corner for each j from 1 to k − 1: the j
longest attempts have faded, and the next one saturates its r_{j+1} symbols. Its *mass* is the
chance of both, at the filter's resolution. With the deficit D = b − C, and the share p of a state
that counts as faded, the transform around that corner is a product along the chain:

    G_j(ω) = E[Π_{l≤j} p(S_l)·exp(−iω·w_l·C(S_l)) · (1 − p(S_{j+1})) · Π_{l>j} exp(iω·w_l·D(S_l))].
"""

import math
from dataclasses import replace

import numpy as np

from harq.failure.chain import Chain, chain_for
from harq.failure.inversion import Contour
from harq.failure.model import Precision
from harq.failure.saturation import (
    CLOSEST,
    INSIDE,
    SKIPPED,
    Sharpening,
    faded_and_saturated,
    faded_share,
    tapered_phasor,
)
from harq.link.channel import Channel
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY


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
        self._distance = 1 - channel.alphabet.bits * rest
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
        if (sharpening := self._sharpening) is None:
            return failure, slope
        near = sharpening.is_near(self.line, self._scale, self._distance)
        near &= self._mass > self._least
        if not near.any():
            return failure, slope
        omega, weights = sharpening.weights(self.line, self._scale, self._distance[near])
        weights *= np.abs(weights) * self._mass[near][:, None] > SKIPPED * self._least
        fastest = omega[weights.any(axis=0)].max(initial=omega[0]) * chunks.sum(axis=1).max()
        spacing = sharpening.spacing(self._channel, fastest, int(self._counts[0]))
        chain = chain_for(self._channel, replace(spacing, tail=self._least / 3), True)
        # ∂/∂w_l brings down −iω·C. For l > j it is iω·D, less the iω·b by which the corner moves.
        marks = chain.information if self._slopes else None
        rows, faded = np.nonzero(near)
        for j in np.unique(faded[weights.any(axis=1)]):
            corner = (faded == j) & weights.any(axis=1)
            used, row = np.flatnonzero(weights[corner].any(axis=0)), rows[corner]
            keys, x, shares, windows = _factors(chain, chunks[row], self._counts[row], j + 1)
            for part in chain.parts(len(used), keys):
                at = omega[used[part]]
                factors = tapered_phasor(x[..., None] * at, sharpening.limit) * shares[..., None]
                weighted = weights[corner][:, used[part]] * at
                totals, moments = chain.products(factors, keys, weighted, marks, windows)
                failure[row] += totals.imag @ (1 / at)
                slope[row, : len(keys)] -= moments
        return failure, slope


def _factors(
    chain: Chain, chunks: Floats, counts: np.ndarray, j: int
) -> tuple[list[np.ndarray], Floats, np.ndarray, list[slice]]:
    """G_j for :meth:`Chain.products`: keys, x and shares of share·exp(iωx), and windows."""
    share = faded_share(chain.information, chain.deficit).astype(np.float32)
    end, start = np.count_nonzero(share > CLOSEST), np.count_nonzero(share == 1)
    windows = [slice(min(w.start, end), min(w.stop, end)) for w in chain.windows[: j + 1]]
    windows += [slice(max(w.start, start), max(w.stop, start)) for w in chain.windows[j + 1 :]]
    # Equal chunks of one kind share their factor. The kinds are faded, saturating and saturated.
    kinds = 1 + np.sign(np.arange(chunks.shape[1]) - j)
    distinct, index = np.unique(chunks + 1j * kinds, return_inverse=True)
    keys, kinds = [index[counts > i, i] for i in range(counts[0])], distinct.imag.astype(int)
    values = np.column_stack([-chain.information, chain.deficit, chain.deficit])
    shares = np.column_stack([share, 1 - share, np.ones_like(share)])
    return keys, values[:, kinds] * distinct.real, shares[:, kinds], windows
