"""What played packets say of a design's limits, and how many packets it takes to say it.

A limit is met if the upper end of its interval is, and is missed if the lower end is. Suppose that
a play would see N events of equal weight at the limit. The square root of their number has the
deviation ½. So a design at the share (1 − (z + z')/(2√N))² of the limit shows an upper end of z
deviations below it, unless it is unlucky by z' more.
"""

import math
from typing import NamedTuple

import numpy as np

from harq.search.problem import Constraints
from harq.simulation.endings import Endings
from harq.simulation.intervals import normal_quantile

#: Tuned (tests/scans/coded.py): z', which also covers the noise of the prediction.
UNLUCKY = 1.8
#: Derived: with no event the upper end is at 4 to 7 of them, so the limit must be worth more.
LEAST_EVENTS = 8


class Load(NamedTuple):
    """What a limit bounds, less the part that even a perfect link has."""

    low: float
    value: float
    high: float
    bound: float

    @property
    def met(self) -> bool:
        return self.high <= self.bound

    @property
    def missed(self) -> bool:
        return self.low > self.bound or self.bound <= 0  # an attempt can always fail


def loads(constraints: Constraints, endings: Endings, risk: float) -> dict[str, Load]:
    """The load of each limit. Either end is wrong with the probability ``risk``."""
    found, size = {}, constraints.rows.shape[1]
    # A packet that is undecoded after attempt j is taken to stay so, which can only add to a load.
    stopped = endings.undecoded[:, np.minimum.outer(np.arange(size), np.arange(size))]
    for row, bound, name in zip(*constraints, strict=True):
        most = max(float(row.sum()), np.finfo(float).tiny)
        low, high = most * endings.falling(np.minimum(stopped @ row / most, 1), 2 * risk)[-1]
        found[name] = Load(low, float(row @ endings.failure[:size]), high, float(bound))
    return found


def packets_per_event(constraints: Constraints, expected: Endings) -> dict[str, float]:
    """For each limit, the packets that make N = 1, from the ``expected`` endings of one."""
    found = {}
    for row, bound, name in zip(*constraints, strict=True):
        share = expected.undecoded[:, : len(row)] @ row
        if bound > 0 and (load := expected.weight @ share) > 0:
            found[name] = float(expected.square @ share**2 / load / bound)
    return found


def safe_share(events: float, risk: float) -> float:
    """The share of a limit at which a design is likely to be confirmed."""
    root = math.sqrt(max(events, LEAST_EVENTS))
    return (1 - (normal_quantile(2 * risk) + UNLUCKY) / 2 / root) ** 2
