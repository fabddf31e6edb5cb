"""C(γ): the bits that a symbol carries at SNR γ.

Gaussian symbols carry log2(1+γ). Square M-QAM carries twice the mutual information of its
√M-PAM, and saturates at b = log2 M. Near saturation the small quantity is the *deficit*
D = b − C ≈ exp(−decay·γ), so it is computed in its own right, never as a difference.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.arrays import Floats

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

LN2 = math.log(2)

#: Below this SNR, QAM and Gaussian symbols agree to 1e-12 (they differ in the γ⁴ term).
LINEAR_SNR = 1e-4
#: Above decay·γ = 50 the deficit is below 1e-21, and its exponential asymptote is used.
SATURATED = 50.0
#: Knot spacing in ln γ, at which the splines are good to about 1e-11.
KNOT_STEP = 0.05


class Gaussian:
    """Complex Gaussian symbols, as in the paper."""

    bits = math.inf
    decay = 0.0

    def information(self, snr: ArrayLike) -> Floats:
        """C(γ) in bits per symbol."""
        return np.log1p(snr) / LN2

    def deficit(self, snr: ArrayLike) -> Floats:
        """b − C(γ) in bits per symbol."""
        return np.full(np.shape(snr), math.inf)

    def threshold(self, rho: Floats) -> tuple[Floats, Floats]:
        """The SNR at which ρ·C(γ) = 1 (huge if there is none), and its derivative in ρ."""
        snr = np.expm1(np.minimum(LN2 / rho, 200))
        return snr, -(1 + snr) * LN2 / rho**2


class Qam(Gaussian):
    """Square QAM with equally likely points, under coded modulation."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.decay = 1.5 / (2**bits - 1)

    def information(self, snr: ArrayLike) -> Floats:
        low = super().information(snr)
        return np.where(np.less(snr, LINEAR_SNR), low, self.bits * special.expit(self._logit(snr)))

    def deficit(self, snr: ArrayLike) -> Floats:
        low = self.bits - super().information(snr)
        return np.where(np.less(snr, LINEAR_SNR), low, self.bits * special.expit(-self._logit(snr)))

    def threshold(self, rho: Floats) -> tuple[Floats, Floats]:
        surplus = self.bits * rho - 1
        possible = surplus > NO_SURPLUS
        surplus = np.where(possible, surplus, 1.0)
        logit = -np.log(surplus)  # ln(C/D) at C = 1/ρ
        inverse = self._splines[1]
        inside = np.maximum(logit, inverse.t[0])
        snr = np.exp(inverse(inside))
        slope = -snr * inverse(inside, 1) * self.bits / surplus
        low = logit < inside
        low_snr, low_slope = super().threshold(rho)
        snr, slope = np.where(low, low_snr, snr), np.where(low, low_slope, slope)
        return np.where(possible, snr, 1e80), np.where(possible, slope, 0.0)

    def snr_at(self, logit: Floats) -> Floats:
        """Roughly and quickly, the SNR at which ln(C/D) = ``logit``."""
        logits, log_snr = self._table
        return np.exp(np.interp(logit, logits, log_snr) + np.minimum(logit - logits[0], 0))

    def _logit(self, snr: ArrayLike) -> Floats:
        """ln(C/D), which keeps the relative accuracy of both."""
        inside = np.clip(snr, LINEAR_SNR, SATURATED / self.decay)
        return self._splines[0](np.log(inside)) + self.decay * np.asarray(snr)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """ln(C/D) and ln γ at the knots."""
        first, last = math.log(LINEAR_SNR), math.log(SATURATED / self.decay)
        log_snr = np.linspace(first, last, round((last - first) / KNOT_STEP))
        snr = np.exp(log_snr)
        deficit = np.array([2 * _pam_equivocation(2 ** int(self.bits / 2), g) for g in snr])
        return np.log((self.bits - deficit) / deficit), log_snr

    @cached_property
    def _splines(self) -> "tuple[BSpline, BSpline]":
        from scipy.interpolate import make_interp_spline

        logit, log_snr = self._table
        return (
            make_interp_spline(log_snr, logit - self.decay * np.exp(log_snr), k=7),
            make_interp_spline(logit, log_snr, k=7),
        )


#: Lengths whose symbols hold at most 1 + NO_SURPLUS packets never decode. The margin keeps
#: five attempts of ρ = 0.1 with QPSK from succeeding by a rounding error.
NO_SURPLUS = 1e-13


def _pam_equivocation(levels: int, snr: float) -> float:
    """H(X|Y) in bits for equally likely PAM points of mean power ``snr`` in unit noise."""
    gap = math.sqrt(12 * snr / (levels**2 - 1))
    points = gap * (np.arange(levels) - (levels - 1) / 2)
    # The integrand is even, and analytic within π/gap of the real axis, so the midpoint
    # rule with this step is exact to rounding.
    step = min(0.3, 0.5 / gap)
    y = np.arange(step / 2, points[-1] + 9, step)
    distance = np.sort((y[:, None] - points) ** 2 / 2, axis=1)
    excess = distance[:, 1:] - distance[:, :1]
    odds = np.exp(-excess)
    total = odds.sum(axis=1)
    entropy = (1 + total) * np.log1p(total) + (odds * excess).sum(axis=1)
    density = np.exp(-distance[:, 0]) / math.sqrt(2 * math.pi) / levels
    return float(2 * step * (density @ entropy) / LN2)


MODULATIONS: dict[str, Gaussian] = {
    "gaussian": Gaussian(),
    "qpsk": Qam(2),
    "16qam": Qam(4),
    "64qam": Qam(6),
    "256qam": Qam(8),
}
