"""The model of an ideal code in κ-μ fading: exact failures, with an estimate of their error.

A *method* computes them, and their Jacobian, at a given precision. :func:`resolve` raises that
precision until two successive results agree within the target, and reports

    error = SAFETY·|last − the one before| + the error aimed at + what no refinement removes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harq.failure.chase import chase, chase_together
from harq.failure.closed_form import below_threshold, one_gain, type_i
from harq.failure.correlated.chase import chase as correlated_chase
from harq.failure.correlated.incremental import incremental as correlated_incremental
from harq.failure.correlated.type_i import type_i as correlated_type_i
from harq.failure.incremental import incremental
from harq.failure.inversion import TooCostly
from harq.failure.model import SAFETY, FailureModel, Precision, Resolved, Target, Traits
from harq.failure.traits import traits_of
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.link.plan import Solution
from harq.link.policy import Policy
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.numerics.floats import rounded_up
from harq.numerics.law import Law
from harq.parameters.errors import InputError

Method = Callable[[Channel, Floats, Precision], tuple[Floats, Floats]]

#: The method of each combining, for independent attempts and for correlated ones.
METHODS: dict[str, Method] = {"i": type_i, "chase": chase, "ir": incremental}
CORRELATED_METHODS: dict[str, Method] = {
    "i": correlated_type_i,
    "chase": correlated_chase,
    "ir": correlated_incremental,
}

#: Tuned: the zoom of each refinement, after which the target counts as missed.
ZOOMS = (1.0, 1.25, 1.6, 2.2, 3.0, 4.2, 6.0)
#: Tuned: the first result aims at this share of the target, and each refinement at 1/TIGHTER of
#: the one before.
FIRST_AIM, TIGHTER = 0.1, 3
#: Tuned: enough to tell the size of a probability.
GLANCE = Precision(1e-4, zoom=0.7, slopes=False)
#: Measured: the relative errors that no refinement removes, of SciPy's functions and QAM splines.
SPECIAL_FUNCTION_ERROR, QAM_ERROR = 1e-12, 1e-9
#: The documented accuracies.
TIGHT = Target(1e-8, 1e-8, 1e-12)
UNEQUAL_CHASE = Target(1e-8, 1e-3, 1e-6)
QAM = Target(1e-6, 1e-3, 1e-6)
CORRELATED = Target(1e-5, 1e-5, 1e-3)


@dataclass(frozen=True)
class ExactModel(FailureModel):
    """The model of an ideal code in κ-μ fading, at a known mean SNR."""

    combining: str
    channel: Channel

    @cached_property
    def traits(self) -> Traits:
        if self.combining != "ir" or self.channel.correlation in (0, 1):
            return traits_of(self.channel)
        # A line of sight adds a dimension to the chain, and finer than the target costs too much.
        finest = CORRELATED.relative / (1 if self.channel.rice_k else 10)
        return traits_of(self.channel, finest=finest)

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        return self._method(self.channel, rho, precision)

    def together(self, designs: Floats, precision: Precision) -> tuple[Floats, Floats]:
        if self.combining != "chase" or self.channel.correlation:
            return super().together(designs, precision)
        return chase_together(self.channel, designs, precision)

    def single(self, lengths: Floats) -> Floats:
        return below_threshold(self.channel, lengths)[0]

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        return resolve(self.combining, self.channel, rho, within)

    def information_law(self, entries: int) -> Law:
        from harq.failure.information import law_for

        return law_for(self.channel, entries)

    def assess_policy(self, policy: Policy, protocol: Protocol) -> Solution:
        from harq.failure.policy import resolved_outcome, solution_of

        return solution_of(policy, protocol, *resolved_outcome(self.channel, policy, protocol))

    @cached_property
    def _method(self) -> Method:
        return method_for(self.combining, self.channel)


def method_for(combining: str, channel: Channel) -> Method:
    """The function that gives the failure of this combining on this channel."""
    if channel.correlation == 1:
        return lambda channel, rho, _: one_gain(combining, channel, rho)
    return (CORRELATED_METHODS if channel.correlation else METHODS)[combining]


def target_for(combining: str, channel: Channel, rho: Floats) -> Target:
    """The documented accuracy."""
    if 0 < channel.correlation < 1:
        return CORRELATED
    if isinstance(channel.alphabet, Constellation):
        return QAM
    unequal = combining == "chase" and not _has_closed_form(combining, channel, rho)
    return UNEQUAL_CHASE if unequal else TIGHT


def resolve(combining: str, channel: Channel, rho: Floats, within: float = 1.0) -> Resolved:
    """Compute f_1 … f_K to the documented accuracy, and if possible ``within`` this error."""
    last_sent = np.cumsum(rho > 0) - 1  # an empty attempt repeats the failure before it
    if channel.correlation:  # the fading moves on meanwhile, so only the last ones can be left out
        if combining == "chase" and len(set(rho[rho > 0])) > 1:
            raise InputError(
                f"correlation = {channel.correlation:g} is not allowed for chase with unequal "
                "lengths: no exact method is known for it. Simulate the design instead"
            )
        last_sent = np.maximum.accumulate(np.arange(len(rho)) * (rho > 0))
        rho = rho[: last_sent[-1] + 1]
    else:
        rho = rho[rho > 0]
    method, target = method_for(combining, channel), target_for(combining, channel, rho)
    least = QAM_ERROR if isinstance(channel.alphabet, Constellation) else SPECIAL_FUNCTION_ERROR

    def precision(level: int, smallest: float) -> Precision:
        share = FIRST_AIM / TIGHTER**level
        if target is TIGHT:
            return Precision(share * target.relative, target.floor, ZOOMS[level], slopes=False)
        allowed = min(float(target.allowed(np.array(smallest))), within)
        allowed = rounded_up(allowed, TIGHTER) / TIGHTER
        # In correlated fading a relative error costs less, but corners need an absolute one.
        relative = target is CORRELATED and not channel.mostly_saturated
        floor = min(allowed / target.relative / FIRST_AIM, 1.0) if relative else 1.0
        return Precision(
            share * allowed / floor, floor, ZOOMS[level], slopes=False, optional=level > 1
        )

    exact, smallest = _has_closed_form(combining, channel, rho), 1.0
    if glance := target is CORRELATED and not exact:  # so costly that the first aim must be right
        smallest = method(channel, rho, GLANCE)[0].min()
    failure = method(channel, rho, precision(0, smallest))[0]
    error = least * len(rho) * failure
    for level in range(1, 1 if exact else len(ZOOMS)):
        coarse, aim = failure, precision(level, failure.min())
        try:
            failure = method(channel, rho, aim)[0]
        except TooCostly:
            break
        # After a glance, two results are so alike that they can share the coarser one's error.
        aimed = aim.tolerance * np.maximum(failure, aim.floor) * (TIGHTER if glance else 1)
        error[1:] = (SAFETY * np.abs(failure - coarse) + aimed + least * np.abs(failure))[1:]
        if target.settles(failure, error, within):
            break
    return target.judged(failure, error).taken(last_sent)


def _has_closed_form(combining: str, channel: Channel, rho: Floats) -> bool:
    if len(rho) == 1 or channel.correlation == 1:
        return True
    equal = combining == "chase" and rho.min() == rho.max()
    return channel.correlation == 0 and (combining == "i" or equal)
