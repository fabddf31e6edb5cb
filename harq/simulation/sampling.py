"""Fading paths with the deep fades sampled more often.

Drawing a path is a thousand times cheaper than decoding it. So many are drawn from the true law,
and each is kept with a probability q and given the weight 1/q (Horvitz and Thompson, JASA 47,
1952). That is unbiased for any q > 0, whatever the fading. Let u be the least, over k, of the
share of paths that have less information after k attempts than this one. Then

    q = min(1, c/u),  and at least a floor,

gives every decade of u the same number of packets, from 1 down to c, the rarest failure sought.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from harq.link.link import Link
from harq.nr.pam import bit_information
from harq.numerics.arrays import Floats
from harq.simulation.fading import draw_paths

#: Chosen: the bit information is tabulated from this ln γ to that, in this many steps a unit.
LOG_SNRS, STEPS = (-16, 12), 200
#: Chosen: the paths that fix the ranks u, and the bins of information up to MOST_PACKETS' worth.
PILOT, BINS, MOST_PACKETS = 1 << 17, 1024, 8
#: Tuned (tests/scans/coded.py): a path with this many packets' worth of information may well fail.
DOUBTFUL = 1.25
#: Chosen: the share of the packets that goes to the floor, which the throughput needs.
PLAIN_SHARE = 0.4
#: Chosen: the most paths drawn for each one kept; drawing then costs about as much as decoding.
MOST_DRAWS = 400
#: Chosen: the paths drawn at once, which keeps them in the processor's cache.
BATCH = 1 << 14


def information(link: Link, snr: Floats) -> Floats:
    """The mean information of a coded bit at each linear SNR, from 0 to 1."""
    table = _table(int(link.channel.alphabet.bits))
    index = (np.log(snr.astype(np.float32) + np.finfo(np.float32).tiny) - LOG_SNRS[0]) * STEPS
    return table.take((index + 0.5).astype(np.intp), mode="clip")


@cache
def _table(bits_per_symbol: int) -> Floats:
    from scipy.interpolate import PchipInterpolator

    knots = np.linspace(*LOG_SNRS, 4 * (LOG_SNRS[1] - LOG_SNRS[0]) + 1)
    spline = PchipInterpolator(knots, [bit_information(bits_per_symbol, x) for x in np.exp(knots)])
    return np.clip(spline(np.linspace(*LOG_SNRS, STEPS * (LOG_SNRS[1] - LOG_SNRS[0]) + 1)), 0, 1)


class Sampler:
    """Weighted paths for a design with these ``symbols``, good for failures down to ``rarest``."""

    def __init__(
        self,
        combining: str,
        link: Link,
        symbols: NDArray[np.int64],
        seeds: Sequence[int],
        rarest: float = 1.0,
    ) -> None:
        assert link.packet_bits
        self._link, self._combining = link, combining
        self._bins = symbols * link.channel.alphabet.bits / link.packet_bits * BINS / MOST_PACKETS
        self._chance, self.draws = np.ones((len(symbols), BINS)), 1.0
        if np.isinf(link.channel.m):
            return
        pilot = self._gathered(
            draw_paths(link.channel, np.random.default_rng(seeds), PILOT, len(symbols))
        )
        ranks = np.array([np.bincount(row, minlength=BINS).cumsum() + 1 for row in pilot]) / PILOT
        least = np.take_along_axis(ranks, pilot, axis=1).min(axis=0)
        c = min(ranks[-1, int(DOUBTFUL * BINS / MOST_PACKETS)], rarest)
        while True:
            floor = PLAIN_SHARE * np.minimum(c / least, 1).mean()
            self.draws = 1 / np.clip(c / least, floor, 1).mean()
            if self.draws <= MOST_DRAWS:
                break
            c *= 1.2
        self._chance = np.clip(c / ranks, floor, 1)

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """About ``count`` rows of linear SNRs, and their weights."""
        paths, weights, total = [], [], round(count * self.draws)
        for drawn in range(0, total, BATCH):
            snr = draw_paths(self._link.channel, rng, min(BATCH, total - drawn), len(self._bins))
            bins = self._gathered(snr)
            chance = np.max(
                [row.take(index) for row, index in zip(self._chance, bins, strict=True)], 0
            )
            kept = rng.random(len(snr)) < chance
            paths.append(snr[kept])
            weights.append(1 / chance[kept])
        return np.concatenate(paths), np.concatenate(weights)

    def _gathered(self, snr: Floats) -> NDArray[np.intp]:
        """The bin of each path's information after each attempt, with a row for each attempt."""
        gained = information(self._link, snr.T.copy()) * self._bins[:, None]
        combine = np.maximum if self._combining == "i" else np.add
        for k in range(1, len(gained)):
            combine(gained[k - 1], gained[k], out=gained[k])
        return np.minimum(gained, BINS - 1).astype(np.intp)
