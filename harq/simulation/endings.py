"""A design's figures on the real code, each with an interval.

A packet *ends* in one of K + 1 ways: decoded at attempt 1 … K, or never. Every figure is a ratio of
weighted sums over the endings, with the feedback's effect in closed form.

A probability gets the beta interval with that mean and variance, after one more imagined packet on
the side of each limit. With equal weights that is about Clopper and Pearson's interval; compare Fay
and Feuer, Statistics in Medicine 16 (1997).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from harq.link.performance import Performance
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.simulation.intervals import normal_quantile, ratio

#: The probability that an interval misses.
RISK = 0.05
#: Tuned (tests/scans/coded.py): with this many events, the imagined one has half a mean weight more
#: than the heaviest seen. With none, all that can be said is what a plain sample would say.
FEW_EVENTS = 3


@dataclass(frozen=True)
class Endings:
    """By ending: the packets, and the sum, sum of squares and largest of their weights.

    ``burst`` is the most packets that one event can take with it.
    """

    count: Floats
    weight: Floats
    square: Floats
    heaviest: Floats
    burst: float = field(default=1.0, kw_only=True)

    def ratio(self, top: Floats, bottom: Floats, risk: float = RISK) -> tuple[float, float]:
        """The limits of the ratio of two sums, given each ending's terms."""
        terms, weight = np.array([top, bottom]), self.weight.sum() / self.count.sum()
        products, z = terms * self.square @ terms.T, normal_quantile(risk)
        return ratio(terms @ self.weight, products, z, terms.T, weight)[1]

    def interval(self, share: Floats, risk: float = RISK) -> tuple[float, float]:
        """The limits of a probability, given its value for each ending."""
        low = special.betaincinv(*self._beta(1 - share, share)[::-1], risk / 2)
        high = special.betainccinv(*self._beta(share, 1 - share), risk / 2)
        happened, missed = self.weight @ share, self.weight @ (1 - share)
        return float(low) if happened else 0.0, float(high) if missed else 1.0

    def falling(self, shares: Floats, risk: float = RISK) -> Floats:
        """The limits of probabilities that never rise, given a column of values for each.

        One that is too rare to be seen is still below those before it.
        """
        low, high = np.transpose([self.interval(share, risk) for share in shares.T])
        return np.column_stack([low, np.minimum.accumulate(high)])

    def _beta(self, share: Floats, rest: Floats) -> tuple[float, float]:
        """The beta law of a probability, with one imagined event. ``rest`` is 1 − ``share``."""
        total, events = self.weight.sum(), self.count @ (share > 0)
        extra = (self.heaviest * share).max()
        extra += max(total / self.count.sum() - extra, 0) / (1 + events / FEW_EVENTS)
        # Either may be too near 1 to give the other by subtraction.
        mean, other = np.array([self.weight @ share + extra, self.weight @ rest]) / (total + extra)
        squares = self.square @ (share * other - rest * mean) ** 2 + (extra * other) ** 2
        size = mean * other * (total + extra) ** 2 / max(squares, np.finfo(float).tiny)
        return mean * size, other * size

    @property
    def undecoded(self) -> Floats:
        """For each ending, the row of its f_k: 1 before the attempt that decodes it."""
        return np.tri(len(self.count), len(self.count) - 1, -1)

    @property
    def failure(self) -> Floats:
        """The estimate of f_1 … f_K."""
        return np.minimum(self.weight @ self.undecoded / self.weight.sum(), 1)

    def solution(self, plan: Plan, protocol: Protocol) -> Solution:
        """The plan that these packets were played with, and its performance."""
        return Solution(plan, self.performance(protocol, plan.rho), sample=self)

    def performance(self, protocol: Protocol, rho: Floats, risk: float = RISK) -> Performance:
        """What these endings say. The estimated errors are the longer sides of the intervals."""
        failure, undecoded = self.failure, self.undecoded
        late = np.array([protocol.late(row) for row in undecoded])
        costs = np.array([protocol.sent(row) @ protocol.costs(rho) for row in undecoded])
        attempts = np.array([protocol.mean_attempts(rho, row) for row in undecoded])
        interval, late_interval = self.falling(undecoded, risk), self.falling(late, risk)
        throughput = self.ratio(1 - late[:, -1], costs, risk)
        failure_error = np.abs(interval - failure[:, None]).max(axis=1)
        metrics = protocol.metrics(rho, failure, failure_error)
        metrics["throughput_error"] = max(abs(end - metrics["throughput"]) for end in throughput)
        return Performance(
            failure=failure,
            failure_error=failure_error,
            packets=int(self.count.sum()),
            confidence=1 - risk,
            failure_interval=interval,
            late_interval=late_interval,
            throughput_interval=throughput,
            outage_interval=(float(late_interval[-1, 0]), float(late_interval[-1, 1])),
            mean_attempts_interval=self.ratio(attempts, np.ones(len(attempts)), risk),
            **metrics,
        )
