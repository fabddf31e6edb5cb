"""From the best candidates to a design that is converged and really meets its constraints.

A limit A·f ≤ b holds only if A·(f + error) ≤ b, with the estimated error of f.
"""

import numpy as np

from harq.failure.model import Resolved
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.parameters.errors import UnresolvedError
from harq.search.fixed_rate import fixed_rate
from harq.search.local import MOST_STEPS, climb
from harq.search.problem import COARSE, FINE, LAST_STEP, TIE, Candidate, Problem, best_first

#: Chosen: the share of a limit that the error of the limited probability may reach.
HONOURED = 1e-3
#: Derived: an error below this share of a limit costs under 1e-6 of the throughput.
COSTLESS = 1e-6
#: Chosen: within this share of a limit, an error that is not costless is reduced to SHARPENED.
NEAR_LIMIT, SHARPENED = 0.01, 1e-5
#: Tuned: the most candidates that get a fine climb, and how far in ln η they may trail.
FINALISTS, TOO_CLOSE = 3, 3 * COARSE
#: Tuned: a lengthening aims this far past the limit, at least by LEAST_STEP in its logarithm, and
#: assumes that the margin grows at least as ρ^LEAST_SLOPE.
OVERSHOOT, LEAST_STEP, LEAST_SLOPE = 1.1, 1e-10, 0.1


def polished(problem: Problem, candidates: list[Candidate], gain: float = 0) -> list[Candidate]:
    """Local optima, best first, after a fine climb from those that are too close to call.

    It goes on for as long as the model allows, or until a step gains less than ``gain`` in ln η.
    """
    if (
        problem.constrained
        or problem.boxed
        or (problem.traits.saturates and problem.combining != "ir")
    ):
        # Cliffs and constraints can strand a climb; equal lengths are a floor to the result.
        # Free IR needs none, since it starts on each side of its cliffs.
        candidates = best_first(candidates + fixed_rate(problem, rival=candidates[0].score)[:1])
    close = [c for c in candidates[:FINALISTS] if c.score > candidates[0].score - TOO_CLOSE]
    precision = problem.precision(max(FINE, gain))
    gain = gain or LAST_STEP * max(FINE, problem.traits.finest)
    best = climb(problem, close[0].rho, precision, gain)
    for other in close[1:]:
        found = climb(problem, other.rho, precision, gain, best.score - TIE * COARSE, 0)
        best = max(best, found, key=lambda candidate: candidate.score)
    return [best, *candidates[1:]]


def certified(problem: Problem, rho: Floats) -> tuple[Resolved, Floats]:
    """The probabilities to report, and for each constraint ln(limit/worst case).

    The worst case allows for the numerical error. It also covers what :func:`harq.evaluate`
    says of the design, unless the limit is too small for that function's accuracy.
    """
    rows, bounds, names = problem.constraints
    reported = problem.model.resolve(rho)
    doubt = rows @ reported.error
    load, honoured = rows @ reported.failure + doubt, np.all(doubt < HONOURED * bounds)
    costless = max(COSTLESS, 10 * problem.traits.finest)
    harmless = (doubt < costless * bounds) | (load < (1 - NEAR_LIMIT) * bounds)
    broken = np.any(load - 2 * doubt > (1 + NEAR_LIMIT) * bounds)
    if not (broken or (honoured and harmless.all())):
        sharp = problem.model.resolve(rho, within=SHARPENED * problem.smallest)
        load = rows @ (sharp.failure + sharp.error)
        if np.any(rows @ sharp.error > HONOURED * np.maximum(bounds, load)):
            raise UnresolvedError(
                f"a limit of {problem.smallest:g} cannot be honoured on this link: failure "
                f"probabilities are resolved only to {(rows @ sharp.error).max():.1e} here, which "
                f"is more than {HONOURED:.1%} of it. Relax {' or '.join(names)}"
            )
        if honoured:
            load = np.maximum(load, rows @ reported.failure)
        else:
            reported = sharp
    return reported, np.log(bounds / np.maximum(load, TINY))


def lengthened_to_limits(problem: Problem, rho: Floats) -> tuple[Floats, Resolved]:
    """``rho``, lengthened by the little that the numerical error may call for."""
    for attempt in range(MOST_STEPS):
        resolved, margin = certified(problem, rho)
        if np.all(margin >= 0):
            return rho, resolved
        free = rho * (rho < problem.box[1])
        slope = problem.candidate(rho, problem.precision(COARSE)).margin_gradient @ free
        wanted = np.where(margin < 0, LEAST_STEP - OVERSHOOT * margin, 0)
        growth = max(np.max(wanted / np.maximum(slope, LEAST_SLOPE)), 4 * np.finfo(float).eps)
        rho = problem.inside(rho * (1 + min(growth * 2**attempt, 1)))
    names = " and ".join(np.array(problem.constraints.names)[margin < 0])
    raise UnresolvedError(f"no design was found that surely meets {names}: relax the limit")
