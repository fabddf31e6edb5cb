"""Climbing from one start to the local optimum above it, by sequential quadratic programming.

Each step is the best one in the model of :mod:`harq.search.quadratic`, within a trust *radius*
that shrinks when a step fails (Nocedal and Wright, Numerical Optimization, Chapter 18). With the
multipliers λ of the constraints, a step succeeds if it breaks no limit by much, and raises

    ln η + 2·λ·min(margin, 0),   or   ln η + λ·margin.

The second forgives a good step along a curved limit, which leaves it a little. SciPy's SLSQP cannot
be given a Hessian or be paused, and its line search follows the failures' numerical error.

With QAM a free IR optimum often lies on a *cusp*, where the slope jumps. Once a short step has
failed across it, a *wall* keeps the steps on their side until they converge, and then goes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harq.failure.model import Precision
from harq.numerics.arrays import Floats
from harq.numerics.floats import UNDERFLOW
from harq.search.problem import ROUGH, SLACK, TIE, Candidate, Problem
from harq.search.quadratic import Quadratic, corrected

#: Tuned: the radius of the first step, and the most that it grows to, in ln.
FIRST_RADIUS, MOST_RADIUS = 0.7, 2.5
#: Tuned: after a step that fails, the radius is between these shares of it.
RETREAT = 0.1, 0.6
#: Tuned: the most steps are the first number plus the second for each attempt.
STEPS = 60, 4
#: Tuned: the model is built anew this far from where it was built, in ln. Longer steps that
#: succeed do not correct it.
RENEWED = 0.3
#: Tuned: a climb can still gain these multiples of what its model predicts and of its last gain.
OPTIMISM = 3.0, 0.5
#: Tuned: within one ordering the model is surer, at least of short steps. The multiple is the first
#: number plus the second times the step.
ORDERED_OPTIMISM = 1.7, 5.0
#: Tuned: a start may break a limit by this, in ln, and a step by this times its length.
ROUGHLY = 0.2
#: Derived: a bracketing search that has not ended after this many doublings or halvings never will.
MOST_STEPS = 40
#: Tuned: a failure is believed to fall at least as this power of the lengths.
GENTLEST_FALL = 1e-3
#: Chosen: a step keeps this share of the packets that some attempts decode, unless those are few.
KEPT_DECODED, FEW_DECODED = 1 / 3, 0.05


class Rules(NamedTuple):
    """What stays the same during a climb.

    It ends at a step that gains less than ``gain``, or than the ``noise`` of ln η. If it is
    ``ordered``, no length passes another. If it is ``confined``, no step falls off the cliff of the
    attempts that hold the packet.
    """

    gain: float
    noise: float
    ordered: bool
    confined: bool


class Region(NamedTuple):
    """Where the next step may go: within ``radius``, and on its side of the cusp ``wall``."""

    radius: float
    wall: int | None
    may_wall: bool


class Step(NamedTuple):
    """A step in the variables of the quadratic model, and what that model says of it.

    Attributes
    ----------
    merit, predicted
        ln η where it starts, less the cost of restoring the broken limits; and the gain on that.
    negligible
        Whether it is not worth taking.
    """

    move: Floats
    multipliers: Floats
    trial: Floats
    merit: float
    predicted: float
    negligible: bool

    @classmethod
    def best(cls, here: Quadratic, hessian: Floats, region: Region, rules: Rules) -> "Step":
        """The model's best step in the region."""
        move, multipliers = here.best_step(hessian, region.radius, rules.ordered, region.wall)
        trial, margin = here.lengths(move), here.candidate.margin
        penalty = multipliers @ np.minimum(margin, 0)
        predicted = here.slope @ move - move @ hessian @ move / 2 - penalty
        settled = abs(predicted) - penalty < rules.gain and margin.min(initial=0) > -SLACK
        negligible = bool(settled or not move.any() or trial.min() < math.exp(-UNDERFLOW))
        return cls(
            move, multipliers, trial, float(here.candidate.value + penalty), predicted, negligible
        )

    def bound(self, last_gain: float, rules: Rules) -> float:
        """An optimistic ln η for the optimum that it leads toward."""
        ahead, behind = OPTIMISM
        if rules.ordered:
            ahead, behind = ORDERED_OPTIMISM[0] + ORDERED_OPTIMISM[1] * np.abs(self.move).max(), 0
        return self.merit + ahead * abs(self.predicted) + behind * abs(last_gain)


