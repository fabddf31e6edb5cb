"""Climbing from one start to the local optimum above it, by sequential quadratic programming.

Each step is the best one in the model of :mod:`harq.search.quadratic`, within a *reach* that
shrinks when a step fails (Nocedal and Wright, Numerical Optimization, Chapter 18). With the
multipliers λ of the constraints, a step succeeds if it breaks no limit by much, and raises

    ln η + 2·λ·min(margin, 0),   or   ln η + λ·margin.

The second forgives a good step along a curved limit, which leaves it a little. SciPy's SLSQP cannot
be given a Hessian or be paused, and its line search follows the failures' numerical error.

With QAM a free IR optimum often lies on a *cusp*, where the slope jumps. Once a short step has
failed across it, a *wall* keeps the steps on their side until they converge, and then goes.
"""

import math

import numpy as np

from harq.failure.exact import Precision
from harq.numerics.arrays import Floats
from harq.numerics.floats import UNDERFLOW
from harq.search.problem import ROUGH, SLACK, TIE, Candidate, Problem
from harq.search.quadratic import Quadratic, corrected

#: Tuned: the reach of the first step, and the most that it grows to, in ln.
FIRST_REACH, MOST_REACH = 0.7, 2.5
#: Tuned: after a step that fails, the reach is between these shares of it.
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


class Climb:
    """A climb whose caller evaluates each ``trial``, and so can weigh it against other climbs.

    If it is ``ordered``, no length passes another. It can start with a ``wall`` at that cusp.

    Attributes
    ----------
    best
        The best candidate so far, or a later one that only the numerical error puts behind it.
    hope
        An optimistic ln η for the optimum above it.
    done
        Whether the next step would gain less than ``gain``, or than the numerical error, or the
        steps have run out.
    """

    def __init__(
        self,
        start: Candidate,
        precision: Precision,
        gain: float,
        ordered: bool = False,
        wall: int | None = None,
    ) -> None:
        self.best, self.steps, self._gain, self._ordered = start, 0, gain, ordered
        self._noise = TIE * precision.tolerance * precision.floor
        self._may_wall = not start.problem.constrained  # a wall could keep a limit from being met
        self._wall = wall if self._may_wall else None
        self._here = self._origin = Quadratic(start)
        self._reach, self._multipliers = FIRST_REACH, np.zeros(len(start.margin))
        for _ in range(1 + bool(len(start.margin))):  # the multipliers come from the model too
            self._hessian = self._here.hessian(self._multipliers, self._noise)
            self._plan()
        self._expect(0)

    def advance(self, trial: Candidate) -> None:
        """Take the evaluated ``trial``, or retreat from it, and plan the next."""
        here, there, prices, step = self._here, Quadratic(trial), self._multipliers, self._step
        old, length, expected = here.candidate, float(np.abs(step).max()), self._predicted
        before, after = here.slope + prices @ here.normals, there.slope + prices @ there.normals
        rise = trial.value - old.value
        mended = prices @ (np.minimum(trial.margin, 0) - np.minimum(old.margin, 0))
        along = rise + prices @ (trial.margin - old.margin) > 0
        # Within the numerical error, the slopes see further than the values.
        unseen = abs(rise + mended) < self._noise and (before + after) @ step > 0
        taken = there.offset(here)
        near = trial.margin.min(initial=0) > old.margin.min(initial=0) - ROUGHLY * length
        better = near and (rise + 2 * mended > 0 or along or unseen)
        crossed = np.flatnonzero((old.past_cusps * trial.past_cusps < 0) & (length < RENEWED))
        if wall := not better and self._may_wall and self._wall is None and len(crossed) > 0:
            self._wall, taken = int(crossed[-1]), None  # the jump says nothing of the curvature
        elif better:
            self._here, self._reach = there, min(max(FIRST_REACH, 2 * length), MOST_REACH)
            moved = there.offset(self._origin)
            if moved is None or np.abs(moved).max() > RENEWED:
                self._origin, self._hessian = there, there.hessian(prices, self._noise)
        else:
            # Go back to where the tangents at both ends meet, which finds a kink at once.
            fall = (before - after) @ step
            meet = (rise + mended - after @ step) / fall if fall > 0 else 0
            self._reach = length * float(np.clip(meet, *RETREAT))
        if taken is not None and (length < RENEWED or not better):
            self._hessian = corrected(self._hessian, taken, before - after)
        if trial.score > self.best.score - better * self._noise:
            self.best = trial
        self.steps += 1
        self._plan()
        if better:
            self._expect(rise + mended)
        self.done |= not (better or wall) and expected < self._noise
        if self.done and self._wall is not None:
            self._wall, self._may_wall = None, False
            self._plan()
        self.done |= self.steps > STEPS[0] + STEPS[1] * len(step)

    def _expect(self, gained: float) -> None:
        ahead, behind = OPTIMISM
        if self._ordered:
            ahead, behind = ORDERED_OPTIMISM[0] + ORDERED_OPTIMISM[1] * np.abs(self._step).max(), 0
        self.hope = self._restored + ahead * abs(self._predicted) + behind * abs(gained)

    def _plan(self) -> None:
        here, hessian, margin = self._here, self._hessian, self._here.candidate.margin
        self._step, self._multipliers = step, prices = here.best_step(
            hessian, self._reach, self._ordered, self._wall
        )
        self.trial = here.lengths(step)
        penalty = prices @ np.minimum(margin, 0)
        self._restored = here.candidate.value + penalty
        self._predicted = here.slope @ step - step @ hessian @ step / 2 - penalty
        settled = abs(self._predicted) - penalty < self._gain and margin.min(initial=0) > -SLACK
        self.done = bool(settled or not step.any() or self.trial.min() < math.exp(-UNDERFLOW))


def climb(
    problem: Problem,
    rho: Floats,
    precision: Precision,
    gain: float,
    rival: float = -math.inf,
    trusted_after: int = 2,
    wall: int | None = None,
) -> Candidate:
    """Improve ``rho`` until a step gains less than ``gain`` in ln η, or cannot reach ``rival``.

    The model is trusted to tell that only after some steps, unless ``rho`` is near its optimum.
    """
    path = Climb(problem.candidate(rho, precision), precision, gain, wall=wall)
    while not path.done and (path.steps < trusted_after or path.hope > rival):
        path.advance(problem.candidate(path.trial, precision))
    return path.best


def make_feasible(problem: Problem, rho: Floats, lean: float = 0) -> Floats:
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
