"""What a model of the failure is. This is all that the searches know of a link's channel and code.

A model gives f_1 … f_K for lengths, with their Jacobian and at a given precision. It also has
*traits*: the scale of a typical length, and the lengths at which it is not smooth.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harq.link.performance import Performance
from harq.link.plan import Plan, Solution
from harq.link.policy import Adaptive, Policy
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.numerics.law import Law
from harq.parameters.errors import InputError
from harq.parameters.request import Sampling

#: Derived: no absolute error below exp(−MOST_NATS) = 1e-13 survives rounding.
MOST_NATS = 30.0
#: Tuned: what is this many nats below the error aimed at may be left out.
NEGLIGIBLE_NATS = 3
#: Tuned: where convergence is slow, the error can exceed the change between two refinements.
SAFETY = 3.0
#: Chosen: no limit needs a probability to a smaller relative error than this.
ENOUGH = 1e-5
#: Chosen: a jump of a failure is high if it is at least this.
HIGH_STEP = 1e-3


@dataclass(frozen=True)
class Precision:
    """Aim at an error of ``tolerance·max(f, floor)``; ``zoom`` scales every resolution.

    Without ``slopes`` a model may save the work of the Jacobian, which then means nothing.
    If the result is ``optional``, it may refuse to go on. With a ``width``, Chase resolves that
    deviation whatever the design, so that designs err alike and can be compared.
    """

    tolerance: float
    floor: float = 1.0
    zoom: float = 1.0
    slopes: bool = True
    optional: bool = False
    width: float = 0.0

    @property
    def absolute_nats(self) -> float:
        """−ln of the absolute error aimed at, short of what rounding allows."""
        return min(-math.log(self.tolerance * self.floor), MOST_NATS)

    @property
    def negligible(self) -> float:
        """A probability that may be left out."""
        return math.exp(-self.absolute_nats - NEGLIGIBLE_NATS)


@dataclass(frozen=True)
class Target:
    """An error of at most ``absolute``, and of at most ``relative``·max(f, ``floor``)."""

    absolute: float
    relative: float
    floor: float

    def allowed(self, failure: Floats) -> Floats:
        """The error that each probability may have."""
        return np.minimum(self.absolute, self.relative * np.maximum(failure, self.floor))

    def settles(self, failure: Floats, error: Floats, within: float) -> bool:
        """Whether these errors meet the target, and are ``within`` that error or need not be."""
        wanted = np.minimum(self.allowed(failure), np.maximum(within, ENOUGH * failure))
        return bool(np.all(error <= wanted))

    def judged(self, failure: Floats, error: Floats) -> "Resolved":
        """The result to report."""
        # The exact values lie in [0, 1] and never rise, so this can only bring us closer to them.
        failure = np.minimum.accumulate(np.clip(failure, 0, 1))
        return Resolved(failure, error, bool(np.all(error <= self.allowed(failure))))


class Resolved(NamedTuple):
    """Failure probabilities, their estimated errors, and whether those meet the target."""

    failure: Floats
    error: Floats
    accurate: bool

    def taken(self, index: np.ndarray) -> "Resolved":
        """The same at these attempts."""
        return Resolved(self.failure[index], self.error[index], self.accurate)

    def performance(self, rho: Floats, protocol: Protocol) -> Performance:
        """The metrics of these lengths."""
        metrics = protocol.metrics(rho, self.failure, self.error)
        return Performance(
            failure=self.failure, failure_error=self.error, accurate=self.accurate, **metrics
        )


@dataclass(frozen=True)
class Traits:
    """What a search may assume of a model. They steer it, and enter no reported figure.

    Attributes
    ----------
    capacity, spread
        The typical bits of a symbol, so that one attempt needs about 1/capacity; and the relative
        spread of that need.
    bits, saturates
        The most bits that a symbol holds, and whether the model lets it hold them all. The length
        1/bits is then a *cliff*: no shorter attempt decodes.
    diversity
        An attempt's failure falls at least as this power of its length.
    shape
        mean²/variance of the SNR, which bounds the spread from below where symbols saturate.
    correlated
        Whether the attempts of a packet depend on each other.
    finest
        The relative error below which a search is not worth its cost; 0 if there is none.
    familiar
        Whether its optima fall in the families that the searches know. If not, they add a
        multi-start, and do not assume that a long enough attempt always decodes.
    step
        The largest jump that a failure may make as a length changes; 0 if it is smooth.
    coarse
        Whether high jumps are known to exist, so that each of them can hold an optimum.
    """

    capacity: float
    spread: float
    bits: float = math.inf
    saturates: bool = False
    diversity: float = 1.0
    shape: float = 1.0
    correlated: bool = False
    finest: float = 0.0
    familiar: bool = True
    step: float = 0.0
    coarse: bool = False

    @property
    def capacity_std(self) -> float:
        """The standard deviation of a symbol's bits."""
        return self.capacity * self.spread

    @property
    def mostly_saturated(self) -> bool:
        """Whether the capacity is within one deviation of the most that a symbol holds."""
        return self.capacity + self.capacity_std > self.bits


class Model(ABC):
    """Anything that can tell how a plan performs. ``combining`` is i, chase or ir."""

    combining: str

    @abstractmethod
    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        """The plan with the performance to report."""


class FailureModel(Model):
    """A model that computes its failures. It is hashable, so that a search can keep results."""

    @property
    @abstractmethod
    def traits(self) -> Traits:
        """What a search may assume."""

    @abstractmethod
    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        """f_1 … f_K for positive lengths, and the matrix of ∂f_k/∂ρ_l."""

    @abstractmethod
    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        """The probabilities to report, if possible ``within`` this error. Lengths may be 0."""

    def together(self, designs: Floats, precision: Precision) -> tuple[Floats, Floats]:
        """The same as a call, for each row of ``designs``."""
        failures, jacobians = zip(*(self(rho, precision) for rho in designs), strict=True)
        return np.array(failures), np.array(jacobians)

    def single(self, lengths: Floats) -> Floats:
        """The failure of a first attempt of each of these lengths."""
        return self.together(lengths[:, None], Precision(ENOUGH, ENOUGH, slopes=False))[0][:, 0]

    @property
    def smoothed(self) -> "FailureModel":
        """A model close to this one that has no steps, on which a search can climb."""
        return self

    def information_law(self, entries: int) -> Law:
        """The law of one symbol's bits, from which a policy is designed."""
        raise InputError("a policy cannot be designed on this model: it has only failures")

    def assess_policy(self, policy: Policy, protocol: Protocol) -> Solution:
        """:meth:`assess` for a policy."""
        raise InputError("a policy cannot be evaluated on this model: it has only failures")

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        if sampling.packets is not None:
            raise InputError(
                "packets needs code = nr-ldpc: an ideal code is evaluated without sampling"
            )
        if isinstance(plan, Adaptive):
            return self.assess_policy(plan.policy, protocol)
        return Solution(plan, self.resolve(plan.rho).performance(plan.rho, protocol))
