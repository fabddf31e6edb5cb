"""From a Laplace transform to a probability.

For X ≥ 0 with L(s) = E[exp(−sX)],

    P(X < 1) ≈ Re Σ_n c_n·L(s_n),   s_n = a + 2πi·n/P,   c_n = (2/P)·filter(s_n)·exp(s_n)/s_n,

the trapezoid rule on the Bromwich line, with c_0 halved. It has three errors:

- aliasing, exp(−aP)·P(X < 1 + P), which the damping a controls;
- rounding, about 1e-16·exp(a)·L(a), which limits a;
- smoothing: the low-pass filter blurs the threshold. That is harmless where the distribution
  is smooth around 1 on the scale 1/cutoff, whatever it does elsewhere.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.channel.modulation import Constellation
from harq.failure.nodes import Spacing, origin_for
from harq.failure.numbers import rounded_up


@dataclass(frozen=True)
class Precision:
    """Aim at an error of ``tolerance·max(f, floor)``; ``zoom`` scales every resolution.

    Without ``slopes`` a model may save the work of the Jacobian, which then means nothing.
    """

    tolerance: float
    floor: float = 1.0
    zoom: float = 1.0
    slopes: bool = True

    @property
    def relative_nats(self) -> float:
        """−ln of the relative error aimed at."""
        return -math.log(self.tolerance)

    @property
    def absolute_nats(self) -> float:
        """−ln of the absolute error aimed at, short of what rounding allows."""
        return min(-math.log(self.tolerance * self.floor), 30.0)

    absolute = absolute_nats


@dataclass(frozen=True)
class Contour:
    """The points s_n and their coefficients.

    Attributes
    ----------
    nats
        −ln of the error aimed at.
    cutoff
        The frequency at which the filter is ½.
    damping
        a, the real part of every s_n.
    tilt
        The filter blurs the distribution as weighted by exp(−tilt·X). With 0 the error is
        absolute; near the saddle point of exp(s)·L(s) it is relative.
    """

    nats: float
    cutoff: float
    damping: float
    tilt: float = 0.0

    @property
    def width(self) -> float:
        """The width of the filter's edge; its blur is exp(−(width·distance/2)²)."""
        return min(self.cutoff / math.sqrt(self.nats), max(self.cutoff / 8, 3 * self.nats**0.5))

    @property
    def reach(self) -> float:
        """The highest frequency that is used."""
        # What is cut off is amplified by the exp(a) of the coefficients.
        return self.cutoff + self.width * math.sqrt(0.7 * self.nats + self.damping - self.tilt)

    @property
    def step(self) -> float:
        """2π/P."""
        return 2 * math.pi / period(self.nats)

    @cached_property
    def s(self) -> Complexes:
        """The points s_n."""
        return self.damping + 1j * self.step * np.arange(math.ceil(self.reach / self.step) + 1)

    @cached_property
    def coefficients(self) -> Complexes:
        """c_n·exp(−a); the caller supplies exp(a), which alone may overflow."""
        frequency = (self.s - self.tilt) / 1j
        edges = [special.erf((self.cutoff + x) / self.width) for x in (frequency, -frequency)]
        passed = (edges[0] + edges[1]) / (2 * math.erf(self.cutoff / self.width))
        c = self.step / math.pi * passed * np.exp(1j * self.s.imag) / self.s
        c[0] /= 2
        return c

    @cached_property
    def certainty(self) -> float:
        """What the sum gives for X = 0. Subtracting from it, not from 1, cancels its errors."""
        return float(self.coefficients.sum().real * math.exp(self.damping))

    def density(self, terms: Complexes) -> Floats:
        """The density at the threshold, from terms c_n·L(s_n) along the last axis.

        Probability at X = 0 leaks into the sum. Its share, about L(a), is taken out again.
        """
        leak = (self.coefficients @ self.s).real / self.coefficients[0].real
        return (terms @ self.s).real - leak * terms[..., 0].real


