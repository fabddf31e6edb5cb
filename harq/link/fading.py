"""The law of one attempt's SNR.

SNR = θ·χ²(2m, 2κm)/2 with θ = mean/(m(1+κ)): the κ-μ law, which is Nakagami-m at κ = 0
and Rician at m = 1. A sum of k attempts has the same θ and κ, with k·m for m. So has the sum over k
antennas.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.numerics.arrays import Floats

#: Derived: below this, so many terms of 0F1's series are exact to rounding. They are much quicker
#: than the Bessel function, which may also underflow there.
SERIES_BELOW, SERIES_TERMS = 4.0, 14
#: Derived: beyond this m it underflows further out. The series then serves to z = m²/16, where
#: its terms peak at the (m/16)th.
LARGE_M = 100


@dataclass(frozen=True)
class Fading:
    """The κ-μ distribution of the linear SNR."""

    mean: float
    m: float
    rice_k: float

    @property
    def scale(self) -> float:
        """θ, the scale of the exponential tail."""
        return self.mean / (self.m * (1 + self.rice_k))

    @property
    def shape(self) -> float:
        """mean²/variance: the m of the Nakagami law that is just as wide."""
        return self.m * (1 + self.rice_k) ** 2 / (1 + 2 * self.rice_k)

    def cdf(self, snr: ArrayLike, attempts: ArrayLike = 1) -> Floats:
        """P(the summed SNR of ``attempts`` attempts < ``snr``)."""
        m = self.m * np.asarray(attempts)
        x = np.minimum(np.asarray(snr) / self.scale, 1e9)
        if self.rice_k == 0:
            return special.gammainc(m, x)
        return special.chndtr(2 * x, 2 * m, 2 * m * self.rice_k)

    def cdf_slope(self, snr: Floats, attempts: ArrayLike = 1) -> Floats:
        """The derivative of :meth:`cdf` to 1e-7, for sums whose density formula would underflow."""
        step = 1e-6 * snr
        return (self.cdf(snr + step, attempts) - self.cdf(snr - step, attempts)) / (2 * step)

    def log_regular(self, snr: Floats) -> Floats:
        """ln(density/snr^(m−1)): the factor of the density that is smooth at 0."""
        m, x = self.m, snr / self.scale
        log = -x - m * math.log(self.scale) - math.lgamma(m)
        if self.rice_k == 0:
            return log
        return log - m * self.rice_k + log_hyp0f1(m, m * self.rice_k * x)

    def pdf(self, snr: Floats) -> Floats:
        """The density, for ``snr`` > 0."""
        return np.exp((self.m - 1) * np.log(snr) + self.log_regular(snr))

    def nodes(self) -> tuple[Floats, Floats]:
        """SNRs and weights that give the mean of a smooth function."""
        if math.isinf(self.m):
            return np.array([self.mean]), np.ones(1)
        # In ln γ the integrand is smooth and dies at both ends: the trapezoid rule is exact.
        step = min(0.15, 0.4 / math.sqrt(self.shape))
        ends = math.log(self.lowest(1e-17)), math.log(self.highest(1e-18))
        snr = np.exp(np.arange(ends[0], ends[1] + step, step))
        weights = self.pdf(snr) * snr
        return snr, weights / weights.sum()

    def highest(self, tail: float, attempts: int = 1) -> float:
        """A summed SNR that is exceeded with probability at most ``tail``."""
        if self.rice_k == 0:
            return self.scale * float(special.gammainccinv(self.m * attempts, tail))
        t = -math.log(tail)
        return attempts * self.mean + self._deviation(t, attempts) + self.scale * t

    def lowest(self, tail: float) -> float:
        """An SNR that is undercut with probability at most ``tail``."""
        central = self.scale * float(special.gammaincinv(self.m, tail))
        return max(central, self.mean - self._deviation(-math.log(tail), 1))

    def _deviation(self, t: float, attempts: int) -> float:
        # The square-root term of the Chernoff bounds on a noncentral χ² at level e^-t.
        return self.mean * math.sqrt(2 * t * attempts / self.shape)


def log_hyp0f1(m: float, z: Floats) -> Floats:
    """ln 0F1(; m; z), which overflows if it is formed before the logarithm."""
    reach, terms = (SERIES_BELOW, SERIES_TERMS) if m <= LARGE_M else (m**2 / 16, round(m / 4) + 20)
    result, small = np.empty(z.shape), z < reach
    near, root = z[small], np.sqrt(z[~small])
    series = np.zeros(len(near))
    for n in range(terms, 0, -1):
        series = (1 + series) * (near * (1 / (n * (m + n - 1))))
    result[small] = np.log1p(series)
    bessel = np.log(special.ive(m - 1, 2 * root)) + 2 * root
    result[~small] = math.lgamma(m) + (1 - m) * np.log(root) + bessel
    return result
