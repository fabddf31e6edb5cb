"""The failure when a packet's mean SNR errs by a Gaussian δ in dB: another model's mean over δ.

The mean is a trapezoid rule. Its error falls as exp(−2π²w²/h²) with the step h, where w is the
width in dB over which the integrand changes. Mild fading makes w small and the nodes many, but
most of them then tell nothing: every failure falls as δ rises, so two nodes bound all those
between them. A stretch is split only while those bounds matter.

Under samples the failure is a staircase in δ, and halving a uniform step would gain little. The
nodes then lie very close, and the splitting finds the steps that matter. Each stretch errs on its
own, so the error is the root of the summed squares of their bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from harq.failure.model import ENOUGH, SAFETY, FailureModel, Precision, Resolved, Target, Traits
from harq.failure.traits import traits_of
from harq.link.channel import Channel
from harq.link.plan import Solution
from harq.link.policy import Policy
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats

#: The documented accuracy, beside that of the model at a known SNR.
AVERAGED = Target(1e-4, 1e-4, 1e-2)
#: Chosen: the bounds are held to that relative error down to this failure, for a plot's sake.
LEAST_FAILURE = 1e-12
#: Derived: beyond this many deviations the Gaussian has less than 1e-16.
REACH = 8.3
#: Derived: 10/ln 10, and the deviation in dB of the SNR is about this over √shape.
DECIBELS = 10 / math.log(10)
#: Tuned: the step in units of w, with which the rule errs by about 1e-7; and that for an own law,
#: whose density may jump.
STEP, OWN_STEP = 0.9, 0.4
#: Chosen: the most halvings of that step, and the most nodes that a mean evaluates.
HALVINGS, MOST_NODES = 7, 4000
#: Chosen: steps lower than this are as good as smooth.
LOW_STEP = 2e-4
#: Chosen: over a staircase, the step of the rule in units of the deviation, and the model's zoom.
FINE_STEP, FINE_ZOOM = 2e-5, 4.0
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
        def aim(failure: Floats) -> Floats:
            relative = AVERAGED.relative * np.maximum(failure, LEAST_FAILURE)
            return np.minimum(relative, within + ENOUGH * failure) / SAFETY

        if self._at(0.0).traits.step > LOW_STEP:
            return self._over_steps(rho[rho > 0], within).taken(np.cumsum(rho > 0) - 1)
        values = cache(lambda error: self._at(error).resolve(rho, within)[:2])
        step = self._step(len(rho))
        failure = self._mean(values, step, aim)[0]
        for _ in range(HALVINGS):
            coarse, step = failure, step / 2
            failure, inner, unknown = self._mean(values, step, aim)
            error = SAFETY * np.abs(failure - coarse) + unknown
            if AVERAGED.settles(failure, error, within):
                break
        return AVERAGED.judged(failure, error + inner)

    def _over_steps(self, rho: Floats, within: float) -> Resolved:
        precision = Precision(ENOUGH, zoom=FINE_ZOOM, slopes=False)
        failure, _, unknown = self._mean(
            lambda error: self._at(error)(rho, precision),
            FINE_STEP * self.channel.snr_error_db,
            lambda f: np.minimum(AVERAGED.allowed(f), within + ENOUGH * f) / SAFETY / OPEN_SHARE,
            order=2,
        )
        return AVERAGED.judged(failure, 2 * unknown + ENOUGH * failure)

    def assess_policy(self, policy: Policy, protocol: Protocol) -> Solution:
        from harq.failure.policy import mean_outcome, resolved_outcome, solution_of

        errors, weights = _rule(self._step(policy.attempts) / 2, self.channel.snr_error_db)
        errors, weights = errors[weights > LEAST_WEIGHT], weights[weights > LEAST_WEIGHT]
        channels = map(self.channel.with_error, errors)
        fine, coarse = zip(*(resolved_outcome(c, policy, protocol) for c in channels), strict=True)
        # The coarser outcome has every other node, and so the error of the rule as well.
        both = mean_outcome(fine, weights), mean_outcome(coarse[::2], weights[::2])
        return solution_of(policy, protocol, *both)

    def _at(self, error: float) -> FailureModel:
        model = _kept(self.known, self.combining, self.channel.with_error(error))
        return model.smoothed if self.smooth else model

    def _step(self, size: int) -> float:
        """In dB. The attempts that a packet has narrow its failure, as does mild fading."""
        fading = DECIBELS / math.sqrt(max(self.traits.shape, 1) * 2 ** math.ceil(math.log2(size)))
        step = STEP if self.traits.familiar else OWN_STEP
        return step / math.hypot(1 / fading, 1 / self.channel.snr_error_db)

    def _mean(
        self, values: Values, step: float, allowed: Callable[[Floats], Floats], order: int = 1
    ) -> tuple[Floats, Floats, Floats]:
        """The means of the failures and of what comes with them, and what the bounds leave open.

        That is the norm of this ``order`` over the stretches.
        """
        errors, weights = _rule(step, self.channel.snr_error_db)
        before = np.append(0, weights.cumsum())
        found = {len(errors) // 2: values(0.0)}
        nothing, no_more = (np.zeros_like(part) for part in found[len(errors) // 2])
        # Beyond the two ends every attempt fails, or none does.
        found |= {-1: (nothing + 1, no_more), len(errors): (nothing, no_more)}
        while True:
            nodes = np.array(sorted(found))
            firsts, ends = nodes[:-1] + 1, nodes[1:]
            between = before[ends] - before[firsts]
            shares = (np.append(between, 0) + np.append(0, between)) / 2
            shares[1:-1] += weights[nodes[1:-1]]
            failures, more = (np.array([found[node][part] for node in nodes]) for part in (0, 1))
            failure = np.tensordot(shares, failures, 1)
            bounds = (np.abs(np.diff(failures, axis=0)).T * between / 2).T
            unknown, wanted = np.linalg.norm(bounds, order, axis=0), OPEN_SHARE * allowed(failure)
            if np.all(unknown <= wanted) or len(found) > MOST_NODES:
                return failure, np.tensordot(shares, more, 1), unknown
            worst = (bounds / wanted * (unknown > wanted)).reshape(len(between), -1).max(axis=1)
            medians = np.searchsorted(before, before[firsts] + between / 2) - 1
            for node in np.clip(medians, firsts, ends - 1)[worst >= worst.max() / 2].tolist():
                found[node] = values(errors[node])


@lru_cache(maxsize=8)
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
