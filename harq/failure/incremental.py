"""Incremental redundancy: f_k = P(Σ_{l≤k} ρ_l·C(γ_l) < 1), for independent attempts.

The Laplace transform of the sum is the running product L_k(s) = Π_{l≤k} E[exp(−s·ρ_l·C)], so one
contour of :mod:`harq.failure.inversion` serves many k. The Chernoff bound f_k ≤ exp(t)·L_k(t) is
least at the *saddle point* t. A contour near it makes the error of a small f_k relative instead of
absolute. With the contour's points s_n and coefficients c_n, and for l ≤ k,

    f_k = Re Σ_n c_n·L_k(s_n),
    ∂f_k/∂ρ_l = Re Σ_n c_n·L_k(s_n)·(−s_n)·E[C·exp(−s_n·ρ_l·C)] / E[exp(−s_n·ρ_l·C)].

With QAM of b bits, failure also means that the *deficits* D = b − C use up the *surplus*:
Σ ρ_l·D_l > b·Σ ρ_l − 1. A surplus below 1 becomes the *scale*: the sum of deficits, divided by it,
is inverted instead. See :mod:`harq.failure.saturation`.

A *row* is the index k − 1 of f_k, and a *line* is a contour. :func:`scaled_rows` and
:func:`plain_contour` serve correlated fading too.
"""

import math
from functools import lru_cache

import numpy as np

from harq.failure import inversion
from harq.failure.closed_form import below_threshold
from harq.failure.incremental_corners import Corners
from harq.failure.inversion import LENGTH_LADDER, Contour
from harq.failure.model import Precision
from harq.failure.nodes import Nodes, nodes
from harq.failure.saturation import faded_and_saturated
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import NO_SURPLUS, OVERFLOW, TINY, UNDERFLOW, rounded_up

#: Chosen: a probability whose Chernoff bound is below this is reported as 0.
NEGLIGIBLE = 1e-30
#: Tuned: the candidates for the saddle point.
TILTS = np.concatenate([[0.0], 2.0 ** np.arange(1.5, 13.5, 0.5)])
#: Tuned: a contour may pass where exp(s)·L(s) is this many times its value at the saddle point.
OFF_SADDLE = 100.0
#: Chosen: dampings are rounded up to this ratio, so that similar designs share their contour.
DAMPING_LADDER = 1.05
#: Tuned: below this share of b, the capacity says that saturation is not the rule.
UNSATURATED = 0.9
#: Tuned: the saddle point is located on cells of the SNR. So many span the bulk of its law.
CELLS = 24
#: Tuned: the probabilities below and above that bulk.
BULK_TAILS = 1e-8, 1e-6
#: Tuned: as many cells again, and so many for each factor e, rise geometrically through the fades.
CELLS_PER_NAT = 1.5
#: Tuned: they start at this share of the SNR's scale, or at this probability if that is higher up.
FIRST_CELL, DEEPEST = 1e-4, 1e-40


