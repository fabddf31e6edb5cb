"""Attempts that are better left empty.

Control symbols, a missed ACK or correlated fading can make an attempt cost more than it brings.
An empty attempt is free, and no climb in ln ρ reaches it. So attempts are taken out of the optimum
one at a time, for as long as that does no harm. Empty attempts come last.
"""

from dataclasses import replace

import numpy as np

from harq.numerics.arrays import Floats
from harq.search.feasibility import unmet
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, LAST_STEP, Problem

#: Tuned: an attempt shorter than this share of the first is on its way to 0.
VANISHING = 0.01


def with_fewer_attempts(problem: Problem, rho: Floats) -> tuple[Problem, Floats] | None:
    """A smaller problem that may be better than the optimum ``rho``, and a good design for it."""
    link = problem.link
    # Correlation leaves any IR attempt some worth, so there a useless one shrinks by itself.
    repeats = problem.combining == "i" or rho.min() < VANISHING * rho[0]
    if not (link.overhead or link.feedback.missed_ack or (link.channel.correlation and repeats)):
        return None
    here = problem.candidate(rho, problem.precision(COARSE))
    record, found = here.score, []
    while problem.size > 1:
        problem = replace(problem, size=problem.size - 1, empty=problem.empty + 1)
        if unmet(problem):
            break
        precision, last, shortest = problem.precision(COARSE), problem.size, here.rho[1:].argmin()
        starts = [
            problem.candidate(make_feasible(problem, np.delete(here.rho, k)), precision)
            for k in {last, 1 + int(shortest)}
        ]
        start = max(starts, key=lambda candidate: candidate.value)
        here = climb(problem, start.rho, precision, LAST_STEP * COARSE, record - COARSE)
        if here.score < record - COARSE:
            break
        record = max(record, here.score)
        found.append(here)
    best = max(found, key=lambda candidate: candidate.score, default=None)
    return (best.problem, best.rho) if best else None
