"""Climbing from one start to the local optimum above it.

SciPy's SLSQP (Kraft, DFVLR-FB 88-28) does the work, with exact gradients. It begins with a unit
Hessian, so its variables are z_k = √h_k·ln(ρ_k/start_k), where h_k estimates −∂² ln η/∂(ln ρ_k)².
"""

import math
import warnings

import numpy as np
from scipy.optimize import minimize, nnls

from harq.arrays import Floats
from harq.channel.modulation import NO_SURPLUS
from harq.failure import Precision
from harq.failure.numbers import TINY, UNDERFLOW
from harq.search.problem import Candidate, Problem

#: Tuned: one run of SLSQP may change a variable by this much in ln; the next is scaled afresh.
STRIDE, MOST_RUNS = 2.5, 8
#: Tuned: the iterations of one run are the first number plus the second for each attempt.
ITERATIONS = 30, 4
#: Tuned: SLSQP holds constraints to its tolerance on the objective; they need only this.
MARGIN_TOLERANCE = 1e-6
#: Tuned: with QAM, lengths this close above a whole packet's worth are on the edge of a cliff.
NEAR_CLIFF = 0.3
#: Tuned: a start is feasible enough within this of a limit, in ln.
ROUGHLY = 0.2
#: Derived: a bracketing search that has not ended after this many doublings or halvings never will.
MOST_STEPS = 40
#: Tuned: the range of −∂ ln f/∂ ln ρ that the estimates of slope and curvature believe.
GENTLEST_FALL, TYPICAL_FALL, STEEPEST_FALL = 1e-3, 0.3, 1e6
#: Tuned: the longest step, in ln ρ, over which the quadratic model is trusted.
TRUSTED_STEP = 0.4
#: Tuned: a start is credited with this multiple of the gain that a Newton step predicts.
OPTIMISM = 2.0
#: Tuned: a climb can still gain HOPE times what it has gained over its last RECENT iterates.
RECENT, HOPE = 4, 5
#: Chosen: constraints whose normals differ by less than this count as one.
PARALLEL = 1e-9
#: SciPy's status for a search that its callback has ended.
STOPPED = 99


def climb(
    problem: Problem, rho: Floats, precision: Precision, gain: float, rival: float = -math.inf
) -> Candidate:
    """Improve ``rho`` until a step gains less than ``gain`` in ln η, or cannot reach ``rival``."""
    best = problem.candidate(rho, precision)
    for _ in range(MOST_RUNS):
        start = best
        best, settled = _run(start, precision, gain, rival)
        if settled or best.score < start.score + gain:
            break
    return best


def make_feasible(problem: Problem, rho: Floats, precision: Precision, lean: float = 0) -> Floats:
    """Lengthen the attempts until the constraints are roughly met, one after the other.

    For the outage, attempt k grows with weight (k/K)^lean: 0 lengthens all alike, and a large
    ``lean`` the last ones.
    """
    ramp = (np.arange(1, problem.size + 1) / problem.size) ** lean
    if problem.link.feedback.missed_nack:  # then every failure adds to the outage
        ramp = np.maximum(ramp, 1 / 2)
    directions = {
        "max_outage": ramp,
        "max_mean_attempts": np.ones(problem.size),
        "max_first_failure": np.eye(problem.size)[0] if lean else np.ones(problem.size),
    }
    rho, upper = problem.inside(rho), problem.box[1]
    for row, name in reversed(list(enumerate(problem.constraints.names))):
        direction, low, high, t = directions[name], 0.0, math.inf, 0.0
        for _ in range(MOST_STEPS):  # Newton's method, kept inside a bracket
            candidate = problem.candidate(
                rho * np.exp(np.minimum(t * direction, UNDERFLOW)), precision
            )
            margin, growing = candidate.margin[row], direction * (candidate.rho < upper)
            if abs(margin) < ROUGHLY or (math.isclose(t, low) if margin > 0 else not growing.any()):
                break
            low, high = (t, high) if margin < 0 else (low, t)
            slope = candidate.margin_gradient[row] @ (candidate.rho * growing)
            t += min(-margin / max(slope, GENTLEST_FALL), t + 1 / 2)
            if not low < t < high:
                t = (low + high) / 2
        rho = candidate.rho
    return rho


def curvature(candidate: Candidate) -> Floats:
    """A rough −∂² ln η/∂(ln ρ_k)², as if each failure fell exponentially in each ln ρ."""
    rho, failure = candidate.rho, np.maximum(candidate.failure, TINY)
    share = rho * candidate.sent / candidate.cost
    fall = np.minimum(np.abs(candidate.jacobian) * rho / failure[:, None], STEEPEST_FALL)
    loss = failure * candidate.prices
    if "max_outage" in candidate.problem.constraints.names:
        # Under a cap the last failure is priced so that its attempt just pays.
        loss[-1] = max(loss[-1], share[-1] / max(fall[-1, -1], TYPICAL_FALL))
    return np.maximum(loss @ fall**2, share / 2)


