"""Type I: f_k = P(x_l² + y_l < T_l for every l ≤ k), with T_l = 2γ(ρ_l)/θ.

The probability is carried from one attempt's region to the next. In each, y has Gauss-Jacobi
nodes, whose weight function takes the density's power at 0 and the root in X = √(T − y). The
integral over |x| < X uses one uniform grid for all attempts: what it integrates is as smooth as
the kernel, so it equals its sinc series, and each sinc is integrated exactly, by sine integrals.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from harq.arrays import Floats
from harq.channel import Channel
from harq.channel.fading import Fading
from harq.failure.closed_form import below_threshold
from harq.failure.correlated import kernels
from harq.failure.inversion import Precision
from harq.failure.numbers import OVERFLOW, TINY, rounded_up

#: Tuned: the nodes in y beyond those that the kernel and the width of the region ask for.
SPARE_NODES = 6


class _Region(NamedTuple):
    """The nodes t = y/2, and for each t and x the probability inside and its slope in T."""

    power: Floats
    weights: Floats
    slopes: Floats


def type_i(channel: Channel, rho: Floats, precision: Precision) -> tuple[Floats, Floats]:
    """f_1 … f_K, and the matrix of ∂f_k/∂ρ_l."""
    r, size, shape = channel.correlation, len(rho), channel.m - 1 / 2
    nats = precision.absolute_nats + 2
    snr, slope = channel.symbols.threshold(np.maximum(rho, math.exp(-OVERFLOW)))
    sight, reach = math.sqrt(2 * channel.m * channel.rice_k), math.sqrt(2 * nats)
    step = kernels.node_step(r, nats) / precision.zoom / 2  # a sinc series needs twice the nodes
    z = np.arange(-reach, reach + step, step)
    density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    along = np.exp(kernels.gaussian(r, z, z))

    @lru_cache(maxsize=size)
    def region(threshold: float) -> _Region:
        return _region(2 * threshold / channel.fading.scale, shape, sight + z, density, nats)

    @lru_cache(maxsize=1)
    def across(before: float, after: float) -> Floats:
        if not shape:
            return np.ones((1, 1))
        return np.exp(kernels.gamma(r, shape, region(after).power, region(before).power))

    failure, jacobian = np.empty(size), np.zeros((size, size))
    # The density over the stationary one, and then its derivative in each earlier T.
    ratios = np.ones((1, *region(snr[0]).weights.shape))
    for k in range(size):
        here = region(snr[k])
        inside = np.concatenate([ratios * here.weights, ratios[:1] * here.slopes])
        failure[k], jacobian[k, : len(inside) - 1] = inside[0].sum(), inside[1:].sum(axis=(1, 2))
        if k + 1 < size:
            ratios = across(snr[k], snr[k + 1]) @ inside[: None if precision.slopes else 1] @ along
    jacobian *= 2 * slope / channel.fading.scale
    failure[:1], jacobian[0, :1] = below_threshold(channel, rho[:1])
    return failure, jacobian


def _region(radius2: float, shape: float, x: Floats, density: Floats, nats: float) -> _Region:
    """The part of x² + y < ``radius2`` that is ever reached. Without a y, ``shape`` is 0."""
    step = x[1] - x[0]
    power, weights = np.zeros(1), np.ones(1)
    if shape:
        top = min(radius2 / 2, Fading(shape, shape, 0).highest(math.exp(-nats)))
        # Gauss nodes are nearly uniform in √y, as the kernel's width is.
        count = math.ceil(rounded_up(SPARE_NODES + math.sqrt(2 * top) / step * 3 / 4, 1.2))
        nodes, weights = _jacobi(count, shape)
        power = top * (1 + nodes) / 2
        scaled = shape * math.log(top / 2) - math.lgamma(shape) - power
        weights = weights * np.sqrt(1 - nodes) * np.exp(scaled)
    half = np.sqrt(np.maximum(radius2 - 2 * power, TINY))[:, None]
    high, low = (half - x) / step, (-half - x) / step
    inside = step / math.pi * (special.sici(math.pi * high)[0] - special.sici(math.pi * low)[0])
    edge = (np.sinc(high) + np.sinc(low)) / (2 * half)
    return _Region(power, weights[:, None] * density * inside, weights[:, None] * density * edge)


@lru_cache(maxsize=64)
def _jacobi(count: int, shape: float) -> tuple[Floats, Floats]:
    return special.roots_jacobi(count, -1 / 2, shape - 1)
