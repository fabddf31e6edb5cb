"""One step of each component, as the ratio of its transition density to its stationary one.

For a unit Gaussian z, and for a power t with the gamma law of shape a (half a χ² with 2a degrees
of freedom), with q = r²:

    k(z, z') = (1 − q)^−½ · exp(−(q·z² − 2r·z·z' + q·z'²)/(2(1 − q)))       Mehler's formula
    k(t, t') = (1 − q)^−a · exp(−q(t + t')/(1 − q)) · 0F1(; a; q·t·t'/(1 − q)²)    Hardy and Hille's

Both are symmetric, and smooth everywhere. These functions return their logarithms.
"""

import math

from harq.link.fading import log_hyp0f1
from harq.numerics.arrays import Floats


def gaussian(r: float, before: Floats, after: Floats) -> Floats:
    """ln k(z, z')."""
    fresh = 1 - r**2
    return (after**2 - (after - r * before) ** 2 / fresh - math.log(fresh)) / 2


def gamma(r: float, shape: float, before: Floats, after: Floats) -> Floats:
    """ln k(t, t'), from z = √(2t) and z'."""
    fresh = 1 - r**2
    bessel = log_hyp0f1(shape, (r / fresh) ** 2 * (before * after / 2) ** 2)
    return bessel - r**2 / fresh * (before**2 + after**2) / 2 - shape * math.log(fresh)


def node_step(r: float, nats: float) -> float:
    """The spacing, in a unit Gaussian component, at which sums over it err by exp(−``nats``).

    Between two steps, a component has the deviation σ = √((1 − r²)/(1 + r²)). The trapezoid rule
    errs by exp(−2(π·σ/step)²) on such a Gaussian.
    """
    return math.pi * math.sqrt(2 / nats * (1 - r**2) / (1 + r**2))
