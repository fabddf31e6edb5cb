"""From a Laplace transform to a probability.

For X ≥ 0 with L(s) = E[exp(−sX)],

    P(X < 1) ≈ Re Σ_n c_n·L(s_n),   s_n = a + 2πi·n/P,   c_n = (2/P)·filter(s_n)·exp(s_n)/s_n,

the trapezoid rule on the Bromwich line, with c_0 halved (Abate and Whitt, Queueing Systems 10,
1992). The filter is 1 up to the frequency ``cutoff``, where it falls to 0 as an error function.
Errors are counted in *nats*: n nats is an error of exp(−n). There are three:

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

from harq.failure.model import NEGLIGIBLE_NATS, Precision
from harq.failure.nodes import Spacing, origin_for
from harq.link.channel import Channel
from harq.link.modulation import Constellation
from harq.numerics.arrays import Complexes, Floats
from harq.numerics.floats import rounded_up

#: Tuned: the period P, and the longer one from PRECISE_NATS on; see :func:`period`.
PERIOD, LONG_PERIOD, PRECISE_NATS = 2.45, 3.0, 23
#: Tuned: the filter's edge is 1/EDGES of the cutoff, and at least LEAST_EDGE·√nats, which keeps
#: its blur within 2/LEAST_EDGE of the threshold: inside BLUR.
EDGES, LEAST_EDGE, BLUR = 8, 3, 0.7
#: Tuned: the terms end where the filter is below exp(−FILTER_END·nats); they also decay.
FILTER_END = 0.7
#: Tuned: the cutoff grows by SLOW_DECAY·nats/√shape deviations for a skewed law, to HIGHEST_CUTOFF.
SLOW_DECAY, HIGHEST_CUTOFF = 0.3, 2e4
#: Tuned: a deviation below this over √shape is due to the atom at saturation, not to a narrow bulk.
LEAST_QAM_DEVIATION = 0.05
#: Chosen: cutoffs and lengths are rounded up to these ratios, so that designs share their nodes.
CUTOFF_LADDER, LENGTH_LADDER = 1.15, 1.5

# Tuned: the nodes that :func:`spacing_for` asks for; :class:`Spacing` says what each one means.
#: Densities scale with FINENESS[0] + nats/FINENESS[1], and with zoom^FINENESS[2].
FINENESS = 0.25, 25, 0.7
#: per_log is the first plus PER_ROOT_M·√m. per_width is PER_WIDTH, plus the second over m^¼.
ONE_SNR, SUMMED_SNRS, PER_ROOT_M, PER_WIDTH = (5, -0.4), (3.5, 0.4), 1.2, 1.1
#: Nodes to each radian of phase at the cutoff, and to each factor e of the deficit.
PER_RADIAN, PER_DEFICIT = 0.42, 6
#: One weight is corrected for every NATS_PER_CORRECTION, and at most MOST_CORRECTED.
NATS_PER_CORRECTION, MOST_CORRECTED = 3, 10
#: The stand-in for the deficit falls short of it by the first, or by the second times the depth.
DEFICIT_SHORTFALL = 3, 0.6


class TooCostly(Exception):
    """A refinement that is optional would take too long."""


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
        root = math.sqrt(self.nats)
        return min(self.cutoff / root, max(self.cutoff / EDGES, LEAST_EDGE * root))

    @property
    def frequency(self) -> float:
        """|s| at the cutoff, which the nodes must follow."""
        return abs(complex(self.damping, self.cutoff))

    @property
    def reach(self) -> float:
        """The highest frequency that is used."""
        # What is cut off is amplified by the exp(a) of the coefficients.
        return self.cutoff + self.width * math.sqrt(
            FILTER_END * self.nats + self.damping - self.tilt
        )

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

    def complement(
        self, below: Floats, slope: Floats, terms: Complexes, bits: float
    ) -> tuple[Floats, Floats]:
        """From P(deficit < surplus) and its slopes in the lengths, to the failure and its slopes.

        ``terms`` has the c_n·L(s_n) that sum to ``below``. A longer attempt also raises the
        surplus, by ``bits``, which brings in the threshold's density, Σ s_n·c_n·L(s_n).
        """
        # The sum for X = 0 stands in for 1, so that the errors of the atom at 0 cancel.
        certainty = self.coefficients.sum().real * math.exp(self.damping)
        # That atom, of about L(a), also leaks into the density, and is taken out again.
        leak = (self.coefficients @ self.s).real / self.coefficients[0].real
        density = (terms @ self.s).real - leak * terms[..., 0].real
        return certainty - below, -slope - bits * density[:, None]


def period(nats: float) -> float:
    """P. A longer period takes more terms, but less damping and so less rounding.

    The filter blurs some probability to negative X, whose alias is amplified by exp(aP). That
    stays small for P above 1 + √2.
    """
    return PERIOD if nats < PRECISE_NATS else LONG_PERIOD


def absolute_damping(nats: float) -> float:
    """The damping a that brings the alias, at most exp(−aP), one nat below the error aimed at."""
    return (nats + 1) / period(nats)


#: A contour whose coefficients are kept for the next design.
contour = lru_cache(maxsize=256)(Contour)


def width_to_resolve(deviation: Floats, distance: Floats, nats: float) -> Floats:
    """The deviation to resolve in a distribution whose mean is ``distance`` from the threshold.

    A narrow one need not be resolved, if only the filter's blur does not reach it. The blur ends
    inside BLUR for the lowest cutoffs, and shrinks only once the cutoff is EDGES edges.
    """
    widths = np.maximum(2 + nats / 2, EDGES * LEAST_EDGE / 2 * (distance < BLUR))
    return np.maximum(deviation, distance / widths)


def cutoff_for(nats: float, deviation: float, shape: float, zoom: float) -> float:
    """The cutoff that resolves a distribution with this standard deviation.

    A Gaussian transform is below e^−nats at √(2·nats) over the deviation. That of a sum with
    few degrees of freedom (a small ``shape``) falls more slowly.
    """
    bulk = (math.sqrt(2 * nats) + SLOW_DECAY * nats / math.sqrt(shape)) / deviation
    # At least 2·nats, or the blur would reach the singular point at X = 0.
    needed = min(rounded_up(bulk + nats / 2, CUTOFF_LADDER), HIGHEST_CUTOFF)
    return max(2 * nats * max(zoom, 1), zoom * needed)


def absolute_contour(channel: Channel, deviation: float, precision: Precision) -> Contour:
    """A contour that gives an absolute error for a distribution with this deviation."""
    nats, shape = precision.absolute_nats, channel.law.shape
    if isinstance(channel.alphabet, Constellation):
        deviation = max(deviation, LEAST_QAM_DEVIATION / math.sqrt(shape))
    cutoff = cutoff_for(nats, deviation, shape, precision.zoom)
    return contour(nats, cutoff, absolute_damping(nats))


def spacing_for(
    channel: Channel, line: Contour, zoom: float, *, longest: float, attempts: int, deficit: bool
) -> Spacing:
    """Nodes that resolve exp(−s·w·V) along ``line`` for every w up to ``longest``.

    V is the information C, or with ``deficit`` the deficit b − C.
    """
    fading, longest = channel.law, rounded_up(longest, LENGTH_LADDER)
    fineness = (FINENESS[0] + line.nats / FINENESS[1]) * zoom ** FINENESS[2]
    per_log, per_width = SUMMED_SNRS if attempts > 1 else ONE_SNR
    # With deficits, anything much longer than the threshold is damped at low SNR.
    undamped = min(longest, 2 / channel.alphabet.bits) if deficit else longest
    depth = depth_for(line.frequency * longest) + 1
    shortfall = max(DEFICIT_SHORTFALL[0], DEFICIT_SHORTFALL[1] * depth) if deficit else 1
    return Spacing(
        attempts=attempts,
        corrected=min(round(1 + line.nats / NATS_PER_CORRECTION), MOST_CORRECTED),
        tail=math.exp(-line.nats - NEGLIGIBLE_NATS),
        origin=origin_for(channel, min(1.0, fading.scale, 2 / (line.frequency * undamped))),
        per_log=fineness * (per_log + PER_ROOT_M * math.sqrt(fading.m)),
        per_width=fineness * (PER_WIDTH + per_width / fading.m ** (1 / 4)),
        length=longest * shortfall,
        deficit=deficit,
        per_phase=PER_RADIAN * line.frequency,
        depth=depth,
        per_deficit=PER_DEFICIT * fineness,
    )


def depth_for(fastest: float) -> float:
    """−ln of the deficit D at which exp(i·``fastest``·D) stops turning; above 1 in any case."""
    return math.log(3 + fastest)


def powers(first: Complexes | Floats | float, ratio: Complexes, count: int) -> Complexes:
    """first·ratio^n for n < count along a new leading axis, with no further exponentials."""
    result = np.empty((count, *ratio.shape), ratio.dtype)
    result[0] = first
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(result[:more], ratio, out=result[done : done + more])
        done += more
        if done < count:
            ratio = ratio * ratio
    return result
