"""The failure when a packet's mean SNR errs by a Gaussian δ in dB: another model's mean over δ.

The mean is a trapezoid rule. Its error falls as exp(−2π²w²/h²) with the step h, where w is the
width in dB over which the integrand changes. Mild fading makes w small and the nodes many, but
most of them then tell nothing: every failure falls as δ rises, so two nodes bound all those
between them. A stretch is split only while those bounds matter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from harq.failure.model import SAFETY, FailureModel, Precision, Resolved, Target, Traits
from harq.failure.traits import traits_of
from harq.link.channel import Channel
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats

#: The documented accuracy, beside that of the model at a known SNR.
AVERAGED = Target(1e-4, 1e-4, 1e-2)
#: Derived: beyond this many deviations the Gaussian has less than 1e-16.
REACH = 8.3
#: Derived: 10/ln 10, and the deviation in dB of the SNR is about this over √shape.
DECIBELS = 10 / math.log(10)
#: Tuned: the step in units of w. The rule then errs by about 1e-7.
STEP = 0.9
#: Chosen: the most halvings of that step, and the most nodes that one of them evaluates.
HALVINGS, MOST_NODES = 10, 3000
#: Tuned: the bounds may leave open this share of the error aimed at.
OPEN_SHARE = 0.03
#: Chosen: a policy is played at the nodes that weigh more than this.
LEAST_WEIGHT = 1e-10

#: The failures at an error in dB, and whatever else is to be averaged with them.
Values = Callable[[float], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Averaged(FailureModel):
    """The mean, over the channel's ``snr_error_db``, of the models that ``known`` makes."""

    combining: str
    channel: Channel
    known: Callable[[str, Channel], FailureModel]
    smooth: bool = False

    @cached_property
    def traits(self) -> Traits:
        # The error takes the edge off any steps, and leaves only the ripple of the rule.
        inner = self._at(0.0).traits
        return traits_of(self.channel, finest=inner.finest, step=min(inner.step, AVERAGED.relative))

    @cached_property
    def smoothed(self) -> FailureModel:
        return replace(self, smooth=True) if self.traits.step else self

    def __call__(self, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
        failure, jacobian = self.together(rho[None], precision)
        return failure[0], jacobian[0]

    def together(self, designs: Floats, precision: Precision) -> tuple[Floats, Floats]:
        return self._mean(
            lambda error: self._at(error).together(designs, precision),
            self._step(designs.shape[1]),
            lambda failure: precision.tolerance * np.maximum(failure, precision.floor),
        )[:2]

    def resolve(self, rho: Floats, within: float = 1.0) -> Resolved:
        found: dict[float, Resolved] = {}

        def values(error: float) -> tuple[Floats, Floats]:
            if error not in found:
                found[error] = self._at(error).resolve(rho, within)
            return found[error][:2]

        def aim(failure: Floats) -> Floats:
            return np.minimum(AVERAGED.allowed(failure), within + 1e-6 * failure) / SAFETY

        step, stepped = self._step(len(rho)), bool(self.traits.step)
        failure, change = self._mean(values, step, aim)[0], np.full(len(rho), float(stepped))
        for _ in range(HALVINGS):
            coarse, step, before = failure, step / 2, change
            failure, inner, unknown = self._mean(values, step, aim)
            change = np.abs(failure - coarse)
            # Over steps, one small change may be an accident.
            error = SAFETY * np.maximum(change, stepped * before / 2) + inner + unknown
            if AVERAGED.settles(failure, error - inner, within) or len(found) > MOST_NODES:
                break
        return AVERAGED.judged(failure, error - inner / 2)._replace(error=error)

    def assess_policy(self, plan: Plan, protocol: Protocol) -> Solution:
        from harq.failure.policy import mean_outcome, resolved_outcome, solution_of

        assert plan.policy
        errors, weights = _rule(self._step(len(plan.rho)) / 2, self.channel.snr_error_db)
        errors, weights = errors[weights > LEAST_WEIGHT], weights[weights > LEAST_WEIGHT]
        channels = map(self.channel.with_error, errors)
        fine, coarse = zip(
            *(resolved_outcome(c, plan.policy, protocol) for c in channels), strict=True
        )
        # The coarser outcome has every other node, and so the error of the rule as well.
        both = mean_outcome(fine, weights), mean_outcome(coarse[::2], weights[::2])
        return solution_of(plan, protocol, *both)

    def _at(self, error: float) -> FailureModel:
        model = _kept(self.known, self.combining, self.channel.with_error(error))
        return model.smoothed if self.smooth else model

    def _step(self, size: int) -> float:
        """In dB. The attempts that a packet has narrow its failure, as does mild fading."""
        fading = DECIBELS / math.sqrt(max(self.traits.shape, 1) * 2 ** math.ceil(math.log2(size)))
        return STEP / math.hypot(1 / fading, 1 / self.channel.snr_error_db)

    def _mean(
        self, values: Values, step: float, allowed: Callable[[Floats], Floats]
    ) -> tuple[Floats, Floats, Floats]:
        """The means of the failures and of what comes with them, and what the bounds leave open."""
        errors, weights = _rule(step, self.channel.snr_error_db)
        middle = len(errors) // 2
        found = {middle: values(0.0)}
        nothing, no_more = (np.zeros_like(part) for part in found[middle])
        # Beyond the two ends every attempt fails, or none does.
        found |= {-1: (nothing + 1, no_more), len(errors): (nothing, no_more)}
        while True:
            nodes = sorted(found)
            stretches = [weights[a + 1 : b] for a, b in pairwise(nodes)]
            between = np.array([stretch.sum() for stretch in stretches])
            shares = (np.append(between, 0) + np.append(0, between)) / 2
            shares[1:-1] += weights[nodes[1:-1]]
            failures, more = (np.array([found[node][part] for node in nodes]) for part in (0, 1))
            failure = np.tensordot(shares, failures, 1)
            unknown = (np.abs(np.diff(failures, axis=0)).T * between / 2).T
            excess = (unknown / (OPEN_SHARE * allowed(failure))).reshape(len(between), -1)
            if excess.sum(axis=0).max() <= 1:
                return failure, np.tensordot(shares, more, 1), unknown.sum(axis=0)
            worst = excess.max(axis=1)
            for index in np.flatnonzero(worst >= worst.max() / 2):  # split each at its median
                sums = stretches[index].cumsum()
                node = nodes[index] + 1 + int(np.searchsorted(sums, sums[-1] / 2))
                found[node] = values(errors[node])


@lru_cache(maxsize=64)
def _rule(step: float, deviation: float) -> tuple[Floats, Floats]:
    """The errors in dB and their weights."""
    count = math.ceil(REACH * deviation / step)
    errors: Floats = step * np.arange(-count, count + 1.0)
    weights = np.exp(-((errors / deviation) ** 2) / 2)
    return errors, weights / weights.sum()


@lru_cache(maxsize=256)
def _kept(
    known: Callable[[str, Channel], FailureModel], combining: str, at: Channel
) -> FailureModel:
    return known(combining, at)