def newton_step(candidate: Candidate) -> tuple[float, float, Floats]:
    """One step with the rough curvature: ln η, the gain predicted, and where the step leads.

    Binding constraints enter through their Lagrange multipliers.
    """
    variables, origin = _Variables(candidate), np.zeros(len(candidate.rho))
    slope = variables.chain(origin, candidate.rho, candidate.gradient)
    bend, value = variables.curvature + NO_SURPLUS, candidate.value
    if candidate.problem.constrained:
        normals = variables.chain(origin, candidate.rho, candidate.margin_gradient)
        root = np.sqrt(bend)
        # The multipliers maximise the dual of the quadratic model, which is least squares.
        offset = np.linalg.lstsq(normals / root, candidate.margin, rcond=PARALLEL)[0]
        price = nnls((normals / root).T, -slope / root - offset)[0]
        slope, value = slope + price @ normals, value + price @ candidate.margin
    step = np.clip(slope / bend, *variables.bounds(TRUSTED_STEP))
    return value, float(slope @ step - bend @ step**2 / 2), variables.lengths(step)


class _Variables:
    """ρ as a function of variables x, which are 0 at the start: ρ = start·exp(x).

    With QAM, a group of attempts whose symbols hold barely more than the packet is measured by
    its surplus instead: the throughput falls off a cliff where that is 0, and peaks very close to
    it. With e the length that holds one packet, ρ = y·(1 + e/Σy) in a group, and y = start·exp(x).
    """

    def __init__(self, start: Candidate) -> None:
        problem, rho = start.problem, start.rho
        lower, upper = problem.box
        self._rho, self._problem, self._moves = rho, problem, lower < upper
        self._groups, self._edge = np.empty((0, len(rho))), 0.0
        self._start, self.curvature = rho, curvature(start)
        if not len(problem.cliffs):
            return
        self._edge, groups = float(problem.cliffs[0]), np.diag(self._moves)
        if problem.combining == "ir":
            opening = np.arange(len(rho)) <= np.argmax(np.cumsum(rho) / self._edge > 1 + NO_SURPLUS)
            # An attempt at its bound takes its part of the packet, and leaves the rest.
            held = opening & (~self._moves | ((rho >= upper) & (opening.sum() > 1)))
            self._edge, groups = self._edge - rho @ held, (opening & ~held)[None, :]
        surplus = (groups @ rho - self._edge) / problem.cliffs[0]
        near = (surplus > NO_SURPLUS) & (surplus < NEAR_CLIFF) & (self._edge > 0)
        self._groups = groups[near].astype(float)
        share = 1 - (self._edge / (self._groups @ rho)) @ self._groups
        self._start = rho * share
        self.curvature = np.where(share < 1, self._start * start.sent / start.cost, self.curvature)

    def bounds(self, reach: float) -> tuple[Floats, Floats]:
        """The range of x, at most ±``reach``, in which each length stays in the problem's box."""
        if not self._problem.boxed:
            return np.full(len(self._rho), -reach), np.full(len(self._rho), reach)
        low, high = (
            np.log(np.maximum(1 + (end - self._rho) / self._start, TINY))
            for end in self._problem.box
        )
        # A fixed length ignores its variable; equal bounds would upset SLSQP.
        low, high = np.where(self._moves, low, -reach), np.where(self._moves, high, reach)
        return np.clip(low, -reach, 0), np.clip(high, 0, reach)

    def lengths(self, x: Floats) -> Floats:
        """ρ(x)."""
        y = self._start * np.exp(x * self._moves)
        if not len(self._groups):
            return y
        return y * (1 + (self._edge / (self._groups @ y)) @ self._groups)

    def chain(self, x: Floats, rho: Floats, gradient: Floats) -> Floats:
        """Turn gradients in ρ into gradients in x."""
        slope = gradient * rho * self._moves
        if not len(self._groups):
            return slope
        y = self._start * np.exp(x)
        pull = (gradient * y) @ self._groups.T * self._edge / (self._groups @ y) ** 2
        return slope - pull @ self._groups * y


def _run(
    start: Candidate, precision: Precision, gain: float, rival: float
) -> tuple[Candidate, bool]:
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

    scores = [start.score]

    def give_up_if_hopeless(z: Floats) -> None:
        scores.append(at(z).score)
        recent = scores[-RECENT:]
        if len(scores) >= RECENT and max(recent) + HOPE * np.ptp(recent) < rival:
            raise StopIteration

    weight = min(1.0, gain / MARGIN_TOLERANCE)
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
            callback=give_up_if_hopeless,
            bounds=np.transpose(variables.bounds(STRIDE) * scale),
            constraints=[constraint] if problem.constrained else [],
            options={"ftol": gain, "maxiter": ITERATIONS[0] + ITERATIONS[1] * problem.size},
        )
    best = max(seen.values(), key=lambda candidate: candidate.score)
    if result.status == STOPPED:
        return best, True
    # A length that has met its bound changes the variables, so the next run may get further.
    met_bound = np.any((best.rho >= problem.box[1]) != (start.rho >= problem.box[1]))
    return best, result.success and np.abs(result.x / scale).max() < STRIDE / 2 and not met_bound
