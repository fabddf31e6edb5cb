"""Incremental redundancy: f_k = P(Σ_{l≤k} ρ_l·C(γ_l) < 1).

As for independent attempts, f_k is the inverse of the Laplace transform of the sum. Here that is
E[Π_l M_l(γ_l)] along the chain, with M_l = exp(−s·ρ_l·C). The same pass carries its derivatives,
since ∂M_l/∂ρ_l = −s·C·M_l. With QAM, each corner (:mod:`harq.failure.saturation`) is such a product
too, of a faded or a saturated factor for each attempt.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from harq.failure import inversion
from harq.failure.closed_form import below_threshold
from harq.failure.correlated.chain import GainChain, chain_for, thinned
from harq.failure.incremental import plain_contour, scaled_rows
from harq.failure.inversion import Contour, TooCostly
from harq.failure.model import Precision
from harq.failure.saturation import (
    CLOSEST,
    INSIDE,
    SKIPPED,
    Sharpening,
    faded_share,
    tapered_phasor,
)
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import UNDERFLOW

#: Chosen: states × frequencies handled at once, which keeps them in the processor's cache.
BLOCK = 60_000
#: Chosen: a refinement that needs more multiplications than this, some seconds' worth, is not made.
MOST_WORK = 1e11
#: Tuned: at most this many corners, times zoom², are followed through each attempt.
MOST_CORNERS = 24
#: Tuned: a search, whose result is checked anyway, takes corners to have this share of their mass.
SEARCH_SHARE = 0.03

#: For each attempt so far, whether it has faded. Without corners, all have.
Path = tuple[bool, ...]


def incremental(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    failure, jacobian = np.ones(len(rho)), np.zeros((len(rho), len(rho)))
    failure[:1], jacobian[0, :1] = below_threshold(channel, rho[:1])
    for rows, scale in scaled_rows(channel, rho, precision):
        last = rows[-1] + 1
        failure[rows], jacobian[rows, :last] = _rows(channel, rho[:last], rows, scale, precision)
    return failure, jacobian


def _rows(
    channel: Channel, rho: Floats, rows: list[int], scale: float, precision: Precision
) -> tuple[Floats, Floats]:
    """The failures of these rows, which share a ``scale``, and their gradients."""
    lengths, deficit = rho / scale, scale < 1

    def chain_along(line: Contour) -> GainChain:
        spacing = inversion.spacing_for(
            channel, line, precision.zoom, longest=lengths.max(), attempts=1, deficit=deficit
        )
        return chain_for(channel, replace(thinned(spacing), tail=precision.negligible))

    # Damping makes the errors of the nodes and the filter shrink with f, as a search needs.
    line = plain_contour(channel, rho, rows, replace(precision, floor=1.0), scale)
    nats = precision.absolute_nats
    damping = (
        inversion.absolute_damping(nats) * inversion.period(nats) / inversion.period(line.nats)
    )
    line = inversion.contour(line.nats, line.cutoff, damping)
    masses, sharpening = {}, None
    if isinstance(channel.alphabet, Constellation):
        masses = _corner_masses(channel, chain_along(line), rho, rows, scale, line, precision)
        heaviest = sum(masses.values()) * (SEARCH_SHARE if precision.slopes else 1)
        if sharpening := Sharpening.needed(channel, heaviest, line.cutoff / scale, precision):
            line = sharpening.widened(line)
    chain = chain_along(line)
    values = chain.deficit if deficit else chain.information

    terms = np.zeros((len(rho), len(rho) + 1, len(line.s)), complex)
    wanted = {(True,) * (k + 1): len(line.s) for k in rows}
    # M at one frequency is M at the one before, turned. Each length keeps its latest.
    x = {length: length / scale * values for length in rho.tolist()}
    turn = {length: np.exp(-1j * line.step * x[length]) for length in x}
    latest = {length: np.exp(-np.minimum(line.damping * x[length], UNDERFLOW)) for length in x}
    for part in _blocks(chain, wanted, precision):

        def factor(length: float, _: bool, count: int) -> Complexes:
            block = inversion.powers(latest[length], turn[length], count)
            latest[length] = block[-1] * turn[length]
            return block.T.copy()

        for path, sums in _expectations(chain, rho, wanted, part, factor, values, precision):
            terms[len(path) - 1, : len(sums), part] = sums
    terms *= line.coefficients * math.exp(line.damping)
    failure, slope = terms[:, 0].sum(axis=1).real, -(terms[:, 1:] @ line.s).real
    if deficit:
        failure, slope = line.complement(failure, slope, terms[:, 0], channel.alphabet.bits)
    slope /= scale
    if sharpening:
        corners = {path: mass for path, mass in masses.items() if mass > precision.negligible}
        more, more_slope = _corners(channel, rho, corners, sharpening, line, scale, precision)
        failure, slope = failure + more, slope + more_slope
    return failure[rows], np.tril(slope)[rows]


def _corner_masses(
    channel: Channel,
    chain: GainChain,
    rho: Floats,
    rows: list[int],
    scale: float,
    line: Contour,
    precision: Precision,
) -> dict[Path, float]:
    """The corners near the threshold, each with the probability that the filter blurs around it."""
    paths: list[Path] = [()]
    found, columns, bits = {}, np.ones((len(chain.weights), 1)), channel.alphabet.bits
    for k, length in enumerate(rho):
        reach = min(2 * scale / line.cutoff / length, bits / 2) if length else bits / 2
        columns = chain.step(columns) if k else columns
        ends = chain.information <= reach, chain.deficit < reach
        columns = np.concatenate([columns * end[:, None] for end in ends], axis=1)
        paths = [(*path, faded) for faded in (True, False) for path in paths]
        mass = np.abs(chain.weights) @ np.abs(columns)
        kept = np.argsort(-mass)[: int(MOST_CORNERS * precision.zoom**2)]
        kept = kept[mass[kept] > precision.negligible]
        if not len(kept):
            break
        paths, columns = [paths[i] for i in kept], np.ascontiguousarray(columns[:, kept])
        for path, heft in zip(paths, mass[kept], strict=True):
            if k in rows and abs(_distance(path, rho, bits)) < INSIDE * scale:
                found[path] = float(heft)
    return found


def _corners(
    channel: Channel,
    rho: Floats,
    masses: dict[Path, float],
    sharpening: Sharpening,
    line: Contour,
    scale: float,
    precision: Precision,
) -> tuple[Floats, Floats]:
    """What the filter of ``line`` removed from each failure, and from its gradient."""
    failure, slope = np.zeros(len(rho)), np.zeros((len(rho), len(rho)))
    distance = np.array([_distance(path, rho, channel.alphabet.bits) for path in masses])
    near = sharpening.is_near(line, scale, distance)
    if not near.any():
        return failure, slope
    omega, found = sharpening.weights(line, scale, distance[near])
    weights = dict(zip(itertools.compress(masses, near), found, strict=True))
    # A corner far from the threshold, or a light one, needs only the lower frequencies.
    least = SKIPPED * precision.negligible
    wanted = {path: _count(np.abs(row) * masses[path] > least) for path, row in weights.items()}
    spacing = sharpening.spacing(channel, omega[-1] * rho.max(), 1)
    # The kernel adds few nodes in a deep fade. Thinned ones alias there, by about 1e-3 of a
    # corner's mass at every zoom, which only a search can bear.
    spacing = thinned(spacing) if precision.slopes else spacing
    chain = chain_for(channel, replace(spacing, tail=precision.negligible))
    share = faded_share(chain.information, chain.deficit)
    for part in _blocks(chain, wanted, precision):

        def factor(length: float, faded: bool, count: int, first: int = part.start) -> Complexes:
            bits, kind = (-chain.information, share) if faded else (chain.deficit, 1 - share)
            block, some = np.zeros((len(share), count), complex), kind > CLOSEST
            phase = np.outer(length * bits[some], omega[first : first + count])
            block[some] = tapered_phasor(phase, sharpening.limit) * kind[some, None]
            return block

        # A saturated attempt also moves the corner, so C, not the deficit, marks both kinds.
        marks = chain.information
        for path, sums in _expectations(chain, rho, wanted, part, factor, marks, precision):
            used = slice(part.start, part.start + sums.shape[1])
            k, terms = len(path) - 1, sums * weights[path][used]
            failure[k] += terms[0].sum().imag
            slope[k, : len(sums) - 1] -= (terms[1:] @ omega[used]).real
    return failure, slope


def _distance(path: Path, rho: Floats, bits: float) -> float:
    """1 − the information at a corner."""
    return 1 - bits * float(rho[: len(path)] @ np.logical_not(path))


def _count(matters: np.ndarray) -> int:
    """How many values there are up to the last that is true."""
    return int(np.flatnonzero(matters).max(initial=-1)) + 1


def _blocks(chain: GainChain, wanted: Mapping[Path, int], aim: Precision) -> list[slice]:
    """The frequencies in parts."""
    if aim.optional and chain.work * sum(_with_prefixes(wanted).values()) > MOST_WORK:
        raise TooCostly
    size = max(BLOCK // len(chain.weights), 2)
    return [slice(start, start + size) for start in range(0, max(wanted.values()), size)]


def _with_prefixes(wanted: Mapping[Path, int]) -> dict[Path, int]:
    """The frequencies that each beginning of a path is needed at."""
    rising = sorted(wanted, key=wanted.__getitem__)
    return {path[: k + 1]: wanted[path] for path in rising for k in range(len(path))}


def _expectations(
    chain: GainChain,
    rho: Floats,
    wanted: Mapping[Path, int],
    part: slice,
    factor: Callable[[float, bool, int], Complexes],
    marks: Floats,
    precision: Precision,
) -> Iterator[tuple[Path, Complexes]]:
    """For each wanted path, by frequency: E[Π M], and with slopes each E[marks(γ_l)·Π M].

    A path is wanted at a number of the lowest frequencies, of which this is one ``part``. Paths
    that begin alike share their steps, and attempts of equal length their ``factor``.
    """
    counts = {
        path: min(count, part.stop) - part.start
        for path, count in _with_prefixes(wanted).items()
        if count > part.start
    }
    rising = sorted(counts, key=counts.__getitem__)
    needed = {(float(rho[len(path) - 1]), path[-1]): counts[path] for path in rising}
    factors = {key: factor(*key, count) for key, count in needed.items()}
    waiting: list[tuple[Path, Complexes]] = [((), np.ones((len(marks), 1, 1), complex))]
    while waiting:
        before, reached = waiting.pop()
        for path in ((*before, faded) for faded in (True, False)):
            if not (count := counts.get(path)):
                continue
            here, known = factors[rho[len(before)], path[-1]][:, None, :count], reached.shape[1]
            columns = np.empty((len(marks), known + precision.slopes, count), complex)
            np.multiply(reached[..., :count], here, out=columns[:, :known])
            if precision.slopes:
                np.multiply(columns[:, 0], marks[:, None], out=columns[:, known])
            if path in wanted:
                sums = chain.weights @ columns.view(float).reshape(len(marks), -1)
                yield path, sums.view(complex).reshape(columns.shape[1:])
            if (*path, True) in counts or (*path, False) in counts:
                waiting.append((path, chain.step(columns)))
