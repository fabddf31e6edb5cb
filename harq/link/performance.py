"""What a plan achieves on a link, whether it was computed or sampled."""

import math
import typing
from dataclasses import dataclass, field
from typing import Any

from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats, Result

Interval = tuple[float, float]
#: An estimate says nothing if its interval ends this many times higher. One event among plain
#: packets gives a factor of 5.6.
VAGUE = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class Performance(Result):
    """The metrics, each with an estimated error or an interval. What does not apply is None.

    Attributes
    ----------
    failure
        f_k, the probability that the receiver cannot decode the packet from the first k attempts.
    throughput
        η, delivered bits per symbol sent.
    outage
        The probability that a packet is lost: f_K, and more if NACKs are missed.
    mean_attempts
        The mean number of attempts that a packet takes.
    late
        For each k, the probability that a packet is not delivered within k attempts.
    failure_error, throughput_error
        Estimated absolute errors.
    accurate
        Whether those errors meet the documented target. If not, a warning was issued.
    packets, confidence
        Where the metrics are sampled: the packets played, and the coverage of the intervals.
    failure_interval, throughput_interval, outage_interval, mean_attempts_interval, late_interval
        There, (low, high) for each figure.
    """

    failure: Floats
    throughput: float = math.nan
    outage: float = math.nan
    mean_attempts: float = math.nan
    late: Floats | None = field(default=None, repr=False)
    failure_error: Floats | None = field(default=None, repr=False)
    throughput_error: float | None = field(default=None, repr=False)
    accurate: bool = True
    packets: int | None = None
    confidence: float | None = field(default=None, repr=False)
    failure_interval: Floats | None = field(default=None, repr=False)
    throughput_interval: Interval | None = field(default=None, repr=False)
    outage_interval: Interval | None = field(default=None, repr=False)
    mean_attempts_interval: Interval | None = field(default=None, repr=False)
    late_interval: Floats | None = field(default=None, repr=False)


def only_bounded(value: Any, high: Any) -> Any:
    """Whether an estimated probability lies so far below its upper bound that only that counts."""
    return high > VAGUE * value


class Sample(typing.Protocol):
    """The packets that were decoded for a result."""

    @property
    def failure(self) -> Floats:
        """The estimate of f_1 … f_K."""

    def performance(self, protocol: Protocol, rho: Floats) -> Performance:
        """The metrics and their intervals, for attempts of these lengths under this protocol."""