def incremental(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    saturates = isinstance(channel.alphabet, Constellation)
    # Rows that no contour serves can never decode with QAM, and are negligible without.
    failure = np.ones(len(rho)) if saturates else np.zeros(len(rho))
    jacobian = np.zeros((len(rho), len(rho)))
    failure[:1], jacobian[0, :1] = below_threshold(channel, rho[:1])
    if len(rho) > 1:
        for rows, (f, slope) in (_with_qam if saturates else _with_gaussian)(
            channel, rho, precision
        ):
            failure[rows], jacobian[rows, : len(f)] = f[rows], slope[rows]
    return failure, jacobian


#: Rows k − 1, and the failures and slopes of the attempts up to the last of them.
_Part = tuple[list[int], tuple[Floats, Floats]]


def _with_gaussian(channel: Channel, rho: Floats, precision: Precision) -> list[_Part]:
    if precision.floor == 1:  # an absolute error is enough
        rows = list(range(1, len(rho)))
        lines = {plain_contour(channel, rho, rows, precision): rows}
    elif not (lines := _tilted_contours(channel, rho, precision)):
        return []
    finest = max(lines, key=lambda line: line.frequency)
    grid = _nodes_for(channel, rho, finest, precision, deficit=False)
    return [
        (rows, _invert(grid, rho[: rows[-1] + 1], line, deficit=False))
        for line, rows in lines.items()
    ]


def _with_qam(channel: Channel, rho: Floats, precision: Precision) -> list[_Part]:
    parts = []
    for rows, scale in scaled_rows(channel, rho, precision):
        sent = rho[: rows[-1] + 1]
        line = plain_contour(channel, sent, rows, precision, scale)
        corners = Corners(channel, sent, rows, scale, line, precision)
        grid = _nodes_for(channel, sent / scale, corners.line, precision, deficit=scale < 1)
        failure, slope = _invert(grid, sent / scale, corners.line, deficit=scale < 1)
        more, more_slope = corners.corrections()
        parts.append((rows, (failure + more, slope / scale + more_slope)))
    return parts


def scaled_rows(
    channel: Channel, rho: Floats, precision: Precision
) -> list[tuple[list[int], float]]:
    """The rows after the first that can decode, in groups that share a scale: a surplus, or 1."""
    if not isinstance(channel.alphabet, Constellation):
        return [(list(range(1, len(rho))), 1.0)] if len(rho) > 1 else []
    bits, nats = channel.alphabet.bits, precision.absolute_nats
    surplus = bits * np.cumsum(rho) - 1
    possible = [k for k in range(1, len(rho)) if surplus[k] > NO_SURPLUS]
    # A surplus needs no scale of its own if it is large, or if the attempts never all saturate:
    # never all have a deficit ρ·D below 1/nats, the finest that the contour resolves. With
    # correlation, the least of their chances bounds that of all. Near saturation the deficits are
    # small in any case, and keep their scale.
    each = faded_and_saturated(channel, 1 / (nats * rho + TINY))[1]
    together = np.minimum.accumulate(each) if channel.correlation else np.cumprod(each)
    unsaturated = (together < math.exp(-nats)) & (channel.capacity < UNSATURATED * bits)
    unscaled = [k for k in possible if surplus[k] >= 1 or unsaturated[k]]
    scaled = [([k], float(surplus[k])) for k in possible if k not in unscaled]
    return [*scaled, (unscaled, 1.0)] if unscaled else scaled


def plain_contour(
    channel: Channel, rho: Floats, rows: list[int], precision: Precision, scale: float = 1.0
) -> Contour:
    """One contour that gives these rows to an absolute error. Correlation only widens the sum."""
    deviation = channel.capacity_std * np.sqrt(np.cumsum(rho**2))
    distance = np.abs(channel.capacity * np.cumsum(rho) - 1)
    width = inversion.width_to_resolve(deviation / scale, distance / scale, precision.absolute_nats)
    return inversion.absolute_contour(channel, float(width[rows].min()), precision)


def _tilted_contours(
    channel: Channel, rho: Floats, precision: Precision
) -> dict[Contour, list[int]]:
    """Contours that give a relative error, each with the rows that it serves."""
    nats = math.log(OFF_SADDLE) - math.log(precision.tolerance)
    period = inversion.period(nats)
    log_transform, mean, deviation = _tilted_moments(channel, rho.tobytes())
    # A tilt can add a second, far lump, which hides how narrow the bulk still is.
    deviation = np.minimum.accumulate(deviation, axis=1)

    bound = TILTS + log_transform  # ln of the Chernoff bound, by row and tilt
    best = bound.min(axis=1)
    near = bound <= best[:, None] + math.log(OFF_SADDLE)
    # The damping a must bring the alias below the error allowed. With Chernoff bounds for both
    # probabilities: exp(−a·period)·P(sum < 1 + period) ≤ exp(−nats)·max(f, floor).
    aliased = ((1 + period) * TILTS + log_transform).min(axis=1)
    damping = (nats + aliased - np.maximum(best, math.log(precision.floor))) / period

    # The last row left, whose probability is smallest, picks the least tilt that is near enough to
    # its saddle point. Every other row that is near enough shares it.
    waiting, lines = [k for k in range(1, len(rho)) if best[k] > math.log(NEGLIGIBLE)], {}
    while waiting:
        index = int(np.argmax(near[waiting[-1]]))
        rows, tilt = [k for k in waiting if near[k, index]], float(TILTS[index])
        waiting = [k for k in waiting if k not in rows]
        distance = np.abs(mean[rows, index] - 1)
        narrowest = inversion.width_to_resolve(deviation[rows, index], distance, nats).min()
        cutoff = inversion.cutoff_for(nats, narrowest, channel.law.shape, precision.zoom)
        least = rounded_up(max(damping[rows].max(), 1.0), DAMPING_LADDER)
        lines[inversion.contour(nats, cutoff, max(least, tilt), tilt)] = rows
    return lines


@lru_cache(maxsize=1)  # each refinement asks again
def _tilted_moments(channel: Channel, lengths: bytes) -> tuple[Floats, Floats, Floats]:
    """For each k and tilt, roughly: ln L(tilt), and the tilted sum's mean and deviation."""
    rho = np.frombuffer(lengths)
    log_mass, bits = _cells(channel, rounded_up(rho.max(), LENGTH_LADDER))
    exponent = log_mass - np.multiply.outer(np.outer(rho, TILTS), bits)
    peak = exponent.max(axis=2)
    tilted = np.exp(np.maximum(exponent - peak[..., None], -UNDERFLOW))
    mass = tilted.sum(axis=2)
    mean = tilted @ bits / mass
    variance = np.maximum(tilted @ bits**2 / mass - mean**2, 0)
    return (
        np.cumsum(peak + np.log(mass), axis=0),
        np.cumsum(rho[:, None] * mean, axis=0),
        np.sqrt(np.cumsum(rho[:, None] ** 2 * variance, axis=0)),
    )


@lru_cache(maxsize=64)
def _cells(channel: Channel, longest: float) -> tuple[Floats, Floats]:
    """ln of each cell's probability, and its middle C. Quadrature weights could be negative."""
    fading = channel.law
    first = max(FIRST_CELL * min(fading.scale, 1 / longest), fading.lowest(DEEPEST))
    bulk = np.linspace(fading.lowest(BULK_TAILS[0]), fading.highest(BULK_TAILS[1]), CELLS)
    decades = np.geomspace(first, bulk[-1], CELLS + int(CELLS_PER_NAT * math.log(bulk[-1] / first)))
    edges = np.unique(np.concatenate([[0.0], decades, bulk]))
    bits = channel.information(edges)
    return np.log(np.maximum(np.diff(fading.cdf(edges)), TINY)), (bits[1:] + bits[:-1]) / 2


def _nodes_for(
    channel: Channel, lengths: Floats, line: Contour, precision: Precision, *, deficit: bool
) -> Nodes:
    spacing = inversion.spacing_for(
        channel, line, precision.zoom, longest=lengths.max(), attempts=1, deficit=deficit
    )
    return nodes(channel, spacing)


def _invert(grid: Nodes, lengths: Floats, line: Contour, *, deficit: bool) -> tuple[Floats, Floats]:
    """P(Σ_{l≤k} lengths_l·C < 1) for each k, or P(Σ lengths_l·D > 1); and the failure's slopes."""
    distinct = lengths[:1] if lengths.min() == lengths.max() else lengths
    values = grid.deficit if deficit else grid.information
    log_size, transform, moment = _transforms(grid.weights, values, distinct, line)
    if len(distinct) < len(lengths):
        log_size, transform = log_size.repeat(len(lengths)), transform.repeat(len(lengths), axis=0)
    size = np.exp(np.minimum(line.damping + np.cumsum(log_size), OVERFLOW))
    terms = np.cumprod(transform, axis=0) * line.coefficients * size[:, None]
    failure, slope = (
        terms.sum(axis=1).real,
        (terms @ (-line.s * moment / (transform + TINY)).T).real,
    )
    if deficit:
        failure, slope = line.complement(failure, slope, terms, grid.channel.alphabet.bits)
    return failure, np.tril(slope)


def _transforms(
    weights: Floats, values: Floats, lengths: Floats, line: Contour
) -> tuple[Floats, Complexes, Complexes]:
    """E[e^(−s·length·V)] and E[V·e^(−s·length·V)], over a common factor whose log is returned.

    The s_n are evenly spaced, so each exponential is a power. Writing n = i·side + j turns the
    sums for all s_n into one matrix product, and needs only 2·side powers at each node.
    """
    x = np.outer(lengths, values)
    exponent = np.log(np.abs(weights) + TINY) - line.damping * x
    exponent[:, weights == 0] = -np.inf
    peak = exponent.max(axis=1)
    damped = np.copysign(np.exp(np.maximum(exponent - peak[:, None], -UNDERFLOW)), weights)
    mass = np.abs(damped).sum(axis=1)
    damped /= mass[:, None]

    count = len(line.s)
    side = math.ceil(math.sqrt(2 * count))  # least work: side + 2·count/side rows are multiplied
    turn = np.exp(-1j * line.step * x)
    fine = inversion.powers(1.0, turn, side)
    coarse = inversion.powers(damped, fine[-1] * turn, -(-count // side))
    both = np.concatenate([coarse, coarse * values])
    sums = (both.transpose(1, 0, 2) @ fine.transpose(1, 2, 0)).reshape(len(lengths), 2, -1)
    return peak + np.log(mass), sums[:, 0, :count], sums[:, 1, :count]
