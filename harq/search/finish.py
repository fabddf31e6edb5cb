"""From the best candidates to a design that is converged and really meets its constraints."""

import numpy as np

from harq.arrays import Floats
from harq.errors import InputError
from harq.failure import Resolved, resolve
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb
from harq.search.problem import COARSE, FINE, Candidate, Problem, best_first

#: The share of a limit that the error of the limited probability may reach.
HONOURED = 1e-3
#: The most candidates that get a fine climb.
FINALISTS = 3


def polished(problem: Problem, candidates: list[Candidate]) -> list[Candidate]:
    """Local optima, best first, after a fine climb from those that are too close to call."""
    if problem.constrained or problem.channel.symbols.decay:
        # Cliffs and constraints can strand a climb; equal lengths are a floor to the result.
        candidates = best_first(candidates + fixed_rate(problem)[:1])
    close = [c for c in candidates[:FINALISTS] if c.score > candidates[0].score - 3 * COARSE]
    precision = problem.precision(FINE)
    finished = [climb(problem, candidate.rho, precision, FINE / 100) for candidate in close]
    return [max(finished, key=lambda candidate: candidate.score), *candidates[1:]]


def certified(problem: Problem, rho: Floats) -> tuple[Resolved, Floats]:
    """The probabilities to report, and for each constraint ln(limit/worst case).

    The worst case allows for the numerical error. It also covers what :func:`harq.evaluate`
    says of the design, unless the limit is too small for that function's accuracy.
    """
    plain = resolve(problem.combining, problem.channel, rho)
    rows, bounds = problem.constraints
    load = rows @ (plain.failure + plain.error)
    doubt = rows @ plain.error
    if np.all((doubt < 1e-6 * bounds) | (load < 0.99 * bounds)) and np.all(
        doubt < HONOURED * bounds
    ):
        return plain, np.log(bounds / np.maximum(load, 1e-300))
    close = resolve(problem.combining, problem.channel, rho, within=1e-5 * problem.smallest)
    load = rows @ (close.failure + close.error)
    if np.any(rows @ close.error > HONOURED * np.maximum(bounds, load)):
        raise InputError(
            f"a limit of {problem.smallest:g} cannot be honoured on {problem.channel}: failure "
            f"probabilities are resolved only to {(rows @ close.error).max():.1e} here, which is "
            f"more than {HONOURED:.1%} of it. Relax max_outage or max_mean_attempts"
        )
    if np.all(doubt < HONOURED * bounds):
        return plain, np.log(bounds / np.maximum(load, rows @ plain.failure))
    return close, np.log(bounds / np.maximum(load, 1e-300))


def made_safe(problem: Problem, rho: Floats) -> tuple[Floats, Resolved]:
    """``rho``, lengthened by the little that the numerical error may call for."""
    for attempt in range(40):
        resolved, margin = certified(problem, rho)
        if np.all(margin >= 0):
            return rho, resolved
        slope = problem.candidate(rho, problem.precision(COARSE)).margin_gradient @ rho
        growth = np.max(
            (np.maximum(-margin, 0) * 1.1 + 1e-10 * (margin < 0)) / np.maximum(slope, 0.1)
        )
        rho = rho * (1 + max(growth, 1e-15) * 2**attempt)
    raise ArithmeticError(f"no design met the constraints of {problem}")
