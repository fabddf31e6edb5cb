"""The search for a model of which little is known: many starts, and a finish without derivatives.

The starts are the usual shapes of an optimum and random ones, always the same. Then the leader's
attempts change places, since a model may have an optimum for each ordering, as Chase has.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harq.failure.model import HIGH_STEP
from harq.numerics.arrays import Floats
from harq.search.finish import polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb, make_feasible
from harq.search.openings import LEAN, profile, within_bounds
from harq.search.problem import COARSE, FINE, LAST_STEP, TIE, Candidate, Problem, best_first
from harq.search.sizes import VANISHING

#: Chosen: the random starts, and the most openings among the others.
RANDOM_STARTS, OPENINGS = 8, 4
#: Chosen: a random retransmission is from this share of the first attempt up to all of it.
SHORTEST = 0.03
#: Chosen: the first scans reach the spread and a step each way. Each round narrows them by
#: NARROWING, down to NARROWEST.
NARROWING, NARROWEST = 4, 1e-7
#: Chosen: a round that gains this share of its width in ln η is repeated.
REPEATED = 0.01
#: Chosen: a round has about this many points, and each of its scans at least the second number.
POINTS = 128, 8


def multi_start(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    precision, found = problem.precision(COARSE), list[Candidate]()

    def start_from(rho: Floats, lean: float) -> None:
        rival = max((candidate.score for candidate in found), default=-math.inf) - COARSE
        start = make_feasible(problem, within_bounds(problem, rho), lean)
        found.append(climb(problem, start, precision, LAST_STEP * COARSE, rival))

    for index, rho in enumerate(_starts(problem)):
        start_from(rho, LEAN * (index % 2 == 0))
    record = -math.inf
    while (leader := best_first(found)[0]).score > record + COARSE:
        record = leader.score
        for k in range(problem.size - 1):
            start_from(np.insert(np.delete(leader.rho, k), k + 1, leader.rho[k]), 0)
    return polished(problem, best_first(found))


def _starts(problem: Problem) -> Iterator[Floats]:
    size, rng = problem.size, np.random.default_rng(0)
    yield from (profile(problem, opening) for opening in range(1, min(size, OPENINGS) + 1))
    yield fixed_rate(problem)[0].rho
    for _ in range(RANDOM_STARTS):
        first = math.exp(problem.traits.spread * rng.standard_normal()) / problem.traits.capacity
        yield first * np.append(1, SHORTEST ** (rng.random() * rng.uniform(0.3, 1, size - 1)))


def onto_the_steps(problem: Problem, rho: Floats, fixed: bool) -> Floats:
    """The best design that ever narrower scans find near ``rho``, the smoothed model's optimum.

    A scan lengthens all attempts alike, or one, or one at the cost of the next. An attempt that
    they shrink to nothing gets another chance at the end, where it may reach a further step.
    """
    best = _scanned(problem, rho, fixed)
    while len(idle := np.flatnonzero(best.rho[:-1] < VANISHING * best.rho[0])):
        merged = np.diff(np.delete(best.rho.cumsum(), idle), prepend=0)  # into the next attempt
        other = _scanned(problem, np.append(merged, best.rho[idle]), fixed)
        if not _beats(other, best, COARSE):
            break
        best = other
    return best.rho


def _merit(candidate: Candidate) -> tuple[float, float]:
    return candidate.margin.min(initial=0), candidate.value


def _beats(one: Candidate, other: Candidate, by: float) -> bool:
    return _merit(one) > (_merit(other)[0], other.value + by)


def _scanned(problem: Problem, rho: Floats, fixed: bool) -> Candidate:
    size, traits = problem.size, problem.traits
    precision = replace(problem.precision(FINE), slopes=False)
    scans = 1 if fixed or size == 1 or traits.step < HIGH_STEP else 2 * size
    offsets = np.linspace(-1, 1, max(POINTS[0] // scans, POINTS[1]) // 2 * 2)

    best, width = problem.candidate(rho, precision), min(traits.spread + traits.step, 1)
    while width > NARROWEST:
        before = best.value
        for scan in range(scans):
            trials = best.rho + width * np.outer(offsets, _directions(best.rho)[scan])
            found = [problem.candidate(x, precision) for x in trials if x.min() > 0]
            leader = max(found, key=_merit)
            best = leader if _beats(leader, best, TIE * FINE) else best
        if best.value < before + REPEATED * width:
            width /= max(NARROWING, len(offsets) / NARROWING**2)
    return best


def _directions(rho: Floats) -> Floats:
    """For each scan, the change of the lengths at a width of 1."""
    passed_on = np.diff(np.eye(len(rho)), axis=0) * ((rho[1:] + rho[:-1]) / 2)[:, None]
    return np.vstack([rho, np.eye(len(rho)) * rho.sum(), passed_on])
