"""Chase combining: f_k = P(Σ_j w_j·C(S_j) < 1).

The first k attempts are sorted by length, longest first. Chunk j holds w_j = r_j − r_{j+1}
symbols per bit, and has met S_j, the summed SNR of the j longest attempts. S_j is a Markov
chain, so the Laplace transform E[Π_j exp(−s·w_j·C(S_j))] takes k matrix products, where direct
integration would take k dimensions.
"""

import math

import numpy as np

from harq.arrays import Floats
from harq.channel import Channel
from harq.channel.modulation import NO_SURPLUS
from harq.failure import inversion
from harq.failure.chain import Chain
from harq.failure.chase_corners import Corners
from harq.failure.closed_form import below_threshold
from harq.failure.inversion import Contour, Precision
from harq.failure.nodes import Nodes, chain_nodes

#: Nodes × frequencies × attempts handled at once, which bounds the memory.
BLOCK = 200_000


def chase(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l (one-sided where lengths tie)."""
    size = len(rho)
    counts = np.arange(1, size + 1)
    tied = int(np.cumprod(rho == rho[0]).sum())
    failure, jacobian = np.ones(size), np.zeros((size, size))
    failure[:tied], slope = below_threshold(channel, rho[:1], counts[:tied])
    jacobian[:tied, :tied] = np.tri(tied) * (slope / counts[:tied])[:, None]
    if tied == size:
        return failure, jacobian

    # Row k holds the first k + 1 lengths, falling, then zeros.
    sent = np.tri(size) * rho
    order = np.argsort(-sent, axis=1, kind="stable")
    lengths = np.take_along_axis(sent, order, axis=1)
    # The j longest attempts alone carry at least r_j·C(S_j). That bound stands in for a
    # probability too small to resolve.
    threshold = channel.symbols.threshold(np.maximum(lengths[tied:], 1e-40))[0]
    failure[tied:] = bound = channel.fading.cdf(threshold, counts).min(axis=1)
    surplus = np.minimum(channel.symbols.bits * lengths[:, 0] - 1, 1)
    needed = (surplus[tied:] > NO_SURPLUS) & (bound > math.exp(-precision.absolute - 2))
    rows = tied + np.flatnonzero(needed)
    for scale in set(surplus[rows].tolist()):
        group = rows[surplus[rows] == scale]
        failure[group], slope = _prefixes(channel, lengths[group], scale, precision)
        slope[:, 1:] -= slope[:, :-1].copy()  # from chunks to lengths
        jacobian[group[:, None], order[group]] = slope * (lengths[group] > 0)
    return failure, jacobian


def _prefixes(
    channel: Channel, lengths: Floats, scale: float, precision: Precision
) -> tuple[Floats, Floats]:
    """The failure after each row of lengths, and its gradient in the chunks.

    ``scale`` is 1, or for QAM the surplus if that is smaller; see
    :mod:`harq.failure.saturation`.
    """
    deficit = scale < 1
    chunks = -np.diff(lengths, axis=1, append=0)
    counts = np.count_nonzero(lengths, axis=1)
    # Combining narrows the distribution, but also moves it off the threshold.
    summed = np.arange(1, chunks.shape[1] + 1)
    gained = channel.information(summed * channel.fading.mean) - channel.information(
        channel.fading.mean
    )
    deviation = chunks @ (channel.capacity_std / np.minimum(np.sqrt(summed), 1 + gained))
    distance = np.abs(chunks @ (channel.capacity + gained) - 1) / math.sqrt(2 * precision.absolute)
    narrowest = float(np.maximum(deviation, distance).min()) / scale
    line = inversion.absolute_contour(channel, narrowest, precision)
    corners = Corners(channel, lengths, scale, line, precision) if channel.symbols.decay else None
    line = corners.line if corners else line
    spacing = inversion.spacing_for(
        channel,
        line,
        precision.zoom,
        longest=lengths[-1, 0] / scale,
        attempts=int(counts[-1]),
        deficit=deficit,
    )
    grid = chain_nodes(channel, spacing)
    failure, slope = _invert(grid, line, chunks / scale, counts, deficit, precision.slopes)
    slope /= scale
    if corners:
        corners.add_to(failure, slope, chunks)
    return failure, slope


def _invert(
    grid: Nodes, line: Contour, chunks: Floats, counts: np.ndarray, deficit: bool, slopes: bool
) -> tuple[Floats, Floats]:
    """P(Σ_j chunks_j·C(S_j) < 1) for each row, or P(Σ chunks·D > 1); and the failure's slopes."""
    values = grid.deficit if deficit else grid.information
    rows = [tuple(row[:count]) for row, count in zip(chunks.tolist(), counts, strict=True)]
    widths = sorted(set().union(*rows))  # one more attempt splits one chunk, and keeps the others
    x = np.outer(widths, values)
    turn, damped = np.exp(-1j * line.step * x), np.exp(-np.minimum(line.damping * x, 100))
    terms, slope = np.empty((len(rows), len(line.s)), complex), np.zeros(chunks.shape)
    block = max(2 * BLOCK // x.size, 8)
    for start in range(0, len(line.s), block):
        s = line.s[start : start + block]
        first = damped * np.exp(-1j * s[0].imag * x) if start else damped
        factors = np.ascontiguousarray(np.moveaxis(inversion.powers(first, turn, len(s)), 0, -1))
        weights = s * line.coefficients[start : start + block] * math.exp(line.damping)
        by_width = {width: (factor, values) for width, factor in zip(widths, factors, strict=True)}
        chain = Chain(grid.transition, by_width, weights)
        for k, row in enumerate(rows):
            terms[k, start : start + block] = chain.value(row) / s
            if slopes:
                slope[k, : len(row)] -= chain.moments(row).real
    below = terms.sum(axis=1).real
    if deficit:  # a longer chunk also raises the surplus, which is the threshold
        bits = grid.channel.symbols.bits
        return line.certainty - below, -slope - bits * line.density(terms)[:, None]
    return below, slope
