"""The protocol played packet by packet, with confidence intervals."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from harq import limits
from harq.arrays import Floats, frozen
from harq.channel import Channel
from harq.lengths import check_design
from harq.simulation.receiver import Receiver, draw_snr, generator

#: Packets in flight at once, which bounds the memory.
BATCH = 1 << 15


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """The result of :func:`harq.simulate`. Each interval is (low, high) at ``confidence``.

    Attributes
    ----------
    packets, undecoded
        The packets sent, and how many were still undecoded after each attempt.
    failure, failure_interval
        The estimate of each f_k, with its exact (Clopper-Pearson) interval; shape (K, 2).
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
    throughput_interval: tuple[float, float]
    mean_attempts: float
    mean_attempts_interval: tuple[float, float]

    @property
    def outage(self) -> float:
        """The share of packets lost."""
        return float(self.failure[-1])

    @property
    def outage_interval(self) -> tuple[float, float]:
        """The interval of ``outage``."""
        return float(self.failure_interval[-1, 0]), float(self.failure_interval[-1, 1])


def simulate(
    combining: str,
    channel: Channel,
    rho: ArrayLike,
    *,
    packets: int = 1_000_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> Trial:
    """Estimate a design's metrics by sending packets over random SNRs.

    Parameters
    ----------
    combining, channel, rho
        As for :func:`harq.evaluate`.
    packets
        How many packets to send. Memory does not grow with it.
    seed
        The same seed gives the same result.
    confidence
        The probability that each interval covers the true value.
    """
    combining, lengths = check_design(combining, channel, rho)
    packets = int(limits.COUNT.check("packets", packets))
    confidence = limits.CONFIDENCE.check("confidence", confidence)
    rng, receiver = generator(seed), Receiver(combining, channel, lengths)

    undecoded = np.zeros(len(lengths), np.int64)
    for sent in range(0, packets, BATCH):
        memory = receiver.empty(min(BATCH, packets - sent))
        for attempt in range(len(lengths)):
            memory = memory[~receiver.receive(memory, attempt, draw_snr(channel, rng, len(memory)))]
            undecoded[attempt] += len(memory)

    # A packet ends in one of K + 1 ways: decoded at attempt 1 … K, or lost.
    endings = -np.diff(undecoded, prepend=packets, append=0)
    attempts = np.minimum(np.arange(len(endings)), len(lengths) - 1)
    delivered = np.arange(len(endings)) < len(lengths)
    throughput = _ratio(endings, delivered.astype(float), np.cumsum(lengths)[attempts], confidence)
    mean_attempts = _ratio(endings, attempts + 1.0, np.ones(len(endings)), confidence)
    undecoded.flags.writeable = False
    return Trial(
        rho=frozen(lengths),
        packets=packets,
        confidence=confidence,
        undecoded=undecoded,
        failure=frozen(undecoded / packets),
        failure_interval=frozen(binomial_interval(undecoded, packets, 1 - confidence)),
        throughput=throughput[0],
        throughput_interval=throughput[1],
        mean_attempts=mean_attempts[0],
        mean_attempts_interval=mean_attempts[1],
    )


def binomial_interval(hits: ArrayLike, count: int, risk: float) -> Floats:
    """Clopper-Pearson limits, along a new last axis, that miss with probability ≤ ``risk``."""
    hits = np.asarray(hits, dtype=float)
    low = special.betaincinv(np.maximum(hits, 1), count - hits + 1, risk / 2)
    high = special.betainccinv(hits + 1, np.maximum(count - hits, 1), risk / 2)
    return np.stack([np.where(hits > 0, low, 0), np.where(hits < count, high, 1)], axis=-1)


def _ratio(
    counts: NDArray[np.int64], top: Floats, bottom: Floats, confidence: float
) -> tuple[float, tuple[float, float]]:
    """Σ top / Σ bottom over the packets, and its interval by the delta method."""
    ratio = float((counts @ top) / (counts @ bottom))
    z = float(special.ndtri((1 + confidence) / 2))
    residual = top - ratio * bottom
    # z² imagined packets of the most extreme kind keep the interval from collapsing when that
    # kind is too rare to have been seen.
    variance = counts @ residual**2 + z**2 * np.abs(residual).max() ** 2
    half = z * math.sqrt(variance) / float(counts @ bottom)
    possible = top / bottom
    return ratio, (
        max(ratio - half, float(possible.min())),
        min(ratio + half, float(possible.max())),
    )
