"""Type I: f_k = P(x_l² + y_l < T_l for every l ≤ k), with T_l = 2γ_l/θ and C(γ_l) = 1/ρ_l.

The components x and y, and θ, are those of :mod:`harq.failure.correlated`. For the state
u = (x, y), with the stationary density p and the kernel k of :mod:`.kernels`, the chance g_k(u)
that all earlier attempts failed is carried from one attempt's region to the next:

    g_1 = 1,   g_{k+1}(u′) = ∫_{region k} g_k(u)·k(u, u′)·p(u) du,   f_k = ∫_{region k} g_k·p du.

The integral over |x| < X = √(T − y) uses one uniform grid for all attempts: what it integrates is
as smooth as the kernel, so it equals its sinc series, and each sinc is integrated exactly, by sine
integrals. Towards y = T that integral falls as X, and its slope in T rises as 1/X. So y has
Gauss-Jacobi nodes, whose weight function takes the factor 1/X and the density's power at 0.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from harq.failure.closed_form import below_threshold
from harq.failure.correlated import kernels
from harq.failure.model import Precision
from harq.link.channel import Channel
from harq.link.fading import Fading
from harq.numerics.arrays import Floats
from harq.numerics.floats import OVERFLOW, TINY, rounded_up

#: Tuned: the nodes in y for each step of x that √y spans, and those beyond them.
NODES_PER_STEP, SPARE_NODES = 0.75, 6
#: Chosen: counts of nodes are rounded up to this ratio, so that regions share their Jacobi rule.
COUNT_LADDER = 1.2
#: Tuned: the errors of the grids' ends and steps add up, so each is made this many nats smaller.
SPARE_NATS = 2
#: Derived: y moves f_k by about (m − ½)·Σ|ln T_l| of itself, so a smaller m − ½ counts as 0.
LEAST_SHAPE = 1e-10


class _Region(NamedTuple):
    """The nodes √y, and for each of them and x the probability inside and its slope in T."""

    radius: Floats
    weights: Floats
    slopes: Floats


def type_i(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    r, size, shape = (
        channel.correlation,
        len(rho),
        channel.law.m - 1 / 2,
    )  # y/2 has this gamma shape
    shape = shape if shape > LEAST_SHAPE else 0
    nats = precision.absolute_nats + SPARE_NATS
    nonzero = np.maximum(rho, math.exp(-OVERFLOW))  # an empty attempt fails at any SNR
    snr, snr_slope = channel.alphabet.threshold(nonzero)
    mean_x, reach = math.sqrt(2 * channel.law.m * channel.rice_k), math.sqrt(2 * nats)
    step = kernels.node_step(r, nats) / precision.zoom / 2  # a sinc series needs twice the nodes
    z = np.arange(-reach, reach + step, step)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    x_kernel = np.exp(kernels.gaussian(r, z[:, None], z))

    @lru_cache(maxsize=size)
    def region(gamma: float) -> _Region:
        return _region(2 * gamma / channel.law.scale, shape, mean_x + z, density, nats)

    @lru_cache(maxsize=1)
    def y_kernel(before: float, after: float) -> Floats:
        if not shape:
            return np.ones((1, 1))
        return np.exp(kernels.gamma(r, shape, region(after).radius[:, None], region(before).radius))

    failure, jacobian = np.empty(size), np.zeros((size, size))
    # g_k and then its derivative in each earlier T, by t and x.
    g = np.ones((1, *region(snr[0]).weights.shape))
    for k in range(size):
        here = region(snr[k])
        terms = np.concatenate([g * here.weights, g[:1] * here.slopes])
        failure[k], jacobian[k, : len(terms) - 1] = terms[0].sum(), terms[1:].sum(axis=(1, 2))
        if k + 1 < size:
            g = y_kernel(snr[k], snr[k + 1]) @ terms[: None if precision.slopes else 1] @ x_kernel
    jacobian *= 2 * snr_slope / channel.law.scale  # dT/dρ
    failure[:1], jacobian[0, :1] = below_threshold(channel, rho[:1])  # f_1 has a closed form
    return failure, jacobian


def _region(limit: float, shape: float, x: Floats, density: Floats, nats: float) -> _Region:
    """The part of x² + y < ``limit`` that is ever reached. Without a y, ``shape`` is 0."""
    step = x[1] - x[0]
    power, weights = np.zeros(1), np.ones(1)
    if shape:
        top = min(limit / 2, max(Fading(shape, shape, 0).highest(math.exp(-nats)), 1))
        # Gauss nodes are nearly uniform in √y, as the kernel's width is.
        needed = SPARE_NODES + NODES_PER_STEP * math.sqrt(2 * top) / step
        count = math.ceil(rounded_up(needed, COUNT_LADDER))
        nodes, weights = _jacobi(count, -1 / 2, shape - 1)
        power = top * (1 + nodes) / 2
        scaled = shape * math.log(top / 2) - math.lgamma(shape) - power
        weights = weights * np.sqrt(1 - nodes) * np.exp(scaled)
    half = np.sqrt(np.maximum(limit - 2 * power, TINY))[:, None]
    high, low = (half - x) / step, (-half - x) / step
    inside = step / math.pi * (special.sici(math.pi * high)[0] - special.sici(math.pi * low)[0])
    edge = (np.sinc(high) + np.sinc(low)) / (2 * half)
    # An edge beyond the grid cuts nothing off. The sincs' tails would cancel there only to their
    # rounding error, which the steep threshold of a short attempt turns into a false slope.
    whole = half[:, 0] > np.abs(x).max()
    inside[whole], edge[whole] = step, 0
    weights = weights[:, None] * density
    return _Region(np.sqrt(2 * power), weights * inside, weights * edge)


_jacobi = lru_cache(maxsize=64)(special.roots_jacobi)
