"""The two estimators that every sampled figure uses: of a ratio of sums, and of a probability.

Over independent units with the terms (x, y) and weights w, the ratio r = Σ w·x/Σ w·y has, to first
order (the delta method), the variance

    Σ w²·(x − r·y)² / (Σ w·y)².
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.link.performance import Interval
from harq.numerics.arrays import Floats


def ratio(
    sums: Floats, products: Floats, quantile: float, extremes: ArrayLike = (), weight: float = 1.0
) -> tuple[float, Interval]:
    """r and its interval, from Σ w·(x, y) and the matrix Σ w²·(x, y)ᵀ(x, y).

    ``extremes`` has rows (x, y) of units that can occur, among them those of the least and the
    greatest ratio. quantile² imagined ones of the mean ``weight`` then keep the interval from
    collapsing when such units are too rare to have been seen.
    """
    value = float(sums[0] / sums[1])
    residual, possible = np.array([1, -value]), np.reshape(extremes, (-1, 2))
    imagined = quantile * weight * np.abs(possible @ residual).max(initial=0)
    half = quantile * math.sqrt(max(residual @ products @ residual, 0) + imagined**2) / sums[1]
    bounds = possible[:, 0] / possible[:, 1] if len(possible) else np.array([0, math.inf])
    return value, (float(max(value - half, bounds.min())), float(min(value + half, bounds.max())))


def ratio_of_batches(top: Floats, bottom: Floats, confidence: float) -> tuple[float, Interval]:
    """:func:`ratio` over a few long stretches of dependent samples (batch means)."""
    terms, count = np.array([top, bottom]), len(top)
    if count == 1:
        return float(top[0] / bottom[0]), (0.0, math.inf)
    student = special.stdtrit(count - 1, (1 + confidence) / 2) * math.sqrt(count / (count - 1))
    return ratio(terms.sum(axis=1), terms @ terms.T, student)


def normal_quantile(risk: float) -> float:
    """The deviations that a two-sided interval spans each way, to miss with this probability."""
    return -float(special.ndtri(risk / 2))


def binomial_interval(hits: ArrayLike, count: ArrayLike, risk: float) -> Floats:
    """Clopper-Pearson limits, along a new last axis, that miss with probability ≤ ``risk``."""
    hits = np.asarray(hits, dtype=float)
    misses = np.asarray(count) - hits
    low = special.betaincinv(np.where(hits > 0, hits, 1), misses + 1, risk / 2)
    high = special.betainccinv(hits + 1, np.where(misses > 0, misses, 1), risk / 2)
    return np.stack([np.where(hits > 0, low, 0), np.where(misses > 0, high, 1)], axis=-1)
