"""What a search maximises, and how it sees one candidate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harq.arrays import Floats
from harq.channel import Channel
from harq.design import sent_share
from harq.failure import MODELS, Precision
from harq.failure.closed_form import below_threshold

#: The relative error in throughput at which starts are compared, and the winner is finished.
COARSE = 1e-5
FINE = 1e-8
#: A candidate counts as feasible when it overshoots by less than this, in ln(constraint).
SLACK = 1e-4


@dataclass(frozen=True)
class Problem:
    """Maximise the throughput of ``size`` attempts under the constraints that are not None."""

    combining: str
    channel: Channel
    size: int
    max_outage: float | None = None
    max_mean_attempts: float | None = None

    @cached_property
    def constraints(self) -> tuple[Floats, Floats]:
        """Rows A and limits b: a design is feasible where A @ failure ≤ b."""
        last = np.arange(self.size) == self.size - 1
        rows, bounds = [], []
        if self.max_outage is not None:
            rows.append(last)
            bounds.append(self.max_outage)
        if self.max_mean_attempts is not None and self.size > 1:
            rows.append(~last)
            bounds.append(self.max_mean_attempts - 1)
        return np.array(rows, dtype=float).reshape(-1, self.size), np.array(bounds)

    @property
    def constrained(self) -> bool:
        """Whether there is any constraint."""
        return len(self.constraints[1]) > 0

    @property
    def smallest(self) -> float:
        """The smallest probability that the constraints depend on."""
        return float(self.constraints[1].min(initial=1.0))

    @cached_property
    def cliffs(self) -> Floats:
        """With QAM, the length that holds exactly one packet; otherwise nothing.

        The throughput can peak just above it. A Chase retransmission may well be shorter, so there
        it counts only if an attempt with 5% to spare decodes now and then.
        """
        symbols = self.channel.symbols
        if not symbols.decay:
            return np.empty(0)
        edge = np.array([1 / symbols.bits])
        if self.combining == "chase":
            return edge[below_threshold(self.channel, 1.05 * edge)[0] < 0.99]
        return edge

    def unconstrained(self) -> "Problem":
        """The same problem without its constraints."""
        return replace(self, max_outage=None, max_mean_attempts=None)

    def precision(self, tolerance: float) -> Precision:
        """The precision that gives the throughput to about ``tolerance``."""
        # The throughput depends weakly on a capped probability, and only to second order once
        # the design has been moved onto the constraint.
        relative = math.sqrt(tolerance) / 10
        # The first resolution is generous, so that results agree at once; comparing needs less.
        zoom = 0.8 if tolerance >= COARSE else 1.0
        if self.smallest * relative >= 1e-11:
            return Precision(min(tolerance, self.smallest * relative), 1.0, zoom)
        return Precision(relative / 3, self.smallest, zoom)

    def candidate(self, rho: Floats, precision: Precision) -> "Candidate":
        """Evaluate one design."""
        return Candidate(self, rho, *MODELS[self.combining](self.channel, rho, precision))


class Candidate:
    """A design with its objective, its constraints and their gradients in ρ."""

    def __init__(self, problem: Problem, rho: Floats, failure: Floats, jacobian: Floats) -> None:
        self.problem, self.rho, self.failure, self.jacobian = problem, rho, failure, jacobian
        self.sent = sent_share(np.maximum(failure, 0))
        self.cost = float(rho @ self.sent)
        self.delivered = max(1 - float(failure[-1]), 1e-12)
        self.value = math.log(self.delivered / self.cost)  # ln η

    @property
    def gradient(self) -> Floats:
        """∂ ln η/∂ρ."""
        cost_slope = self.sent + self.rho[1:] @ self.jacobian[:-1]
        return -self.jacobian[-1] / self.delivered - cost_slope / self.cost

    @cached_property
    def _load(self) -> Floats:
        rows, bounds = self.problem.constraints
        # The floor keeps the logarithm clear of the noise far inside the feasible region.
        return np.maximum(rows @ self.failure, 1e-3 * bounds)

    @property
    def margin(self) -> Floats:
        """ln(limit/value) of each constraint; negative where it is broken."""
        return np.log(self.problem.constraints[1] / self._load)

    @property
    def margin_gradient(self) -> Floats:
        """∂ margin/∂ρ."""
        return -(self.problem.constraints[0] @ self.jacobian) / self._load[:, None]

    @property
    def score(self) -> float:
        """ln η, less a penalty that no overshoot of a constraint can earn back."""
        if not self.problem.constrained:
            return self.value
        overshoot = max(-float(self.margin.min()), 0.0)
        return self.value - 2 * overshoot / min(self.problem.channel.m, 1) - (overshoot > SLACK)


def best_first(candidates: list[Candidate]) -> list[Candidate]:
    """The candidates by falling score, without repeats of the same design."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        if not any(np.allclose(candidate.rho, other.rho, rtol=0.02, atol=0) for other in kept[-4:]):
            kept.append(candidate)
    return kept