@dataclass(frozen=True, eq=False)
class Climb:
    """The state of a climb. Its caller evaluates each trial, and so can weigh it against others.

    Attributes
    ----------
    best
        The best candidate so far, or a later one that only the numerical error puts behind it.
    here, anchor, hessian
        The model at the present design, the one whose Hessian is being corrected, and that Hessian.
    step, bound
        The next step, whose ``trial`` is to be evaluated; and an optimistic ln η for the optimum.
    done
        Whether that step is negligible, or the steps have run out.
    """

    rules: Rules
    best: Candidate
    here: Quadratic
    anchor: Quadratic
    hessian: Floats
    region: Region
    step: Step
    bound: float
    done: bool
    steps: int = 0

    @classmethod
    def start(
        cls,
        start: Candidate,
        precision: Precision,
        gain: float,
        ordered: bool = False,
        wall: int | None = None,
        confined: bool = False,
    ) -> "Climb":
        """A climb from this candidate, perhaps with a ``wall`` at that cusp."""
        rules = Rules(gain, TIE * precision.tolerance * precision.floor, ordered, confined)
        may_wall = not start.problem.constrained  # a wall could keep a limit from being met
        region, here = Region(FIRST_RADIUS, wall if may_wall else None, may_wall), Quadratic(start)
        multipliers = np.zeros(len(start.margin))
        for _ in range(1 + bool(len(multipliers))):  # the multipliers come from the model too
            hessian = here.hessian(multipliers, rules.noise)
            step = Step.best(here, hessian, region, rules)
            multipliers = step.multipliers
        bound = step.bound(0, rules)
        return cls(rules, start, here, here, hessian, region, step, bound, step.negligible)

    def advanced(self, trial: Candidate) -> "Climb":
        """The state after taking the evaluated ``trial``, or retreating from it."""
        rules, here, anchor, hessian = self.rules, self.here, self.anchor, self.hessian
        there, region, move, prices = Quadratic(trial), self.region, *self.step[:2]
        old, length = here.candidate, float(np.abs(move).max())
        before, after = here.slope + prices @ here.normals, there.slope + prices @ there.normals
        rise = trial.value - old.value
        restored = prices @ (np.minimum(trial.margin, 0) - np.minimum(old.margin, 0))
        along = rise + prices @ (trial.margin - old.margin) > 0
        # Within the numerical error, the slopes see further than the values.
        uphill_in_noise = abs(rise + restored) < rules.noise and (before + after) @ move > 0
        near = trial.margin.min(initial=0) > old.margin.min(initial=0) - ROUGHLY * length
        fell = (rules.confined and trial.opening.sum() > old.opening.sum()) or _leaps(old, trial)
        accepted = near and not fell and (rise + 2 * restored > 0 or along or uphill_in_noise)
        crossed = np.flatnonzero((old.past_cusps * trial.past_cusps < 0) & (length < RENEWED))
        walled = not accepted and region.may_wall and region.wall is None and len(crossed) > 0
        taken = (
            None if walled or fell else there.offset(here)
        )  # a jump says nothing of the curvature
        if walled:
            region = region._replace(wall=int(crossed[-1]))
        elif accepted:
            here, moved = there, there.offset(anchor)
            region = region._replace(radius=min(max(FIRST_RADIUS, 2 * length), MOST_RADIUS))
            if moved is None or np.abs(moved).max() > RENEWED:
                anchor, hessian = there, there.hessian(prices, rules.noise)
        else:
            # Go back to where the tangents at both ends meet, which finds a kink at once.
            fall = (before - after) @ move
            meet = (rise + restored - after @ move) / fall if fall > 0 else 0
            meet = 1 / 2 if fell else meet
            region = region._replace(radius=length * float(np.clip(meet, *RETREAT)))
        if taken is not None and (length < RENEWED or not accepted):
            hessian = corrected(hessian, taken, before - after)

        step = Step.best(here, hessian, region, rules)
        bound = step.bound(rise + restored, rules) if accepted else self.bound
        done = step.negligible or (not (accepted or walled) and self.step.predicted < rules.noise)
        if done and region.wall is not None:
            region = region._replace(wall=None, may_wall=False)
            step = Step.best(here, hessian, region, rules)
            done = step.negligible
        done |= self.steps >= STEPS[0] + STEPS[1] * len(move)
        best = trial if trial.score > self.best.score - accepted * rules.noise else self.best
        return Climb(rules, best, here, anchor, hessian, region, step, bound, done, self.steps + 1)


def _leaps(old: Candidate, new: Candidate) -> bool:
    """Whether a step under limits takes most of their successes from the first attempts of IR.

    A start that was lengthened to meet the limits is far from its optimum. One long step could pass
    over that optimum, and end where one more attempt is needed before any packet decodes.
    """
    if old.problem.combining != "ir" or not old.problem.constrained:
        return False
    before, after = 1 - old.failure, 1 - new.failure
    return bool(np.any((before > FEW_DECODED) & (after < KEPT_DECODED * before)))


def climb(
    problem: Problem,
    rho: Floats,
    precision: Precision,
    gain: float,
    rival: float = -math.inf,
    trusted_after: int = 2,
    wall: int | None = None,
    confined: bool = False,
) -> Candidate:
    """Improve ``rho`` until a step gains less than ``gain`` in ln η, or cannot reach ``rival``.

    The model is trusted to tell that only after some steps, unless ``rho`` is near its optimum.
    """
    path = Climb.start(problem.candidate(rho, precision), precision, gain, False, wall, confined)
    while not path.done and (path.steps < trusted_after or path.bound > rival):
        path = path.advanced(problem.candidate(path.step.trial, precision))
    return path.best


def make_feasible(problem: Problem, rho: Floats, lean: float = 0) -> Floats:
    """Lengthen the attempts until the constraints are roughly met, one after the other.

    For the outage, attempt k grows with weight (k/K)^lean: 0 lengthens all alike, and a large
    ``lean`` the last ones.
    """
    ramp = (np.arange(1, problem.size + 1) / problem.size) ** lean
    if problem.protocol.feedback.missed_nack:  # then every failure adds to the outage
        ramp = np.maximum(ramp, 1 / 2)
    directions: dict[str, np.ndarray] = {
        "max_outage": ramp,
        "max_mean_attempts": np.ones(problem.size),
        "max_late": np.arange(problem.size) < (problem.limits.deadline or 0),
        "max_first_failure": np.eye(problem.size)[0] if lean else np.ones(problem.size),
    }
    rho, upper, precision = problem.inside(rho), problem.box[1], problem.precision(ROUGH)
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
