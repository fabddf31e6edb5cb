"""A rule's figures, from the sums over the packets of each user.

The packets of one user share fades and reports, so their losses come in bursts. Users are
independent, though, so the intervals come from the scatter between them.

Most of the scatter of the throughput is the luck of each user's channel. The *controls* are sums
over the true capacity at the user's reports, whose means are known. What a linear regression on
them explains is taken out of the estimate and of its variance (control variates; Lavenberg and
Welch, Management Science 27, 1981).
"""

import math
from dataclasses import dataclass, replace
from typing import Any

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
from harq.simulation.intervals import ratio_of_batches

#: Chosen: a regression on the controls needs this many users, or it would fit their noise.
USERS_FOR_CONTROLS = 30
#: Chosen: a target counts as reached within this share of it.
NEAR_TARGET = 0.05


@dataclass(frozen=True)
class UserSums(Endings):
    """The endings of a closed loop. A row is a user, or in a very long run several.

    Attributes
    ----------
    packets, bits
        By row and ending: the packets, and the bits that the throughput counts of them.
    symbols
        By row, ending and attempt: the symbols that the attempt takes if it is sent.
    controls, control_variance
        By row: the sum over its packets of each control, less its mean. And the covariance of the
        error in those means.
    mcs_packets
        The packets of each MCS index.
    burst
        The most packets that one fade or one report can cost a user.
    feedback
        What the loop was played with.
    channels
        What it takes to meet the same channels again.
    """

    packets: Floats
    bits: Floats
    symbols: Floats
    controls: Floats
    control_variance: Floats
    mcs_packets: Floats
    burst: float
    feedback: Feedback
    channels: Any

    def solution(self, plan: Plan, protocol: Protocol) -> Solution:
        assert isinstance(plan, Rule)
        shares = tuple((self.mcs_packets / self.mcs_packets.sum()).tolist())
        rho = self.symbols.sum(axis=(0, 1)) / self.bits.sum()
        played = replace(plan, mcs_share=shares, reached=self._reaches(plan.target_bler), rho=rho)
        return super().solution(played, protocol)

    def _reaches(self, target: float) -> bool:
        """Whether the share of NACKs that the loop heard may be near this target."""
        feedback = self.feedback
        heard = np.where(self.undecoded[:, 0], 1 - feedback.missed_nack, feedback.missed_ack)
        low, high = self.interval(heard, RISK / 100)
        slack = NEAR_TARGET * min(target, 1 - target)
        return low - slack <= target <= high + slack

    def performance(self, protocol: Protocol, rho: Floats, risk: float = RISK) -> Performance:
        if (
            replace(protocol.feedback, control_symbols=self.feedback.control_symbols)
            != self.feedback
        ):
            raise InputError("a rule's outer loop hears the feedback: evaluate it with the new one")
        found = super().performance(protocol, rho, risk)
        delivered, cost = self.terms(protocol)
        value, (low, high) = self.corrected(delivered, cost, risk)
        if found.outage_interval and not delivered.any():  # a burst might yet get through
            high = (1 - found.outage_interval[0]) * self.bits.sum() / cost.sum()
        return replace(
            found,
            throughput=value,
            throughput_interval=(low, high),
            throughput_error=max(high - value, value - low),
        )

    def terms(self, protocol: Protocol) -> tuple[Floats, Floats]:
        """By row: the bits that are delivered, and the symbols that are sent."""
        outage = np.array([protocol.outage(row) for row in self.undecoded])
        sent = np.array([protocol.sent(row) for row in self.undecoded])
        control = protocol.feedback.control_symbols * self.symbols.any(axis=(0, 1))
        cost = np.einsum("uek,ek->u", self.symbols, sent) + self.packets @ sent @ control
        return self.bits @ (1 - outage), cost

    def corrected(self, top: Floats, bottom: Floats, risk: float) -> tuple[float, Interval]:
        """The ratio of two sums over the rows, and its interval, without the channels' luck."""
        rows = len(top)
        if rows < USERS_FOR_CONTROLS:
            return ratio_of_batches(top, bottom, 1 - risk)
        terms, centred = np.column_stack([top, bottom]), self.controls - self.controls.mean(axis=0)
        slopes = np.linalg.lstsq(centred, terms - terms.mean(axis=0), rcond=1e-6)[0]
        top, bottom = (terms - self.controls @ slopes).T
        value = max(float(top.sum() / bottom.sum()), 0)
        slope, freedom = slopes @ [1, -value], rows - 1 - len(slopes)
        variance = rows / freedom * np.sum((top - value * bottom) ** 2)
        variance += self.packets.sum() ** 2 * slope @ self.control_variance @ slope
        half = special.stdtrit(freedom, 1 - risk / 2) * math.sqrt(variance) / bottom.sum()
        return value, (max(value - half, 0), value + half)

    def ratio(self, top: Floats, bottom: Floats, risk: float = RISK) -> Interval:
        return ratio_of_batches(self.packets @ top, self.packets @ bottom, 1 - risk)[1]

    def _beta(self, share: Floats, rest: Floats) -> tuple[float, float]:
        """As for independent packets, with a user's burst of events in place of one packet."""
        hits, misses = self.packets @ share, self.packets @ rest
        bursts, extra = np.minimum(hits, 1).sum(), hits.max()
        extra += max(self.burst - extra, 0) / (1 + bursts / FEW_EVENTS)
        total = self.packets.sum() + extra
        mean, other = (hits.sum() + extra) / total, misses.sum() / total
        squares = np.sum((hits * other - misses * mean) ** 2) + (extra * other) ** 2
        size = mean * other * total**2 / max(squares, np.finfo(float).tiny)
        return mean * size, other * size
