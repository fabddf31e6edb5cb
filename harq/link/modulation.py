"""C(γ): the bits that a symbol carries at the SNR γ = Es/N0 on the complex channel.

Gaussian symbols carry log2(1 + γ). A constellation is an L-level PAM in each of d real
dimensions (d = 1 for BPSK, 2 for square QAM), each of which has the SNR 2γ/d. It carries

    C(γ) = b − D(γ),   b = d·log2 L,   D(γ) = d·H(X|Y),

where H(X|Y) is the equivocation of one PAM with equally likely points. Near saturation the small
quantity is the *deficit* D ≈ exp(−decay·γ), so it is computed in its own right, never as a
difference. Splines of ln(C/D) against ln γ give both to about 1e-11 relative, at any γ ≥ 0.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS

if TYPE_CHECKING:
    from scipy.interpolate import BSpline

LN2 = math.log(2)

#: Derived: below this SNR a PAM and Gaussian symbols agree to about 1e-12, since they first
#: differ in the γ⁴ term.
LINEAR_SNR = 1e-4
#: Derived: above decay·γ = 50 the deficit is below 1e-21, and its asymptote is used.
SATURATED = 50.0
#: Tuned (tests/test_channel.py): the splines' knot spacing in ln γ, and their degree.
KNOT_STEP, DEGREE = 0.05, 7
#: Derived: the midpoint rule errs by exp(−2π·a/step) on a function that is analytic within a of
#: the real axis. These steps, for the unit Gaussian and in units of 1/gap for the posterior (a =
#: π/gap), are exact to rounding. So is ending the rule NOISE_REACH deviations past the last point.
NOISE_STEP, POSTERIOR_STEP, NOISE_REACH = 0.3, 0.5, 9.0
#: An SNR that stands for "never", and is still safe to multiply.
UNREACHABLE = 1e80


class Gaussian:
    """Complex Gaussian symbols, as in the paper. They never saturate."""

    bits = math.inf

    def information(self, snr: ArrayLike) -> Floats:
        """C(γ) in bits per symbol."""
        return _shannon(snr, dimensions=2)

    def deficit(self, snr: ArrayLike) -> Floats:
        """b − C(γ) in bits per symbol."""
        return np.full(np.shape(snr), math.inf)

    def threshold(self, rho: Floats) -> tuple[Floats, Floats]:
        """The SNR at which ρ·C(γ) = 1 (huge if there is none), and its derivative in ρ."""
        return _shannon_threshold(rho, dimensions=2)


class Constellation:
    """BPSK or square QAM under coded modulation, with the methods of :class:`Gaussian`.

    Attributes
    ----------
    bits
        b, at which the information saturates.
    decay
        A quarter of the squared distance between neighbouring points of unit mean energy.
    """

    def __init__(self, levels: int, dimensions: int) -> None:
        self.levels, self.dimensions = levels, dimensions
        self.bits = dimensions * round(math.log2(levels))
        self.decay = 3 / (dimensions * (levels**2 - 1))

    def information(self, snr: ArrayLike) -> Floats:
        low = _shannon(snr, self.dimensions)
        return np.where(np.less(snr, LINEAR_SNR), low, self.bits * special.expit(self._logit(snr)))

    def deficit(self, snr: ArrayLike) -> Floats:
        low = self.bits - _shannon(snr, self.dimensions)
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
        low_snr, low_slope = _shannon_threshold(rho, self.dimensions)
        snr, slope = np.where(low, low_snr, snr), np.where(low, low_slope, slope)
        return np.where(possible, snr, UNREACHABLE), np.where(possible, slope, 0.0)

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
        gaps = np.sqrt(8 * self.decay * np.exp(log_snr))  # in deviations of the real noise
        deficit = self.dimensions * np.array([_equivocation(self.levels, gap) for gap in gaps])
        return np.log((self.bits - deficit) / deficit), log_snr

    @cached_property
    def _splines(self) -> "tuple[BSpline, BSpline]":
        from scipy.interpolate import make_interp_spline

        logit, log_snr = self._table
        return (
            make_interp_spline(log_snr, logit - self.decay * np.exp(log_snr), k=DEGREE),
            make_interp_spline(logit, log_snr, k=DEGREE),
        )


def _shannon(snr: ArrayLike, dimensions: int) -> Floats:
    """The bits of Gaussian symbols in one or two real dimensions: (d/2)·log2(1 + 2γ/d)."""
    half = dimensions / 2
    return half * np.log1p(np.divide(snr, half)) / LN2


def _shannon_threshold(rho: Floats, dimensions: int) -> tuple[Floats, Floats]:
    half = dimensions / 2
    snr = half * np.expm1(np.minimum(LN2 / (half * rho), math.log(UNREACHABLE)))
    return snr, -(1 + snr / half) * LN2 / rho**2


def _equivocation(levels: int, gap: float) -> float:
    """H(X|Y) in bits for equally likely points that lie ``gap`` apart in unit noise."""
    points = gap * (np.arange(levels) - (levels - 1) / 2)
    step = min(NOISE_STEP, POSTERIOR_STEP / gap)
    y = np.arange(step / 2, points[-1] + NOISE_REACH, step)  # the integrand is even
    distance = np.sort((y[:, None] - points) ** 2 / 2, axis=1)
    excess = distance[:, 1:] - distance[:, :1]
    odds = np.exp(-excess)
    total = odds.sum(axis=1)
    entropy = (1 + total) * np.log1p(total) + (odds * excess).sum(axis=1)
    density = np.exp(-distance[:, 0]) / math.sqrt(2 * math.pi) / levels
    return float(2 * step * (density @ entropy) / LN2)


Modulation = Gaussian | Constellation

MODULATIONS: dict[str, Modulation] = {
    "gaussian": Gaussian(),
    "bpsk": Constellation(levels=2, dimensions=1),
    "qpsk": Constellation(levels=2, dimensions=2),
    **{f"{levels**2}qam": Constellation(levels, dimensions=2) for levels in (4, 8, 16, 32)},
}
