"""The feedback played packet by packet, and the statistics of what the packets met."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.design import OfPlan
from harq.link.performance import Interval, Performance
from harq.link.plan import Plan
from harq.link.protocol import Protocol, used_attempts
from harq.numerics.arrays import Floats
from harq.simulation.intervals import binomial_interval, normal_quantile, ratio


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial(Performance, OfPlan):
    """The result of :func:`harq.simulate`. Each interval is (low, high) at ``confidence``.

    Attributes
    ----------
    rho
        The lengths; for a policy, each attempt's mean over the packets undecoded before it.
    packets, undecoded, lost
        The packets sent, how many the receiver could not decode from the first k attempts, and
        how many were never delivered.
    failure, late, outage
        The share undecoded after each attempt, not delivered by then, and lost. Each has its exact
        (Clopper-Pearson) ``…_interval``, of shape (K, 2) for the first two.
    throughput, mean_attempts
        Bits per symbol, and attempts per packet, each with a normal-approximation interval.
    mcs, prbs, tbs, code_blocks, base_graph
        For a grant, as in a :class:`harq.Design`.
    """

    rho: Floats
    packets: int
    confidence: float
    undecoded: NDArray[np.int64]
    failure_interval: Floats
    throughput_interval: Interval
    mean_attempts_interval: Interval
    outage_interval: Interval = (math.nan, math.nan)
    lost: int = -1
    plan: Plan | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lost < 0:  # not given: with error-free feedback, the undecoded packets are lost
            vars(self).update(
                lost=int(self.undecoded[-1]),
                outage=float(self.failure[-1]),
                outage_interval=tuple(self.failure_interval[-1].tolist()),
                late=self.failure,
                late_interval=self.failure_interval,
            )


class Fates(NamedTuple):
    """For each packet: whether it arrived, the attempts sent, and their symbols per bit."""

    delivered: NDArray[np.bool_]
    attempts: NDArray[np.intp]
    cost: Floats


def fates(
    protocol: Protocol, rho: Floats, decoded_at: NDArray[np.intp], rng: np.random.Generator
) -> Fates:
    """Play the sender, who goes on until it hears an ACK or has nothing more to send.

    ``decoded_at`` is the index of the first attempt after which each packet can be decoded, or K.
    ``rho`` is the lengths, or with a policy a row of them for each packet.
    """
    feedback, costs = protocol.feedback, protocol.costs(rho)
    if rho.ndim == 2:
        return Fates(decoded_at < rho.shape[1], (rho > 0).sum(axis=1), costs.sum(axis=1))
    size = used_attempts(rho)
    attempts = np.minimum(decoded_at + 1, size)
    if feedback.missed_nack or feedback.missed_ack:
        attempts, sending = np.ones_like(attempts), np.ones(len(attempts), bool)
        for attempt in range(size - 1):
            luck = rng.random(len(attempts))
            acknowledged = decoded_at <= attempt
            sending &= np.where(
                acknowledged, luck < feedback.missed_ack, luck >= feedback.missed_nack
            )
            attempts += sending
    return Fates(decoded_at < attempts, attempts, np.cumsum(costs)[attempts - 1])


def still_waiting(
    decoded_at: NDArray[np.intp], delivered: NDArray[np.bool_], size: int
) -> np.ndarray:
    """After each attempt: a row of the packets that are undecoded, and one of those undelivered."""
    ended = [
        np.bincount(at, minlength=size + 1)[:size] for at in (decoded_at, decoded_at[delivered])
    ]
    return len(decoded_at) - np.cumsum(ended, axis=1)


class Tally:
    """Running sums over independent packets."""

    def __init__(self, protocol: Protocol, plan: Plan, rng: np.random.Generator) -> None:
        self._protocol, self._plan, self._rho, self._rng = protocol, plan, plan.rho, rng
        self._waiting = np.zeros((2, len(plan.rho)), np.int64)
        self._chosen: Floats | None = None
        # Sums of the products of 1, delivered, attempts and cost.
        self._products = np.zeros((4, 4))

    def add(self, decoded_at: NDArray[np.intp], rho: Floats) -> None:
        """Count a batch of packets; see :func:`fates`."""
        played = fates(self._protocol, rho, decoded_at, self._rng)
        self._waiting += still_waiting(decoded_at, played.delivered, len(self._rho))
        if rho.ndim == 2:
            self._chosen = rho.sum(axis=0) + (0 if self._chosen is None else self._chosen)
        rows = np.array([np.ones(len(decoded_at)), *played])
        self._products += rows @ rows.T

    def trial(self, confidence: float) -> Trial:
        """The estimates so far."""
        packets, risk = round(self._products[0, 0]), 1 - confidence
        (undecoded, late), costs = self._waiting, self._protocol.costs(self._rho)
        throughput = self._ratio([1, 3], [(1, costs[0]), (0, costs.sum())], risk)
        mean_attempts = self._ratio([2, 0], [(used_attempts(self._rho), 1), (1, 1)], risk)
        reached = np.maximum(np.append(packets, undecoded[:-1]), 1)
        return Trial(
            rho=self._rho.copy() if self._chosen is None else self._chosen / reached,
            packets=packets,
            confidence=confidence,
            undecoded=undecoded.copy(),
            failure=undecoded / packets,
            failure_interval=binomial_interval(undecoded, packets, risk),
            late=late / packets,
            late_interval=binomial_interval(late, packets, risk),
            throughput=throughput[0],
            throughput_interval=throughput[1],
            mean_attempts=mean_attempts[0],
            mean_attempts_interval=mean_attempts[1],
            outage=int(late[-1]) / packets,
            outage_interval=tuple(binomial_interval(late[-1], packets, risk).tolist()),
            lost=int(late[-1]),
            plan=self._plan,
        )

    def _ratio(
        self, pair: list[int], extremes: list[tuple[float, float]], risk: float
    ) -> tuple[float, Interval]:
        products = self._products
        return ratio(
            products[0, pair], products[np.ix_(pair, pair)], normal_quantile(risk), extremes
        )
