"""The search for a model of which little is known: many starts, and a finish without derivatives.

The starts are the usual shapes of an optimum and random ones, always the same. Then the leader's
attempts change places, since a model may have an optimum for each ordering, as Chase has.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harq.numerics.arrays import Floats
from harq.search.finish import polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb, make_feasible
from harq.search.openings import LEAN, profile, within_bounds
from harq.search.problem import COARSE, FINE, LAST_STEP, TIE, Candidate, Problem, best_first

#: Chosen: the random starts, and the most openings among the others.
RANDOM_STARTS, OPENINGS = 8, 4
#: Chosen: a random retransmission is from this share of the first attempt up to all of it.
SHORTEST = 0.03
#: Chosen: the first scans reach this share of the spread each way in ln ρ. Each round narrows them
#: by NARROWING, down to NARROWEST.
WIDEST, NARROWING, NARROWEST = 0.5, 4, 1e-6
#: Chosen: a round has about this many points, and each of its scans at least the second number.
POINTS = 128, 8
#: Chosen: steps lower than this are not worth a scan of each length.
LOW_STEP = 1e-3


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

    A scan lengthens all attempts alike, or one, or one at the cost of the next.
    """
    size, precision = problem.size, replace(problem.precision(FINE), slopes=False)
    directions = np.ones((1, size))
    if not fixed and size > 1 and problem.traits.step > LOW_STEP:
        directions = np.vstack([directions, np.eye(size), np.diff(np.eye(size), axis=0)])
    offsets = np.linspace(-1, 1, max(POINTS[0] // len(directions), POINTS[1]) // 2 * 2)

    def merit(candidate: Candidate) -> tuple[float, float]:
        return candidate.margin.min(initial=0), candidate.value

    best, width = problem.candidate(rho, precision), WIDEST * problem.traits.spread
    while width > NARROWEST:
        for direction in directions:
            trials = best.rho * np.exp(width * np.outer(offsets, direction))
            found = max((problem.candidate(trial, precision) for trial in trials), key=merit)
            if merit(found) > (merit(best)[0], best.value + TIE * FINE):
                best = found
        width /= max(NARROWING, len(offsets) / NARROWING**2)
    return best.rho
