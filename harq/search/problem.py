"""What a search maximises, and how it sees one candidate.

    maximise ln η(ρ)   subject to   A·f(ρ) ≤ b   and   lower ≤ ρ ≤ upper.

The outage, the mean attempts, the first failure and the late packets are all linear in f, so
each limit on them is one row of A. A search sees lengths go in, and ln η, the margins of the limits
and their gradients come out. It need not know the fading, the feedback or the code behind them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harq.failure.model import FailureModel, Precision, Traits
from harq.link.feedback import Feedback
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS
from harq.parameters.request import Limits

#: Chosen: the relative error in η at which starts are made, compared, and finished.
ROUGH, COARSE, FINE = 3e-4, 1e-5, 1e-8
#: Tuned: a climb ends when a step gains less than this share of that error.
LAST_STEP = 0.01
#: Tuned: two results within this share of that error are a tie.
TIE = 0.1
#: Tuned: the share of the usual resolution that is enough to compare starts.
COARSE_ZOOM = 0.8
#: Derived: below this, rounding defeats an absolute error, and a relative one is asked for.
LEAST_ABSOLUTE_ERROR = 1e-11
#: Tuned: a candidate counts as feasible when it overshoots by less than this, in ln(limit).
SLACK = 1e-4
#: Tuned: far inside a limit its logarithm would follow noise, so it stops at this share of it.
DEEP_INSIDE = 1e-3
#: Tuned: a Chase cliff counts if an attempt this much longer fails less often than CLIFF_FAILURE.
CLIFF_SPARE, CLIFF_FAILURE = 1.05, 0.99
#: Tuned: designs whose lengths agree this closely, on the same side of a cliff, are one optimum.
SAME_DESIGN = 0.02
#: Derived: keeps ln η finite where nothing is delivered.
LEAST_DELIVERED = 1e-12
#: Derived: no optimum spends under this share of a typical length. Below it, what is delivered
#: would be mostly numerical error, and a climb would chase that toward lengths of 0.
LEAST_COST = 1e-4


class Constraints(NamedTuple):
    """A design is feasible where ``rows @ failure ≤ bounds``."""

    rows: Floats
    bounds: Floats
    names: tuple[str, ...]

    @classmethod
    def of(cls, limits: Limits, feedback: Feedback, size: int) -> "Constraints":
        """The limits on probabilities, for ``size`` attempts that are all sent."""
        found: dict[str, tuple[Floats, float]] = {}
        if limits.max_outage is not None:
            found["max_outage"] = feedback.outage_weights(size), limits.max_outage
        if limits.max_mean_attempts is not None and limits.max_mean_attempts < size:
            always, slope = feedback.sent_map(size)
            row, room = slope.sum(axis=0), limits.max_mean_attempts - always.sum()
            if room < 0 or row.any():  # otherwise it holds whatever the lengths
                found["max_mean_attempts"] = row, room
        if limits.max_late is not None and limits.deadline:
            weights = feedback.outage_weights(min(limits.deadline, size))
            found["max_late"] = np.pad(weights, (0, size - len(weights))), limits.max_late
        if limits.max_first_failure is not None:
            found["max_first_failure"] = np.eye(size)[0], limits.max_first_failure
        rows = np.array([row for row, _ in found.values()]).reshape(-1, size)
        return cls(rows, np.array([bound for _, bound in found.values()]), tuple(found))


@dataclass(frozen=True)
class Problem:
    """Maximise the throughput of ``size`` attempts.

    Attributes
    ----------
    limits
        Only the limits on probabilities are read; those on lengths are in the next two fields.
    first, longest
        The range of ρ_1, and the largest ρ of any attempt.
    """

    model: FailureModel
    protocol: Protocol
    size: int
    limits: Limits = Limits()
    first: tuple[float, float] = (0.0, math.inf)
    longest: float = math.inf

    @property
    def combining(self) -> str:
        """``"i"``, ``"chase"`` or ``"ir"``."""
        return self.model.combining

    @cached_property
    def traits(self) -> Traits:
        """What may be assumed of the model."""
        return self.model.traits

    @cached_property
    def constraints(self) -> Constraints:
        """The limits on probabilities."""
        return Constraints.of(self.limits, self.protocol.feedback, self.size)

    @cached_property
    def box(self) -> tuple[Floats, Floats]:
        """The least and the greatest length of each attempt."""
        lower, upper = np.zeros(self.size), np.full(self.size, self.longest)
        lower[0], upper[0] = self.first[0], min(self.first[1], self.longest)
        return lower, upper

    @property
    def constrained(self) -> bool:
        """Whether there is any limit on probabilities."""
        return bool(self.constraints.names)

    @property
    def boxed(self) -> bool:
        """Whether there is any limit on lengths."""
        return self.first != (0, math.inf) or self.longest < math.inf

    @property
    def smallest(self) -> float:
        """The smallest probability that the constraints depend on."""
        return float(self.constraints.bounds.min(initial=1.0))

    @cached_property
    def cliffs(self) -> Floats:
        """With QAM, the length that holds exactly one packet; otherwise nothing.

        The throughput can peak just above it. A Chase retransmission may well be shorter, so there
        it counts only if an attempt with a little to spare decodes now and then.
        """
        if not self.traits.saturates:
            return np.empty(0)
        edge = np.array([1 / self.traits.bits])
        if self.combining == "chase":
            return edge[self.model.single(CLIFF_SPARE * edge) < CLIFF_FAILURE]
        return edge

    def unconstrained(self) -> "Problem":
        """The same problem without its limits on probabilities."""
        return replace(self, limits=Limits())

    def precision(self, tolerance: float) -> Precision:
        """The precision that gives the throughput to about ``tolerance``."""
        # The throughput depends weakly on a capped probability, and only to second order once
        # the design has been moved onto the constraint.
        tolerance = max(tolerance, self.traits.finest)
        relative = math.sqrt(tolerance) / 10
        zoom = COARSE_ZOOM if tolerance >= COARSE else 1.0
        if self.traits.finest:
            return Precision(tolerance, min(self.smallest * relative / tolerance, 1.0), zoom)
        if self.smallest * relative >= LEAST_ABSOLUTE_ERROR:
            return Precision(min(tolerance, self.smallest * relative), 1.0, zoom)
        return Precision(relative / 3, self.smallest, zoom)

    def inside(self, rho: Floats) -> Floats:
        """The nearest lengths that are allowed."""
        return np.clip(rho, *self.box) if self.boxed else rho

    def whole(self, rho: Floats) -> Floats:
        """The nearest lengths in whole symbols, to the last bit as they are reported.

        A user's table can have the edge of a step at exactly such a length.
        """
        assert self.protocol.packet_bits
        return np.round(rho * self.protocol.packet_bits) / self.protocol.packet_bits

    def candidate(self, rho: Floats, precision: Precision) -> "Candidate":
        """Evaluate the nearest design that is allowed."""
        rho = self.inside(rho)
        return Candidate(self, rho, *self.model(rho, precision))


class Candidate:
    """A design with its objective, its constraints and their gradients in ρ."""

    def __init__(self, problem: Problem, rho: Floats, failure: Floats, jacobian: Floats) -> None:
        if failure.min() < 0:  # numerical error, which a climb would take for a gain
            failure, jacobian = np.maximum(failure, 0), jacobian * (failure > 0)[:, None]
        self.problem, self.rho, self.failure, self.jacobian = problem, rho, failure, jacobian
        self.sent = problem.protocol.sent(failure)
        cost = float((rho + problem.protocol.overhead) @ self.sent)
        self.cost = max(cost, LEAST_COST / problem.traits.capacity)
        self.delivered = max(1 - problem.protocol.outage(failure), LEAST_DELIVERED)
        self.value = math.log(self.delivered / self.cost)  # ln η

    @property
    def opening(self) -> np.ndarray:
        """For IR with QAM, which attempts it takes to hold the packet."""
        holds = np.cumsum(self.rho) / self.problem.cliffs[0] > 1 + NO_SURPLUS
        return np.arange(len(holds)) <= holds.argmax()

    @property
    def past_cusps(self) -> Floats:
        """For IR with QAM, what 1, 2, … retransmissions hold beyond the packet; otherwise none."""
        if self.problem.combining != "ir" or not self.problem.traits.saturates:
            return np.empty(0)
        return np.cumsum(self.rho[1:]) - self.problem.cliffs[0]

    @cached_property
    def prices(self) -> Floats:
        """−∂ ln η/∂f_k: a failure brings further attempts, or loses the packet."""
        protocol, size = self.problem.protocol, len(self.rho)
        dearer = (self.rho + protocol.overhead) @ protocol.feedback.sent_map(size)[1]
        return dearer / self.cost + protocol.feedback.outage_weights(size) / self.delivered

    @property
    def gradient(self) -> Floats:
        """∂ ln η/∂ρ."""
        return -self.prices @ self.jacobian - self.sent / self.cost

    @cached_property
    def load(self) -> Floats:
        """The value that each constraint limits."""
        rows, bounds, _ = self.problem.constraints
        return np.maximum(rows @ self.failure, DEEP_INSIDE * bounds)

    @cached_property
    def margin(self) -> Floats:
        """ln(limit/value) of each constraint; negative where it is broken."""
        return np.log(self.problem.constraints.bounds / self.load)

    @property
    def margin_gradient(self) -> Floats:
        """∂ margin/∂ρ."""
        return -(self.problem.constraints.rows @ self.jacobian) / self.load[:, None]

    @cached_property
    def score(self) -> float:
        """ln η, less a penalty that no overshoot of a constraint can earn back.

        Failure falls at least as ρ^−d with the diversity d, so an overshoot saves at most
        overshoot/d of ln η. Where lengths are limited, or failures are correlated with lost NACKs,
        it can save more: hence the step.
        """
        if not self.problem.constrained:
            return self.value
        overshoot = max(-float(self.margin.min()), 0.0)
        return (
            self.value - 2 * overshoot / min(self.problem.traits.diversity, 1) - (overshoot > SLACK)
        )


def best_first(candidates: list[Candidate]) -> list[Candidate]:
    """The candidates by falling score, without repeats of the same design."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        if not any(_same(candidate, other) for other in kept):
            kept.append(candidate)
    return kept


def _same(one: Candidate, other: Candidate) -> bool:
    cliffs = one.problem.cliffs[:, None]
    close = (abs(one.rho / other.rho - 1) <= SAME_DESIGN).all()
    return bool(close and np.array_equal(one.rho > cliffs, other.rho > cliffs))