def period(nats: float) -> float:
    """P. A longer period takes more terms, but less damping and so less rounding.

    The filter blurs some probability to negative X, whose alias is amplified by exp(aP). That
    stays small for P above 1 + √2.
    """
    return 2.45 if nats < 23 else 3.0


@lru_cache(maxsize=256)
def contour(nats: float, cutoff: float, damping: float, tilt: float = 0.0) -> Contour:
    """A contour whose coefficients are kept for the next design."""
    return Contour(nats, cutoff, damping, tilt)


def width_to_resolve(deviation: Floats, distance: Floats, nats: float) -> Floats:
    """The deviation to resolve in a distribution whose mean is ``distance`` from the threshold.

    A narrow one need not be resolved, if only the filter's blur does not reach it. The blur ends
    at 2/3 for the lowest cutoffs, and then stays there until the cutoff is 8 widths.
    """
    return np.maximum(deviation, distance / np.maximum(2 + nats / 2, 12 * (distance < 0.7)))


def cutoff_for(nats: float, deviation: float, shape: float, zoom: float) -> float:
    """The cutoff that resolves a distribution with this standard deviation.

    A Gaussian transform is below e^−nats at √(2·nats) over the deviation. That of a sum with
    few degrees of freedom (a small ``shape``) falls more slowly.
    """
    bulk = (math.sqrt(2 * nats) + 0.3 * nats / math.sqrt(shape)) / deviation
    return max(2 * nats * max(zoom, 1), zoom * min(rounded_up(bulk + 0.5 * nats, 1.15), 2e4))


def absolute_contour(channel: Channel, deviation: float, precision: Precision) -> Contour:
    """A contour that gives an absolute error for a distribution with this deviation."""
    nats, shape = precision.absolute_nats, channel.fading.shape
    if isinstance(channel.symbols, Constellation):
        # A deviation smaller than this is due to the atom at saturation, not to a narrow bulk.
        deviation = max(deviation, 0.05 / math.sqrt(shape))
    cutoff = cutoff_for(nats, deviation, shape, precision.zoom)
    return contour(nats, cutoff, (nats + 1) / period(nats))


def spacing_for(
    channel: Channel, line: Contour, zoom: float, *, longest: float, attempts: int, deficit: bool
) -> Spacing:
    """Nodes that resolve exp(−s·w·V) along ``line`` for every w up to ``longest``.

    V is the information C, or with ``deficit`` the deficit b − C.
    """
    fading, bits = channel.fading, channel.symbols.bits
    fineness = (0.25 + line.nats / 25) * zoom**0.7
    frequency = abs(complex(line.damping, line.cutoff))
    longest = rounded_up(longest, 1.5)
    # With deficits, anything much longer than the threshold is damped at low SNR.
    origin = min(
        1.0, fading.scale, 2 / (frequency * (min(longest, 2 / bits) if deficit else longest))
    )
    depth = math.log(3 + frequency * longest) + 1
    return Spacing(
        attempts=attempts,
        corrected=min(round(1 + line.nats / 3), 10),
        tail=math.exp(-line.nats - 3),
        origin=origin_for(channel, origin),
        per_log=fineness * ((3.5 if attempts > 1 else 5) + 1.2 * math.sqrt(fading.m)),
        per_width=fineness * (1.1 + (0.4 if attempts > 1 else -0.4) / fading.m**0.25),
        # The nodes follow a stand-in for the deficit, which falls further short of it with depth.
        length=longest * (max(3, 0.6 * depth) if deficit else 1),
        deficit=deficit,
        per_phase=frequency * 0.42,
        depth=depth,
        per_deficit=6 * fineness,
    )


def powers(first: Complexes | Floats | float, ratio: Complexes, count: int) -> Complexes:
    """first·ratio^n for n < count along a new leading axis, with no further exponentials."""
    result = np.empty((count, *ratio.shape), complex)
    result[0] = first
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(result[:more], ratio, out=result[done : done + more])
        done += more
        if done < count:
            ratio = ratio * ratio
    return result


apparent_deviation = width_to_resolve
