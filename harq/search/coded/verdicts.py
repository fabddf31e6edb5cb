"""What played packets say of a design's limits, and how many packets it takes to say it.

A limit is met if the upper end of its interval is, and is missed if the lower end is. Suppose that
a play would see N events of equal weight at the limit. The square root of their number has the
deviation ½. So a design at the share (1 − (z + z')/(2√N))² of the limit shows an upper end of z
deviations below it, unless it is unlucky by z' more.
"""

import math
from typing import NamedTuple

import numpy as np

from harq.numerics.arrays import Floats
from harq.search.problem import Constraints
from harq.simulation.endings import FEW_EVENTS, Endings
from harq.simulation.intervals import normal_quantile

#: Tuned (tests/scans/coded.py): z', which also covers the noise of the prediction.
UNLUCKY = 1.8
#: Derived: with no event the upper end is at 4 to 6 of them, so the limit must be worth more.
LEAST_EVENTS = 6
#: Chosen: fewer attempts will confirm a limit if they are expected to keep to this share of it.
AMPLE = 0.2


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
    found = {}
    for row, bound, name in zip(*constraints, strict=True):
        most = max(float(row.sum()), np.finfo(float).tiny)
        shares = np.minimum(_if_stopped(endings, row) / most, 1)
        low, high = most * endings.falling(shares, 2 * risk)[-1]
        found[name] = Load(low, float(row @ endings.failure[: len(row)]), high, float(bound))
    return found


def packets_per_event(constraints: Constraints, expected: Endings) -> dict[str, float]:
    """For each limit, the packets that make N = 1, from the ``expected`` endings of one."""
    found = {}
    for row, bound, name in zip(*constraints, strict=True):
        shares = _if_stopped(expected, row)
        values = expected.weight @ shares
        if bound > 0 and values[-1] > 0:
            spreads = (expected.square @ shares**2 / values)[_enough(values, bound)]
            found[name] = float(min(*spreads, expected.burst * row.sum()) / bound)
    return found


def fewest_packets(constraints: Constraints, expected: Endings) -> float:
    """The fewest packets whose intervals can confirm every limit, whatever their weights.

    An interval allows for one imagined failure, which weighs as much as 1/(1 + c·N/FEW_EVENTS)
    plain packets if a share c of the N packets fail. The limit must be worth LEAST_EVENTS of those.
    """
    needed = [LEAST_EVENTS * each for each in packets_per_event(constraints, expected).values()]
    for row, bound, _ in zip(*constraints, strict=True):
        shares = _if_stopped(expected, row)
        values = expected.weight @ shares
        if bound > 0 and values[-1] > 0:
            failing = (expected.count @ (shares > 0))[_enough(values, bound)].max()
            plain = LEAST_EVENTS * expected.burst * row.sum() / bound
            needed.append(2 * plain / (1 + math.sqrt(1 + 4 * plain * failing / FEW_EVENTS)))
    return max(needed, default=0.0)


def _enough(values: Floats, bound: float) -> np.ndarray:
    """The numbers of attempts after which these loads can confirm a limit."""
    return np.logical_or(values < AMPLE * bound, values == values[-1])


def _if_stopped(endings: Endings, row: Floats) -> Floats:
    """By ending and j: the load if nothing were decoded after attempt j, which can only add to it.

    So a load that is too rare to be seen is confirmed by fewer attempts.
    """
    attempts = np.arange(len(row))
    return endings.undecoded[:, np.minimum.outer(attempts, attempts)] @ row


def safe_share(events: float, risk: float) -> float:
    """The share of a limit at which a design is likely to be confirmed."""
    root = math.sqrt(max(events, LEAST_EVENTS))
    return (1 - (normal_quantile(2 * risk) + UNLUCKY) / 2 / root) ** 2
