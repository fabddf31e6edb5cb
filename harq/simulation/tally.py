"""The feedback played packet by packet, and the statistics of what the packets met."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from harq.link.link import Link
from harq.numerics.arrays import Floats, Result

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial(Result):
    """The result of :func:`harq.simulate`. Each interval is (low, high) at ``confidence``.

    Attributes
    ----------
    rho
        The lengths; for a policy, each attempt's mean over the packets undecoded before it.
    packets, undecoded, lost
        The packets sent, how many the receiver could not decode from the first k attempts, and
        how many were never delivered.
    failure, failure_interval
        The estimate of each f_k, with its exact (Clopper-Pearson) interval; shape (K, 2).
    outage, outage_interval
        The share of packets lost, likewise.
    throughput, throughput_interval
        Bits per symbol, with a normal-approximation interval.
    mean_attempts, mean_attempts_interval
        Attempts per packet, likewise.
    """

    rho: Floats
    packets: int
    confidence: float
    undecoded: NDArray[np.int64]
    failure: Floats
    failure_interval: Floats
    throughput: float
    throughput_interval: Interval
    mean_attempts: float
    mean_attempts_interval: Interval
    outage: float = math.nan
    outage_interval: Interval = (math.nan, math.nan)
    lost: int = -1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lost < 0:  # not given: with error-free feedback, the undecoded packets are lost
            vars(self).update(
                lost=int(self.undecoded[-1]),
                outage=float(self.failure[-1]),
                outage_interval=tuple(self.failure_interval[-1].tolist()),
            )


class Fates(NamedTuple):
    """For each packet: whether it arrived, the attempts sent, and their symbols per bit."""

    delivered: NDArray[np.bool_]
    attempts: NDArray[np.intp]
    cost: Floats


def fates(link: Link, rho: Floats, decoded_at: NDArray[np.intp], rng: np.random.Generator) -> Fates:
    """Play the sender, who goes on until it hears an ACK.

    ``decoded_at`` is the index of the first attempt after which each packet can be decoded, or K.
    ``rho`` is the lengths, or with a policy a row of them for each packet.
    """
    size, feedback = rho.shape[-1], link.feedback
    if rho.ndim == 2:
        return Fates(decoded_at < size, (rho > 0).sum(axis=1), link.costs(rho).sum(axis=1))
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
    return Fates(decoded_at < attempts, attempts, np.cumsum(link.costs(rho))[attempts - 1])


class Tally:
    """Running sums over independent packets. With a policy, ``rho`` is its longest lengths."""

    def __init__(self, link: Link, rho: Floats, rng: np.random.Generator) -> None:
        self._link, self._rho, self._rng = link, rho, rng
        self._endings = np.zeros(len(rho) + 1, np.int64)
        self._chosen: Floats | None = None
        # Sums of the products of 1, delivered, attempts and cost.
        self._products = np.zeros((4, 4))

    def add(self, decoded_at: NDArray[np.intp], rho: Floats) -> None:
        """Count a batch of packets; see :func:`fates`."""
        self._endings += np.bincount(decoded_at, minlength=len(self._endings))
        if rho.ndim == 2:
            self._chosen = rho.sum(axis=0) + (0 if self._chosen is None else self._chosen)
        rows = np.array([np.ones(len(decoded_at)), *fates(self._link, rho, decoded_at, self._rng)])
        self._products += rows @ rows.T

    def trial(self, confidence: float) -> Trial:
        """The estimates so far."""
        packets, risk = int(self._endings.sum()), 1 - confidence
        undecoded = packets - np.cumsum(self._endings[:-1])
        lost = packets - round(self._products[0, 1])
        costs, size = self._link.costs(self._rho), len(self._rho)
        throughput = self._ratio(1, 3, [(1, costs[0]), (0, costs.sum())], risk)
        mean_attempts = self._ratio(2, 0, [(size, 1), (1, 1)], risk)
        reached = np.maximum(np.append(packets, undecoded[:-1]), 1)
        return Trial(
            rho=self._rho.copy() if self._chosen is None else self._chosen / reached,
            packets=packets,
            confidence=confidence,
            undecoded=undecoded,
            failure=undecoded / packets,
            failure_interval=binomial_interval(undecoded, packets, risk),
            throughput=throughput[0],
            throughput_interval=throughput[1],
            mean_attempts=mean_attempts[0],
            mean_attempts_interval=mean_attempts[1],
            outage=lost / packets,
            outage_interval=tuple(binomial_interval(lost, packets, risk).tolist()),
            lost=lost,
        )

    def _ratio(
        self, top: int, bottom: int, extremes: list[tuple[float, float]], risk: float
    ) -> tuple[float, Interval]:
        """One sum over another, and its interval by the delta method.

        ``extremes`` has the two terms of the packets with the highest and the lowest ratio.
        """
        sums = self._products
        ratio = float(sums[0, top] / sums[0, bottom])
        squares = sums[top, top] - 2 * ratio * sums[top, bottom] + ratio**2 * sums[bottom, bottom]
        z = -float(special.ndtri(risk / 2))
        # z² imagined packets of the most extreme kind keep the interval from collapsing when that
        # kind is too rare to have been seen.
        imagined = z**2 * max((a - ratio * b) ** 2 for a, b in extremes)
        half = z * math.sqrt(max(squares, 0) + imagined) / float(sums[0, bottom])
        highest, lowest = (float(a / b) for a, b in extremes)
        return ratio, (max(ratio - half, lowest), min(ratio + half, highest))


def binomial_interval(hits: ArrayLike, count: ArrayLike, risk: float) -> Floats:
    """Clopper-Pearson limits, along a new last axis, that miss with probability ≤ ``risk``."""
    hits = np.asarray(hits, dtype=float)
    misses = np.asarray(count) - hits
    low = special.betaincinv(np.where(hits > 0, hits, 1), misses + 1, risk / 2)
    high = special.betainccinv(hits + 1, np.where(misses > 0, misses, 1), risk / 2)
    return np.stack([np.where(hits > 0, low, 0), np.where(misses > 0, high, 1)], axis=-1)
