"""Climbing from one start to the local optimum above it.

SciPy's SLSQP does the work, with exact gradients. It begins with a unit Hessian, so the
variables are logarithms, scaled by an estimate of their curvature.
"""

import math
import warnings

import numpy as np
from scipy.optimize import minimize, nnls

from harq.arrays import Floats
from harq.channel.modulation import NO_SURPLUS
from harq.failure import Precision
from harq.search.problem import Candidate, Problem

#: One run of SLSQP may change a variable by this much in ln; the next is scaled afresh.
STRIDE = 2.5
#: With QAM, lengths this close above a whole packet's worth are on the edge of a cliff.
NEAR_CLIFF = 0.3


def climb(problem: Problem, rho: Floats, precision: Precision, gain: float) -> Candidate:
    """Improve ``rho`` until a step gains less than ``gain`` in ln η."""
    best = problem.candidate(rho, precision)
    for _ in range(8):
        start = best
        best, settled = _run(start, precision, gain)
        if settled or best.score < start.score + gain:
            break
    return best


def make_feasible(problem: Problem, rho: Floats, precision: Precision, lean: float) -> Floats:
    """Lengthen the attempts until the constraints are roughly met.

    For the outage, attempt k grows with weight (k/K)^lean: 0 lengthens all alike, and a large
    ``lean`` the last ones. The delay budget lengthens all alike.
    """
    ramp = (np.arange(1, problem.size + 1) / problem.size) ** lean
    for row in reversed(range(len(problem.constraints[1]))):
        direction = ramp if row == 0 and problem.max_outage is not None else np.ones(problem.size)
        low, high, t = 0.0, math.inf, 0.0
        for _ in range(40):
            candidate = problem.candidate(rho * np.exp(t * direction), precision)
            margin = candidate.margin[row]
            if abs(margin) < 0.2 or (margin > 0 and t - low < 1e-9):
                break
            low, high = (t, high) if margin < 0 else (low, t)
            slope = candidate.margin_gradient[row] @ (candidate.rho * direction)
            t += min(-margin / max(slope, 1e-3), 0.5 + t)
            if not low < t < high:
                t = (low + high) / 2
        rho = candidate.rho
    return rho


def curvature(candidate: Candidate) -> Floats:
    """A rough −∂² ln η/∂(ln ρ_k)², as if each failure fell exponentially in each ln ρ."""
    rho, failure = candidate.rho, np.maximum(candidate.failure, 1e-300)
    share = rho * candidate.sent / candidate.cost
    fall = np.minimum(np.abs(candidate.jacobian) * rho / failure[:, None], 1e6)
    # What each f_k costs. Under a cap the last one is priced so that its attempt just pays.
    price = failure * np.append(rho[1:] / candidate.cost, 1 / candidate.delivered)
    if candidate.problem.max_outage is not None:
        price[-1] = max(price[-1], share[-1] / max(fall[-1, -1], 0.3))
    return np.maximum(price @ fall**2, 0.5 * share)


def newton_step(candidate: Candidate) -> tuple[float, float, Floats]:
    """One step with the rough curvature: ln η, the gain predicted, and where the step leads.

    Binding constraints enter through their Lagrange multipliers.
    """
    variables, origin = _Variables(candidate), np.zeros(len(candidate.rho))
    slope = variables.chain(origin, candidate.rho, candidate.gradient)
    bend, value = variables.curvature + 1e-12, candidate.value
    if candidate.problem.constrained:
        normals = variables.chain(origin, candidate.rho, candidate.margin_gradient)
        root = np.sqrt(bend)
        # The multipliers maximise the dual of the quadratic model, which is least squares.
        offset = np.linalg.lstsq(normals / root, candidate.margin, rcond=1e-9)[0]
        price = nnls((normals / root).T, -slope / root - offset)[0]
        slope, value = slope + price @ normals, value + price @ candidate.margin
    step = np.clip(slope / bend, -0.4, 0.4)
    return value, float(slope @ step - bend @ step**2 / 2), variables.lengths(step)


class _Variables:
    """ρ as a function of unbounded variables x, which are 0 at the start.

    With QAM, a group of attempts whose symbols hold barely more than the packet is measured by
    its surplus: the throughput falls off a cliff where that is 0, and peaks very close to it.
    """

    def __init__(self, start: Candidate) -> None:
        rho, bits = start.rho, start.problem.channel.symbols.bits
        self.edge = 1 / bits
        if start.problem.combining == "ir":
            opening = np.arange(len(rho)) <= np.argmax(bits * np.cumsum(rho) > 1 + NO_SURPLUS)
            groups = opening[None, :].astype(float)
        else:
            groups = np.eye(len(rho))
        surplus = bits * (groups @ rho) - 1
        near = (surplus > NO_SURPLUS) & (surplus < NEAR_CLIFF) & bool(len(start.problem.cliffs))
        self.groups = groups[near]
        free = 1 - (1 / (1 + surplus[near])) @ self.groups
        self.start = rho * free
        self.curvature = curvature(start) * np.where(free < 1, free, 1)
        if near.any():
            share = self.start * start.sent / start.cost
            self.curvature = np.where(free < 1, share, self.curvature)

    def lengths(self, x: Floats) -> Floats:
        free = self.start * np.exp(x)
        if not len(self.groups):
            return free
        return free * (1 + (self.edge / (self.groups @ free)) @ self.groups)

    def chain(self, x: Floats, rho: Floats, gradient: Floats) -> Floats:
        """Turn gradients in ρ into gradients in x."""
        slope = gradient * rho
        if not len(self.groups):
            return slope
        free = self.start * np.exp(x)
        pull = (gradient * free) @ self.groups.T * self.edge / (self.groups @ free) ** 2
        return slope - pull @ self.groups * free


def _run(start: Candidate, precision: Precision, gain: float) -> tuple[Candidate, bool]:
    """One run of SLSQP: the best design that it saw, and whether that needs no further run."""
    problem, variables = start.problem, _Variables(start)
    scale = np.sqrt(np.maximum(variables.curvature, 10 * gain))
    seen = {np.zeros(problem.size).tobytes(): start}

    def at(z: Floats) -> Candidate:
        key = z.tobytes()
        if key not in seen:
            seen[key] = problem.candidate(variables.lengths(z / scale), precision)
        return seen[key]

    def scaled(z: Floats, gradient: Floats) -> Floats:
        return variables.chain(z / scale, at(z).rho, gradient) / scale

    # SLSQP holds constraints to its tolerance on the objective, which is needlessly tight.
    weight = min(1.0, gain / 1e-6)
    constraint = {
        "type": "ineq",
        "fun": lambda z: weight * at(z).margin,
        "jac": lambda z: weight * scaled(z, at(z).margin_gradient),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        result = minimize(
            lambda z: start.value - at(z).value,
            np.zeros(problem.size),
            jac=lambda z: -scaled(z, at(z).gradient),
            method="SLSQP",
            bounds=np.outer(scale, [-STRIDE, STRIDE]),
            constraints=[constraint] if problem.constrained else [],
            options={"ftol": gain, "maxiter": 30 + 4 * problem.size},
        )
    best = max(seen.values(), key=lambda candidate: candidate.score)
    return best, result.success and np.abs(result.x / scale).max() < STRIDE / 2
