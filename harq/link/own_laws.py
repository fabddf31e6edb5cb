"""A user's own law of the SNR, scaled to a mean. Both kinds have the methods of a built-in law."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.parameters.own_fading import OwnFading

#: Chosen: a law's tables span the SNRs between these tails, with half their entries in its bulk.
LOW_TAIL, BULK_TAIL, HIGH_TAIL = 1e-18, 1e-3, 1e-14
#: Chosen: and no further from the mean than this factor, whatever the tails.
WIDEST = 1e40
#: Chosen: the cells over which a mean is taken, which is then good to about 1e-8.
CELLS = 1 << 16


@dataclass(frozen=True)
class Continuous:
    """A law of scipy.stats, or one that was integrated from its density."""

    own: OwnFading
    mean: float

    def cdf(self, snr: ArrayLike, attempts: ArrayLike = 1) -> Floats:
        """P(SNR < ``snr``) for one attempt."""
        with np.errstate(all="ignore"):
            return self.own.law.cdf(np.minimum(np.divide(snr, self.mean), WIDEST) * _mean(self.own))

    def cdf_slope(self, snr: Floats, attempts: ArrayLike = 1) -> Floats:
        """The derivative of :meth:`cdf`."""
        step = 1e-6 * snr
        return (self.cdf(snr + step) - self.cdf(snr - step)) / (2 * step)

    def table(self, size: int) -> tuple[Floats, Floats]:
        """About ``size`` rising SNRs from 0 on, and the cdf there."""
        snr, cdf = _table(self.own, size)
        return snr * self.mean, cdf

    def nodes(self) -> tuple[Floats, Floats]:
        """SNRs and weights that give the mean of a smooth function."""
        snr, cdf = self.table(CELLS)
        return np.sqrt(snr[1:] * snr[:-1]), np.diff(cdf)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent SNRs."""
        if _can_draw(self.own.law):
            return self.own.law.rvs(size=count, random_state=rng) * (self.mean / _mean(self.own))
        snr, cdf = self.table(CELLS)
        return np.interp(rng.random(count), cdf, snr)


@dataclass(frozen=True)
class Empirical:
    """Samples, each as likely as any other."""

    own: OwnFading
    mean: float

    def table(self, size: int) -> tuple[Floats, Floats]:
        """Each SNR twice, with the cdf before and after its step. That is exact at any size."""
        snr, weights = self.nodes()
        cdf = np.repeat(np.append(0, weights.cumsum()), 2)[:-1]
        return np.append(0, np.repeat(snr, 2)), cdf / cdf[-1]

    def nodes(self) -> tuple[Floats, Floats]:
        """The different SNRs, rising, and their shares."""
        snr, weights = _atoms(self.own)
        return snr * self.mean, weights

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Independent SNRs."""
        return rng.choice(self._linear, count)

    @cached_property
    def _linear(self) -> Floats:
        assert self.own.samples is not None
        linear = 10 ** (self.own.samples / 10)
        return linear * (self.mean / linear.mean())


def _can_draw(law: Any) -> bool:
    """Whether SciPy draws from it without solving an equation for each sample."""
    from scipy.stats import rv_continuous

    family = type(law.dist) if hasattr(law, "dist") else rv_continuous
    return family._rvs is not rv_continuous._rvs or family._ppf is not rv_continuous._ppf


@lru_cache(maxsize=16)
def _mean(own: OwnFading) -> float:
    return float(own.law.mean())


@lru_cache(maxsize=16)
def _table(own: OwnFading, size: int) -> tuple[Floats, Floats]:
    """:meth:`Continuous.table` for a mean of 1. Not every law can invert its far tails."""
    unit = Continuous(own, 1.0)
    scan = np.geomspace(1 / WIDEST, WIDEST, 2 * round(math.log(WIDEST)) + 1)
    ends = []
    for low, high in (LOW_TAIL, 1 - HIGH_TAIL), (BULK_TAIL, 1 - BULK_TAIL):
        for _ in range(2):  # the second scan finds the ends of a narrow law
            cdf = np.maximum.accumulate(np.nan_to_num(unit.cdf(scan)))
            first, last = np.searchsorted(cdf, [low + TINY, high])
            scan = np.geomspace(scan[max(first - 1, 0)], scan[min(last, len(scan) - 1)], 1000)
        ends.append(np.geomspace(scan[0], scan[-1], size // 2))
    snr = np.unique(np.concatenate([[0], *ends]))
    return snr, np.concatenate([[0], np.maximum.accumulate(unit.cdf(snr[1:-1])), [1]])


@lru_cache(maxsize=16)
def _atoms(own: OwnFading) -> tuple[Floats, Floats]:
    assert own.samples is not None
    values, counts = np.unique(own.samples, return_counts=True)
    snr, weights = 10 ** (values / 10), counts / counts.sum()
    return snr / (weights @ snr), weights
