"""Chase combining: f_k = P(Σ_j w_j·C(S_j) < 1).

The first k attempts are sorted by length, longest first. Chunk j holds w_j = r_j − r_{j+1}
symbols per bit, and has met S_j, the summed SNR of the j longest attempts. S_j is a Markov
chain, so the Laplace transform E[Π_j exp(−s·w_j·C(S_j))] takes k matrix products, where direct
integration (the paper's Section III-C) would take k dimensions. It holds for independent attempts.
"""

import math

import numpy as np

from harq.failure import inversion
from harq.failure.chain import Chain, chain_for
from harq.failure.chase_corners import Corners
from harq.failure.closed_form import below_threshold
from harq.failure.inversion import Contour
from harq.failure.model import Precision
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import NO_SURPLUS, UNDERFLOW

#: Tuned: the prefixes that share one contour and one set of states.
BATCH = 32
#: Derived: up to these nats single precision is enough. It errs by about 2e-8·exp(a)·L(a), and the
#: damping a is at most 5.3. Deficits have L(a) near 1, and so never use it.
SINGLE_NATS = 12


def chase(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and ∂f_k/∂ρ_l. At a tie the earlier attempt counts as longer, unless all tie."""
    failure, jacobian = chase_together(channel, rho[None], precision)
    return failure[0], jacobian[0]


def chase_together(
    channel: Channel, designs: Floats, precision: Precision
) -> tuple[Floats, Floats]:
    """:func:`chase` for each row of ``designs``. What they have in common is computed once.

    f_k depends on the set of the first k lengths, not on their order.
    """
    size = designs.shape[1]
    sent = np.tri(size) * designs[:, None, :]
    order = np.argsort(-sent, axis=2, kind="stable")
    # Row k of a design holds its first k + 1 lengths, falling, then zeros.
    prefixes = np.take_along_axis(sent, order, axis=2).reshape(-1, size)
    keys = np.column_stack([-np.count_nonzero(prefixes, axis=1), prefixes])
    keys, index = np.unique(keys, axis=0, return_inverse=True)  # the most attempts come first
    failure, slope = _failures(channel, keys[:, 1:], precision)
    jacobian = np.empty(sent.shape)
    np.put_along_axis(jacobian, order, slope[index].reshape(sent.shape), axis=2)
    return failure[index].reshape(designs.shape), jacobian


def _failures(channel: Channel, lengths: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """The failure after each row of falling lengths, and its gradient in them."""
    sent = lengths > 0
    counts = sent.sum(axis=1)
    failure, slope = np.empty(len(lengths)), np.zeros(lengths.shape)
    tied = (lengths == lengths[:, :1]).sum(axis=1) == counts
    failure[tied], common = below_threshold(channel, lengths[tied, 0], counts[tied])
    slope[tied] = (common / counts[tied])[:, None]
    rows = np.flatnonzero(~tied)
    if not len(rows):
        return failure, slope * sent

    # The j longest attempts alone carry at least r_j·C(S_j). That bound stands in for a
    # probability too small to resolve.
    threshold = channel.alphabet.threshold(np.maximum(lengths[rows], math.exp(-UNDERFLOW)))[0]
    failure[rows] = channel.law.cdf(threshold, np.arange(lengths.shape[1]) + 1).min(axis=1)
    surplus = np.minimum(channel.alphabet.bits * lengths[:, 0] - 1, 1)
    rows = rows[(surplus[rows] > NO_SURPLUS) & (failure[rows] > math.e * precision.negligible)]
    for scale in set(surplus[rows].tolist()):
        group = rows[surplus[rows] == scale]
        for start in range(0, len(group), BATCH):
            batch = group[start : start + BATCH]
            failure[batch], by_chunk = _prefixes(channel, lengths[batch], scale, precision)
            slope[batch] = np.diff(by_chunk, axis=1, prepend=0)
    return failure, slope * sent


def _prefixes(
    channel: Channel, lengths: Floats, scale: float, precision: Precision
) -> tuple[Floats, Floats]:
    """The failure after each row of lengths, and its gradient in the chunks.

    The rows with the most attempts come first. ``scale`` is 1, or for QAM the surplus b·r_1 − 1 if
    that is smaller; see :mod:`harq.failure.saturation`.
    """
    deficit = scale < 1
    chunks = -np.diff(lengths, axis=1, append=0)
    counts = np.count_nonzero(lengths, axis=1)
    # Tuned: C(S_j) has about the mean C̄ + gained and the deviation σ/min(√j, 1 + gained). The
    # narrowest row sets the contour.
    summed, mean = np.arange(1, chunks.shape[1] + 1), channel.law.mean
    gained = channel.information(summed * mean) - channel.information(mean)
    deviation = chunks @ (channel.capacity_std / np.minimum(np.sqrt(summed), 1 + gained))
    distance = np.abs(chunks @ (channel.capacity + gained) - 1)
    width = inversion.width_to_resolve(deviation / scale, distance / scale, precision.absolute_nats)
    line = inversion.absolute_contour(channel, precision.width or float(width.min()), precision)
    saturates = isinstance(channel.alphabet, Constellation)
    corners = Corners(channel, lengths, scale, line, precision) if saturates else None
    line = corners.line if corners else line
    spacing = inversion.spacing_for(
        channel,
        line,
        precision.zoom,
        longest=lengths.max() / scale,
        attempts=int(counts[0]),
        deficit=deficit,
    )
    chain = chain_for(channel, spacing, line.nats < SINGLE_NATS and not deficit)
    values = chain.deficit if deficit else chain.information
    terms, slope = _transforms(chain, values, line, chunks / scale, counts, precision.slopes)
    failure = terms.sum(axis=1).real
    if deficit:
        failure, slope = line.complement(failure, slope, terms, channel.alphabet.bits)
    more, more_slope = corners.corrections(chunks) if corners else (0, 0)
    return failure + more, slope / scale + more_slope


def _transforms(
    chain: Chain, values: Floats, line: Contour, chunks: Floats, counts: np.ndarray, slopes: bool
) -> tuple[Complexes, Floats]:
    """For each row, the terms that sum to P(Σ_j chunks_j·V(S_j) < 1), and that sum's gradient."""
    # One more attempt splits one chunk and keeps the others, so few widths differ.
    widths, index = np.unique(chunks, return_inverse=True)
    keys = [index[counts > j, j] for j in range(counts[0])]
    real, x = chain.transition.dtype, np.outer(values, widths)
    # In single precision, the products must stay normal floats too.
    damped = np.exp(-np.minimum(line.damping * x, UNDERFLOW * (real.itemsize / 8) ** 2))
    turn = np.empty(x.shape, np.result_type(real, 1j))
    turn.real, turn.imag = np.cos(angle := (-line.step * x).astype(real)), np.sin(angle)
    terms, slope = np.empty((len(chunks), len(line.s)), complex), np.zeros(chunks.shape)
    for part in chain.parts(len(line.s), keys):
        s = line.s[part]
        first = damped * np.exp(-1j * s[0].imag * x) if part[0] else damped
        factors = np.ascontiguousarray(np.moveaxis(inversion.powers(first, turn, len(s)), 0, -1))
        # With s in the weights, the moments are the derivatives. The coefficients lack exp(a).
        weights = np.tile(s * line.coefficients[part] * math.exp(line.damping), (len(chunks), 1))
        totals, moments = chain.products(
            factors, keys, weights, values if slopes else None, chain.windows
        )
        terms[:, part] = totals / s
        slope[:, : len(keys)] -= moments
    return terms, slope
