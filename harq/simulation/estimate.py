"""A design's figures on the real code, each with an interval.

A packet *ends* in one of K + 1 ways: decoded at attempt 1 … K, or never. Every figure is a ratio of
weighted sums over the endings, with the feedback's effect in closed form.

A probability gets the beta interval with that mean and variance, after one more imagined packet on
the side of each limit. With equal weights that is about Clopper and Pearson's interval; compare Fay
and Feuer, Statistics in Medicine 16 (1997).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from harq.link.link import Link
from harq.link.performance import Performance
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress
from harq.simulation.coded import SHARE_BITS, in_shares, transceiver_for
from harq.simulation.intervals import normal_quantile, ratio
from harq.simulation.sampling import Sampler

#: The probability that an interval misses.
RISK = 0.05
#: Chosen: the packets decoded by default at up to REFERENCE_BITS. Longer packets get fewer, by this
#: power of their cost.
PACKETS, REFERENCE_BITS, FEWER = 100_000, 1000, 0.55
#: Measured: decoding costs about as much as sending this many coded bits for each of the packet's.
DECODING_COST = 30
#: Tuned (tests/scans/coded.py): with this many events, the imagined one has half a mean weight more
#: than the heaviest seen. With none, all that can be said is what a plain sample would say.
FEW_EVENTS = 3


@dataclass(frozen=True)
class Endings:
    """By ending: the packets, and the sum, sum of squares and largest of their weights."""

    count: Floats
    weight: Floats
    square: Floats
    heaviest: Floats

    def ratio(self, top: Floats, bottom: Floats) -> tuple[float, float]:
        """The limits of the ratio of two sums, given each ending's terms."""
        terms, weight = np.array([top, bottom]), self.weight.sum() / self.count.sum()
        products, z = terms * self.square @ terms.T, normal_quantile(RISK)
        return ratio(terms @ self.weight, products, z, terms.T, weight)[1]

    def interval(self, share: Floats, risk: float = RISK) -> tuple[float, float]:
        """The limits of a probability, given its value for each ending."""
        return 1 - self._upper(1 - share, risk / 2), self._upper(share, risk / 2)

    def _upper(self, share: Floats, risk: float) -> float:
        total, events = self.weight.sum(), self.count @ (share > 0)
        if not self.weight @ (1 - share):
            return 1.0
        extra = (self.heaviest * share).max()
        extra += max(total / self.count.sum() - extra, 0) / (1 + events / FEW_EVENTS)
        mean = (self.weight @ share + extra) / (total + extra)
        squares = self.square @ (share - mean) ** 2 + (extra * (1 - mean)) ** 2
        variance = squares / (total + extra) ** 2
        size = mean * (1 - mean) / variance
        return float(special.betainccinv(mean * size, (1 - mean) * size, risk))

    @property
    def undecoded(self) -> Floats:
        """For each ending, the row of its f_k: 1 before the attempt that decodes it."""
        return np.tri(len(self.count), len(self.count) - 1, -1)

    @property
    def failure(self) -> Floats:
        """The estimate of f_1 … f_K."""
        return np.minimum(self.weight @ self.undecoded / self.weight.sum(), 1)


def affordable(link: Link, symbols: NDArray[np.int64], packets: float = PACKETS) -> int:
    """``packets``, or fewer where each is costly."""
    assert link.packet_bits
    cost = link.packet_bits + symbols.sum() * link.channel.alphabet.bits / DECODING_COST
    return int(packets * min(2 * REFERENCE_BITS / (cost + REFERENCE_BITS), 1) ** FEWER)


def measure(
    combining: str,
    link: Link,
    symbols: NDArray[np.int64],
    packets: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> Endings:
    """Decode about this many packets."""
    transceiver = transceiver_for(combining, link, symbols)
    sampler, each = Sampler(combining, link, symbols, seeds), SHARE_BITS // transceiver.block.bits
    shares, size = -(-packets // each), len(symbols) + 1

    def play(_: int, rng: np.random.Generator) -> Floats:
        snr, weights = sampler.sample(rng, max(packets // shares, 50))
        ending, heaviest = transceiver.play(snr, rng), np.zeros(size)
        np.maximum.at(heaviest, ending, weights)
        return np.array([*(np.bincount(ending, weights**n, size) for n in range(3)), heaviest])

    found = np.array(list(in_shares(play, shares, seeds, progress)))
    count, weight, square = found[:, :3].sum(axis=0)
    return Endings(count, weight, square, found[:, 3].max(axis=0))


def performance_of(protocol: Protocol, rho: Floats, endings: Endings) -> Performance:
    """What these endings say. The estimated errors are the longer sides of the intervals."""
    failure, undecoded = endings.failure, endings.undecoded
    late = np.array([protocol.late(row) for row in undecoded])
    costs = np.array([protocol.sent(row) @ protocol.costs(rho) for row in undecoded])
    attempts = np.array([protocol.mean_attempts(rho, row) for row in undecoded])
    interval = np.array([endings.interval(column) for column in undecoded.T])
    throughput = endings.ratio(1 - late[:, -1], costs)
    failure_error = np.abs(interval - failure[:, None]).max(axis=1)
    metrics = protocol.metrics(rho, failure, failure_error)
    metrics["throughput_error"] = max(abs(end - metrics["throughput"]) for end in throughput)
    return Performance(
        failure=failure,
        failure_error=failure_error,
        packets=int(endings.count.sum()),
        confidence=1 - RISK,
        failure_interval=interval,
        late_interval=np.array([endings.interval(column) for column in late.T]),
        throughput_interval=throughput,
        outage_interval=endings.interval(late[:, -1]),
        mean_attempts_interval=endings.ratio(attempts, np.ones(len(attempts))),
        **metrics,
    )
