"""Variable-rate type I.

Without constraints equal lengths are optimal (the paper's Proposition 1). The search tries
unequal ones all the same, so that the report tests the proposition instead of assuming it. With
constraints the later attempts grow, and the starts put that growth at different places.
"""

import numpy as np

from harq.search.finish import polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, FINE, Candidate, Problem, best_first


def variable_type_i(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    equal = fixed_rate(problem.unconstrained())[0]
    if problem.constrained:
        leans = np.geomspace(0.5, 4 * problem.size, 5)
        starts = [make_feasible(problem, equal.rho, problem.precision(COARSE), x) for x in leans]
    else:
        starts = [equal.rho * np.geomspace(1 / ratio, ratio, problem.size) for ratio in (0.8, 1.25)]
    found = best_first([climb(problem, rho, problem.precision(FINE), FINE / 10) for rho in starts])
    if problem.constrained:
        return polished(problem, found)
    return found if found[0].value > equal.value + FINE else [equal]
