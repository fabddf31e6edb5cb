"""Incremental redundancy: f_k = P(Σ_{l≤k} ρ_l·C(γ_l) < 1).

The attempts are independent, so the Laplace transform of the sum is the running product of
φ(ρ_l·s) = E[exp(−s·ρ_l·C)], and one contour serves many k. A small f_k gets a contour of its
own through the saddle point, which makes its error relative instead of absolute.
"""

import math
from functools import lru_cache

import numpy as np

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.channel.modulation import NO_SURPLUS, Constellation
from harq.failure import inversion
from harq.failure.closed_form import below_threshold
from harq.failure.incremental_corners import Corners
from harq.failure.inversion import Contour, Precision
from harq.failure.nodes import Nodes, nodes
from harq.failure.numbers import rounded_up
from harq.failure.saturation import faded_and_saturated

#: A probability whose Chernoff bound is below this is reported as 0.
NEGLIGIBLE = 1e-30
#: Candidate tilts for the Chernoff bound.
TILTS = np.concatenate([[0.0], 2.0 ** np.arange(1.5, 13.5, 0.5)])
#: A contour may pass where exp(s)·L(s) is this many times its value at the saddle point.
OFF_SADDLE = 100.0


def incremental(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    size = len(rho)
    failure, jacobian = np.ones(size), np.zeros((size, size))
    failure[:1], jacobian[0, :1] = below_threshold(channel, rho[:1])
    if size > 1:
        fill = _saturating if isinstance(channel.symbols, Constellation) else _unbounded
        fill(channel, rho, precision, failure, jacobian)
    return failure, jacobian


def _unbounded(
    channel: Channel, rho: Floats, precision: Precision, failure: Floats, jacobian: Floats
) -> None:
    """Fill in k ≥ 2 for Gaussian symbols."""
    if precision.floor == 1:
        rows = list(range(1, len(rho)))
        lines = {_plain_contour(channel, rho, rows, precision): rows}
    else:
        lines = _tilted_contours(channel, rho, precision)
        failure[1:] = 0
    if not lines:
        return
    finest = max(lines, key=lambda line: abs(complex(line.damping, line.cutoff)))
    grid = _nodes_for(channel, rho, finest, precision, deficit=False)
    for line, rows in lines.items():
        last = rows[-1] + 1
        f, slope = _invert(grid, rho[:last], line, deficit=False)
        failure[rows], jacobian[rows, :last] = f[rows], slope[rows]


def _saturating(
    channel: Channel, rho: Floats, precision: Precision, failure: Floats, jacobian: Floats
) -> None:
    """Fill in k ≥ 2 for QAM; see :mod:`harq.failure.saturation`."""
    bits = channel.symbols.bits
    surplus = bits * np.cumsum(rho) - 1
    possible = [k for k in range(1, len(rho)) if surplus[k] > NO_SURPLUS]
    # A surplus needs no scale of its own if it is large, or if hardly anything saturates.
    saturated = np.cumprod(faded_and_saturated(channel, 1 / (precision.absolute_nats * rho))[1])
    rare = (saturated < math.exp(-precision.absolute_nats)) & (channel.capacity < 0.9 * bits)
    ample = [k for k in possible if surplus[k] >= 1 or rare[k]]
    groups = [[k] for k in possible if k not in ample] + ([ample] if ample else [])
    for rows in groups:
        last = rows[-1] + 1
        scale = 1.0 if rows is ample else float(surplus[rows[0]])
        line = _plain_contour(channel, rho[:last], rows, precision, scale)
        corners = Corners(channel, rho[:last], rows, scale, line, precision)
        line, lengths = corners.line, rho[:last] / scale
        grid = _nodes_for(channel, lengths, line, precision, deficit=scale < 1)
        f, slope = _invert(grid, lengths, line, deficit=scale < 1)
        slope /= scale
        corners.add_to(f, slope)
        failure[rows], jacobian[rows, :last] = f[rows], slope[rows]


def _plain_contour(
    channel: Channel, rho: Floats, rows: list[int], precision: Precision, scale: float = 1.0
) -> Contour:
    """One contour that gives these rows to an absolute error."""
    deviation = channel.capacity_std * np.sqrt(np.cumsum(rho**2))
    distance = np.abs(channel.capacity * np.cumsum(rho) - 1)
    apparent = inversion.width_to_resolve(
        deviation / scale, distance / scale, precision.absolute_nats
    )
    return inversion.absolute_contour(channel, float(apparent[rows].min()), precision)


def _tilted_contours(
    channel: Channel, rho: Floats, precision: Precision
) -> dict[Contour, list[int]]:
    """Contours that give a relative error, each with the rows that it serves."""
    nats = precision.relative_nats + math.log(OFF_SADDLE)
    period = inversion.period(nats)
    log_transform, mean, deviation = _tilted_moments(channel, rho.tobytes())
    # A tilt can add a second, far lump, which hides how narrow the bulk still is.
    deviation = np.minimum.accumulate(deviation, axis=1)

    bound = TILTS + log_transform
    best = bound.min(axis=1)
    near = bound <= best[:, None] + math.log(OFF_SADDLE)
    aliased = ((1 + period) * TILTS + log_transform).min(axis=1)
    damping = (nats + aliased - np.maximum(best, math.log(precision.floor))) / period

    # The smallest probability left picks a tilt, and every other that is near enough shares it.
    waiting = [k for k in range(1, len(rho)) if best[k] > math.log(NEGLIGIBLE)]
    by_tilt = {}
    while waiting:
        index = int(np.argmax(near[waiting[-1]]))
        by_tilt[index] = [k for k in waiting if near[k, index]]
        waiting = [k for k in waiting if not near[k, index]]
    lines = {}
    for index, rows in by_tilt.items():
        distance = np.abs(mean[rows, index] - 1)
        narrowest = inversion.width_to_resolve(deviation[rows, index], distance, nats).min()
        cutoff = inversion.cutoff_for(nats, narrowest, channel.fading.shape, precision.zoom)
        tilt = float(TILTS[index])
        least = rounded_up(max(damping[rows].max(), 1.0), 1.05)
        lines[inversion.contour(nats, cutoff, max(least, tilt), tilt)] = rows
    return lines


@lru_cache(maxsize=1)  # each refinement asks again
def _tilted_moments(channel: Channel, lengths: bytes) -> tuple[Floats, Floats, Floats]:
    """For each k and tilt, roughly: ln L(tilt), and the tilted sum's mean and deviation."""
    rho = np.frombuffer(lengths)
    log_mass, bits = _cells(channel, rounded_up(rho.max(), 1.5))
    exponent = log_mass - np.multiply.outer(np.outer(rho, TILTS), bits)
    peak = exponent.max(axis=2)
    tilted = np.exp(np.maximum(exponent - peak[..., None], -100))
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
    """ln of the probability of each cell of C, and its middle. Unlike weights, none is negative."""
    fading = channel.fading
    first = max(1e-4 * min(fading.scale, 1 / longest), fading.lowest(1e-40))
    bulk = np.linspace(fading.lowest(1e-8), fading.highest(1e-6), 24)
    decades = np.geomspace(first, bulk[-1], 24 + int(1.5 * math.log(bulk[-1] / first)))
    edges = np.unique(np.concatenate([[0.0], decades, bulk]))
    bits = channel.information(edges)
    return np.log(np.maximum(np.diff(fading.cdf(edges)), 1e-300)), (bits[1:] + bits[:-1]) / 2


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
    size = np.exp(np.minimum(line.damping + np.cumsum(log_size), 200))
    terms = np.cumprod(transform, axis=0) * line.coefficients * size[:, None]
    below = terms.sum(axis=1).real
    slope = np.tril((terms @ (-line.s * moment / (transform + 1e-300)).T).real)
    if deficit:  # a longer attempt also raises the surplus, which is the threshold
        density = line.density(terms)
        slope = -slope - grid.channel.symbols.bits * np.tri(len(lengths)) * density[:, None]
        return line.certainty - below, slope
    return below, slope


def _transforms(
    weights: Floats, values: Floats, lengths: Floats, line: Contour
) -> tuple[Floats, Complexes, Complexes]:
    """E[e^(−s·length·V)] and E[V·e^(−s·length·V)], over a common factor whose log is returned.

    Writing n = i·side + j turns the sums for all s_n into one matrix product, and needs only
    2·side powers at each node.
    """
    x = np.outer(lengths, values)
    exponent = np.log(np.abs(weights) + 1e-300) - line.damping * x
    exponent[:, weights == 0] = -np.inf
    peak = exponent.max(axis=1)
    damped = np.copysign(np.exp(np.maximum(exponent - peak[:, None], -100)), weights)
    mass = np.abs(damped).sum(axis=1)
    damped /= mass[:, None]

    count = len(line.s)
    side = math.ceil(math.sqrt(2 * count))
    turn = np.exp(-1j * line.step * x)
    fine = inversion.powers(1.0, turn, side)
    coarse = inversion.powers(damped, fine[-1] * turn, -(-count // side))
    both = np.concatenate([coarse, coarse * values])
    sums = (both.transpose(1, 0, 2) @ fine.transpose(1, 2, 0)).reshape(len(lengths), 2, -1)
    return peak + np.log(mass), sums[:, 0, :count], sums[:, 1, :count]
