"""Variable-rate type I.

On the paper's link equal lengths are optimal (its Proposition 1). The search tries unequal ones
all the same, so that the report tests the proposition instead of assuming it. Under a cap, or in
correlated fading, the later attempts grow, and the starts put that growth at different places.
"""

import numpy as np

from harq.link.feedback import Feedback
from harq.search.finish import polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb, make_feasible
from harq.search.problem import FINE, TIE, Candidate, Problem, best_first

#: Tuned: the last length over the middle one, in the starts without a constraint.
PAPER_SLOPES, CORRELATED_SLOPES = (0.8, 1.25), (0.8, 1.25, 2.0)
#: Tuned: under a constraint, this many leans of :func:`make_feasible`, from ½ to 4K.
LEANS = 5
#: Tuned: a token attempt has this share of the usual length, and is tried in so many places.
TOKEN, TOKENS = 1e-3, 2


def variable_type_i(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    correlated, size = problem.traits.correlated, problem.size
    free = Problem(problem.model, problem.protocol, size, longest=problem.longest)
    equal = fixed_rate(free)[0]
    slopes = CORRELATED_SLOPES if correlated else PAPER_SLOPES
    starts = [equal.rho * np.geomspace(1 / slope, slope, size) for slope in slopes]
    if problem.constrained:
        leans = np.geomspace(1 / 2, 4 * size, LEANS)
        # In correlated fading, equal lengths are a ridge of the failure that a climb may not leave.
        shape = starts[1] if correlated else equal.rho
        starts = [make_feasible(problem, shape, lean) for lean in leans]
    if problem.protocol.feedback.missed_ack:  # a token attempt gives a missed ACK a second chance
        starts += [
            starts[0] * np.where(np.arange(size) == k, TOKEN, 1) for k in range(1, size - 1)
        ][:TOKENS]
    found = best_first([climb(problem, rho, problem.precision(FINE), TIE * FINE) for rho in starts])
    as_in_paper = problem.protocol.feedback == Feedback()
    if problem.constrained or problem.boxed or correlated or not as_in_paper:
        return polished(problem, found)
    return found if found[0].value > equal.value + FINE else [equal]
