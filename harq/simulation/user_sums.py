"""A rule's figures, from the sums over the packets of each user.

The packets of one user share fades and reports, so their losses come in bursts. Users are
independent, though, so the intervals come from the scatter between them.

Much of that scatter is explained by *controls*, whose true means are known to be 0: how much better
than average the user's channel and its reports were, and how far its offset moved. The users are
weighted so that the controls' weighted means are 0 too. That is the regression estimator of control
variates (Lavenberg and Welch, Management Science 27, 1981), and its variance is what the regression
leaves unexplained.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from harq.link.feedback import Feedback
from harq.link.performance import Interval, Performance
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.link.rule import Rule
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.simulation.endings import FEW_EVENTS, RISK, Endings

#: Chosen: a regression on the controls needs this many users, or it would fit their noise.
USERS_FOR_CONTROLS = 30
#: Chosen: a target counts as reached within this share of it.
NEAR_TARGET = 0.05


class Channels(NamedTuple):
    """The users of a run: their seeds, how many a batch has, and the slots that each plays."""

    seeds: tuple[int, ...]
    users: int
    slots: int


class Regression:
    """The regression on some ``controls``, by user, whose known means have this ``covariance``.

    Attributes
    ----------
    weights
        The weight of each user. Their mean is 1.
    """

    def __init__(self, controls: Floats, covariance: Floats) -> None:
        users, means, scales = len(controls), controls.mean(axis=0), controls.std(axis=0)
        # A mean that is far from 0 would make the regression extrapolate.
        usable = (np.abs(means) < scales / 2) & (users >= USERS_FOR_CONTROLS)
        self._centred = (controls - means)[:, usable] / scales[usable]
        self._covariance = covariance[np.ix_(usable, usable)] / np.outer(*[scales[usable]] * 2)
        self._solver = np.linalg.pinv(self._centred, rtol=1e-4)
        weights = np.maximum(1 - users * (means[usable] / scales[usable]) @ self._solver, 0)
        self.weights = weights / weights.mean()
        self.freedom = users - 1 - int(usable.sum())

    def variance(self, terms: Floats) -> float:
        """The variance of the weighted sum of these terms, one for each user."""
        users, slopes = len(terms), self._solver @ terms
        residuals = terms - terms.mean() - self._centred @ slopes
        unexplained = users / self.freedom * residuals @ residuals
        return float(unexplained + users**2 * slopes @ self._covariance @ slopes)

    def margin(self, terms: Floats, risk: float) -> float:
        """The error that their weighted sum exceeds with the probability ``risk``."""
        return float(special.stdtrit(self.freedom, 1 - risk / 2)) * math.sqrt(self.variance(terms))

    def ratio(self, top: Floats, bottom: Floats, risk: float) -> tuple[float, float]:
        """The ratio of two weighted sums, and its margin by the delta method."""
        value = float(self.weights @ top / (self.weights @ bottom))
        return value, self.margin((top - value * bottom) / (self.weights @ bottom), risk)


@dataclass(frozen=True)
class UserSums(Endings):
    """The endings of a closed loop. A row is a user, or in a very long run several.

    Attributes
    ----------
    packets, bits
        By row and ending: the packets, and the bits that the throughput counts of them.
    symbols
        By row, ending and attempt: the symbols that the attempt takes if it is sent.
    controls, covariance
        As for a :class:`Regression`.
    mcs_packets
        The packets of each MCS index.
    feedback, channels
        What the loop was played with, and what it takes to meet the same channels again.
    """

    packets: Floats
    bits: Floats
    symbols: Floats
    controls: Floats
    covariance: Floats
    mcs_packets: Floats
    feedback: Feedback
    channels: Channels

    @classmethod
    def of(cls, packets: Floats, controls: Floats, covariance: Floats, **more: Any) -> "UserSums":
        """The sums with these fields, from which those of :class:`Endings` follow."""
        count, weight = packets.sum(axis=0), Regression(controls, covariance).weights @ packets
        more |= {"packets": packets, "controls": controls, "covariance": covariance}
        return cls(count, weight, weight, np.sign(count), **more)

    @property
    def regression(self) -> Regression:
        """What takes the users' luck out of the figures."""
        return Regression(self.controls, self.covariance)

    def solution(self, plan: Plan, protocol: Protocol) -> Solution:
        assert isinstance(plan, Rule)
        shares = tuple((self.mcs_packets / self.mcs_packets.sum()).tolist())
        rho = self.symbols.sum(axis=(0, 1)) / self.bits.sum()
        played = replace(plan, mcs_share=shares, reached=self._reaches(plan.target_bler), rho=rho)
        return super().solution(played, protocol)

    def performance(self, protocol: Protocol, rho: Floats, risk: float = RISK) -> Performance:
        heard = replace(protocol.feedback, control_symbols=self.feedback.control_symbols)
        if heard != self.feedback:
            raise InputError("a rule's outer loop hears the feedback: evaluate it with the new one")
        found, (delivered, cost) = super().performance(protocol, rho, risk), self.terms(protocol)
        value, margin = self.regression.ratio(delivered, cost, risk)
        margin = math.hypot(margin, self._unseen * self.bits.sum() / self.symbols[:, :, 0].sum())
        interval = max(value - margin, 0), value + margin
        return replace(
            found, throughput=value, throughput_interval=interval, throughput_error=margin
        )

    def terms(self, protocol: Protocol) -> tuple[Floats, Floats]:
        """By row: the bits that are delivered, and the symbols that are sent."""
        outage = np.array([protocol.outage(row) for row in self.undecoded])
        sent = np.array([protocol.sent(row) for row in self.undecoded])
        control = protocol.feedback.control_symbols * self.symbols.any(axis=(0, 1))
        cost = np.einsum("uek,ek->u", self.symbols, sent) + self.packets @ sent @ control
        return self.bits @ (1 - outage), cost

    def ratio(self, top: Floats, bottom: Floats, risk: float = RISK) -> Interval:
        value, margin = self.regression.ratio(self.packets @ top, self.packets @ bottom, risk)
        each = top / bottom
        margin = math.hypot(margin, self._unseen * np.ptp(each))
        return float(max(value - margin, each.min())), float(min(value + margin, each.max()))

    @property
    def _unseen(self) -> float:
        """The share of the packets that a few bursts would take, where nearly all ended alike.

        The scatter between the users does not show those.
        """
        others = np.count_nonzero(np.delete(self.packets, self.count.argmax(), axis=1).sum(axis=1))
        return float(FEW_EVENTS * self.burst / (1 + others / FEW_EVENTS) / self.count.sum())

    def _beta(self, share: Floats, rest: Floats) -> tuple[float, float]:
        """As for independent packets, with a user's burst of events in place of one packet."""
        hits, misses = self.packets @ share, self.packets @ rest
        bursts, extra = np.minimum(hits, 1).sum(), hits.max()
        extra += max(self.burst - extra, 0) / (1 + bursts / FEW_EVENTS)
        total = self.weight.sum() + extra
        mean, other = (self.weight @ share + extra) / total, self.weight @ rest / total
        squares = self.regression.variance(hits * other - misses * mean) + (extra * other) ** 2
        size = mean * other * total**2 / max(squares, np.finfo(float).tiny)
        return mean * size, other * size

    def _reaches(self, target: float) -> bool:
        """Whether the share of NACKs that the loop heard may be near this target."""
        feedback = self.feedback
        heard = np.where(self.undecoded[:, 0], 1 - feedback.missed_nack, feedback.missed_ack)
        low, high = self.interval(heard, RISK / 10)
        slack = NEAR_TARGET * min(target, 1 - target)
        if np.count_nonzero(self.mcs_packets) == 1:  # the loop has no other MCS to turn to
            low = high = float(self.weight @ heard / self.weight.sum())
        return low - slack <= target <= high + slack
