"""The paper's method for variable-rate IR.

With f̌(X) of Proposition 2, the least cost of reaching the running sum X in k attempts is

    V_1(X) = X,   V_k(X) = min_ρ V_{k−1}(X − ρ) + ρ·f̌(X − ρ),

and the design maximises (1 − f̌(X))/V_K(X). The program runs on a grid of X. Its answer is then
refined off the grid, for the same objective, so that no curve shows the grid's steps.
"""

import math
from typing import Protocol

import numpy as np
from scipy import special
from scipy.optimize import minimize

from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.search.problem import COARSE, Candidate, Problem

#: Chosen: the grid of X runs from this to ``GREATEST_SUM``·K, far beyond the paper's bound X < K.
LEAST_SUM, GREATEST_SUM = 0.02, 4.0
#: Tuned: the grid's nodes, and those added for each attempt. They need only find the right peak;
#: tests/search/test_optima.py checks that against a direct search.
NODES, NODES_PER_ATTEMPT = 120, 6
#: Chosen: the refinement stays within this many widths of f̌ of the grid's answer.
REFINEMENT_RANGE = 5
#: Chosen: it ends near the rounding error of the objective, long before the limit on its steps.
REFINEMENT_OPTIONS = {"ftol": 1e-13, "maxiter": 500}


class Moments(Protocol):
    """The mean and the deviation of a symbol's bits, which are all that the program needs."""

    @property
    def capacity(self) -> float: ...

    @property
    def capacity_std(self) -> float: ...


def dynamic_program(problem: Problem) -> list[Candidate]:
    """The program's one design, with its exact failure probabilities."""
    rho = program_lengths(problem.traits, problem.size)
    return [problem.candidate(rho, problem.precision(COARSE))]


def sharpness(moments: Moments) -> float:
    """ξ = C̄/σ. Saturated QAM has σ = 0 to rounding, so it is limited."""
    return moments.capacity / max(moments.capacity_std, 1e-7 * moments.capacity)


def running_sum_failure(xi: Floats | float, total: Floats) -> Floats:
    """f̌(X) = Q(ξ(1 − 1/X))."""
    return special.ndtr(xi * (1 / total - 1))


def program_lengths(moments: Moments, size: int, *, root_k: bool = False) -> Floats:
    """ρ_1 … ρ_K from the program; ``root_k`` adds the factor √k of the paper's Section IV."""
    xi = sharpness(moments) * np.sqrt(np.arange(1, size + 1) if root_k else np.ones(size))
    # Dense around X = 1, where f̌ changes from 1 to 0 over a width of 2/ξ.
    width = min(2 / xi[-1], 1.0)
    ends = np.arcsinh(np.log([LEAST_SUM, GREATEST_SUM * size]) / width)
    nodes = np.linspace(ends[0], ends[1], NODES + NODES_PER_ATTEMPT * size)
    totals = np.exp(width * np.sinh(nodes))
    added = totals - totals[:, None]
    forbidden = np.where(added > 0, 0, np.inf)

    cost, origins = totals, []
    for k in range(size - 1):
        options = (cost[:, None] + forbidden) + added * running_sum_failure(xi[k], totals)[:, None]
        origins.append(options.argmin(axis=0))
        cost = options.min(axis=0)
    path = [int(np.argmax((1 - running_sum_failure(xi[-1], totals)) / cost))]
    for origin in reversed(origins):
        path.insert(0, origin[path[0]])
    return _refined(np.diff(totals[path], prepend=0), xi) / moments.capacity


def _refined(start: Floats, xi: Floats) -> Floats:
    """The nearest maximum of the program's own objective, in normalised lengths."""
    scale = np.minimum(start, 1 / xi) / start  # a step of 1 moves X by no more than f̌'s width

    def loss(z: Floats) -> tuple[float, Floats]:
        lengths = start * np.exp(scale * z)
        totals = np.cumsum(lengths)
        failure = running_sum_failure(xi, totals)
        fall = xi / totals**2 * np.exp(-((xi * (1 / totals - 1)) ** 2) / 2) / math.sqrt(2 * math.pi)
        sent = np.append(1.0, failure[:-1])
        cost, delivered = lengths @ sent, max(1 - failure[-1], TINY)
        saving = fall * np.append(lengths[1:] / cost, 1 / delivered)
        slope = sent / cost - np.cumsum(saving[::-1])[::-1]
        return xi[0] * math.log(cost / delivered), xi[0] * slope * lengths * scale

    bounds = [(-REFINEMENT_RANGE, REFINEMENT_RANGE)] * len(start)
    best = minimize(
        loss, 0 * start, jac=True, method="SLSQP", bounds=bounds, options=REFINEMENT_OPTIONS
    )
    return start * np.exp(scale * best.x)
