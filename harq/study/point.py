"""What is computed and stored for one point."""

from typing import Any, NamedTuple

import numpy as np

from harq.channel import Channel
from harq.search import optimize
from harq.study.grid import Point


class Variable(NamedTuple):
    """A variable of the dataset. Units follow UDUNITS, where a symbol is a plain count."""

    long_name: str
    units: str
    by_attempt: bool = False


VARIABLES = {
    "throughput": Variable("throughput, in delivered bits per symbol", "bit"),
    "residual_throughput": Variable("residual throughput, 1 - throughput/capacity", "1"),
    "outage": Variable("probability that a packet is lost", "1"),
    "mean_attempts": Variable("mean number of attempts", "1"),
    "throughput_error": Variable("estimated absolute error of the throughput", "bit"),
    "accurate": Variable("whether the estimated errors meet the documented target", "1"),
    "capacity": Variable("ergodic mutual information, in bits per symbol", "bit"),
    "rho": Variable("redundancy, in symbols per bit", "bit-1", True),
    "rho_normalized": Variable("normalised redundancy, rho times capacity", "1", True),
    "rate": Variable("rate of the attempt, in bits per symbol", "bit", True),
    "failure": Variable("probability of being undecoded after the attempt", "1", True),
    "failure_error": Variable("estimated absolute error of the failure probability", "1", True),
}


def channel_of(point: Point) -> Channel:
    """The point's channel."""
    return Channel(point.snr_db, point.m, point.rice_k, point.modulation)


def solve(point: Point) -> dict[str, Any]:
    """The value of every variable at one point."""
    channel = channel_of(point)
    design = optimize(point.scheme, channel, point.K, max_outage=point.max_outage)
    values = {name: getattr(channel if name == "capacity" else design, name) for name in VARIABLES}
    for name, value in values.items():
        if not np.isfinite(value).all():
            raise ArithmeticError(f"{name} is {value} at {point}")
    return values
