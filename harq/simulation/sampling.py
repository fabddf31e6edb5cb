"""Fading paths with the deep fades sampled more often.

Drawing a path is far cheaper than decoding it. So many are drawn, each with a weight w from its
source. A path is kept with a probability q and given the weight w/q (Horvitz and Thompson, JASA 47,
1952), which is unbiased for any q > 0. Let u be the least, over k, of the probability of less
information after k attempts than this path has. Then

    q = min(1, λ·w·max(1/max(u, c), floor))

gives every decade of u the same number of packets, from 1 down to c, the rarest failure sought. The
factor λ is as small as the time for drawing allows.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harq.link.channel import Channel
from harq.link.link import Link
from harq.link.plan import Coded
from harq.numerics.arrays import Floats
from harq.simulation.multipath import needs_taps
from harq.simulation.paths import Source, Tilted
from harq.simulation.tap_paths import SelectedTaps, TiltedTaps

#: Chosen: the ranks u come from the draws for this many packets, and from at least so many paths.
PILOT, LEAST_PILOT = 256, 4096
#: Chosen: the bins of information, up to MOST_PACKETS' worth.
BINS, MOST_PACKETS = 1024, 8
#: Measured: a path with this many packets' worth of information fails, even at a high code rate.
FAILING = 1.05
#: Chosen: the share of the packets that goes to the floor, which the throughput needs.
PLAIN_SHARE = 0.4
#: Chosen: the packets whose paths are drawn at once, and the most paths; they stay in the cache.
BATCH, MOST_IN_BATCH = 512, 1 << 14


def source_for(channel: Channel, plan: Coded) -> Source:
    """The source that reaches this plan's deep fades best."""
    if (layers := plan.transport.layers) > 1:
        return SelectedTaps(channel, plan)
    if needs_taps(channel, layers):
        return TiltedTaps(channel, plan)
    return (Source if channel.own_law or channel.m == np.inf else Tilted)(channel, plan)


class Sampler:
    """Weighted paths for a plan, good for its failures, and for any down to ``rarest``."""

    def __init__(
        self, combining: str, link: Link, plan: Coded, seeds: Sequence[int], rarest: float = 1.0
    ) -> None:
        self.source, self._combining = source_for(link.channel, plan), combining
        self._worth = (plan.coded_bits / plan.transport.bits).astype(np.float32)
        count = max(PILOT * self.source.most_draws, LEAST_PILOT)
        paths, weights = self.source.draw(np.random.default_rng(seeds), count)
        pilot, total = self._bins(paths), weights.sum()
        ranks = np.array([np.bincount(row, weights, BINS).cumsum() for row in pilot]) / total
        rarest = min(ranks[-1, int(FAILING * BINS / MOST_PACKETS)], rarest)
        self._rate = 1 / np.maximum(ranks, max(rarest, ranks[ranks > 0].min()))
        self._rate = np.maximum(self._rate, PLAIN_SHARE * weights @ self._rates(pilot) / total)
        self._rate /= self._rate.max()
        wanted = weights * self._rates(pilot)
        while (kept := np.minimum(wanted, 1).mean()) < 1 / self.source.most_draws:
            factor = max(1.1, 1 / self.source.most_draws / kept)
            self._rate, wanted = self._rate * factor, wanted * factor
        self.draws = 1 / kept

    def sample(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        """About ``count`` paths, and their weights."""
        found, total = [], round(count * self.draws)
        batch = min(BATCH * self.source.most_draws, MOST_IN_BATCH)
        for_paths, for_keeping = rng.spawn(2)
        for drawn in range(0, total, batch):
            paths, weights = self.source.draw(for_paths, min(batch, total - drawn))
            chance = np.minimum(weights * self._rates(self._bins(paths)), 1)
            kept = for_keeping.random(len(paths)) < chance
            found.append((paths[kept], weights[kept] / chance[kept]))
        paths, weights = map(np.concatenate, zip(*found, strict=True))
        return paths, weights

    def gathered(self, information: NDArray[np.floating]) -> NDArray[np.floating]:
        """The packets' worth of information after each attempt, from that of a coded bit."""
        gained = information * self._worth[:, None]
        combine = np.maximum if self._combining == "i" else np.add
        for k in range(1, len(gained)):
            combine(gained[k - 1], gained[k], out=gained[k])
        return gained

    def _bins(self, paths: np.ndarray) -> NDArray[np.intp]:
        gathered = self.gathered(self.source.information(paths))
        return np.minimum(gathered * (BINS / MOST_PACKETS), BINS - 1).astype(np.intp)

    def _rates(self, bins: NDArray[np.intp]) -> Floats:
        return np.max([row.take(index) for row, index in zip(self._rate, bins, strict=True)], 0)
