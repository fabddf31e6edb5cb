"""Slow answers by methods unrelated to the package's: no transform, no shared nodes."""

import itertools

import numpy as np
from scipy import special


def _tanh_sinh(step):
    t = np.arange(-3.8, 3.2 + step / 2, step)
    s = np.pi * np.sinh(t)
    return special.expit(s), step * np.pi * np.cosh(t) * special.expit(s) * special.expit(-s)


def nested_quadrature(combining, channel, rho, step=1 / 32):
    """f_K for K ≤ 3, by integrating over each SNR's quantile between its singular points."""
    bits, m, kappa = channel.symbols.bits, channel.m, channel.rice_k
    scale = 10 ** (channel.snr_db / 10) / (m * (1 + kappa))
    nodes, weights = _tanh_sinh(step)
    chase = combining == "chase"

    def cdf(snr):
        x = np.clip(snr / scale, 0, 1e7)
        return special.chndtr(2 * x, 2 * m, 2 * m * kappa) if kappa else special.gammainc(m, x)

    def quantile(p):
        p = np.clip(p, 1e-200, 1 - 1e-16)
        if kappa:
            return scale * special.chndtrix(p, 2 * m, 2 * m * kappa) / 2
        return scale * special.gammaincinv(m, p)

    def snr_for(information):
        snr = channel.symbols.threshold(1 / np.maximum(information, 1e-100))[0]
        return np.where(information > 0, snr, 0.0)

    def failure(lengths, need, held):
        first, rest = lengths[0], lengths[1:]
        if not rest:
            return cdf(snr_for(need / first) - held)
        levels = [0 * need, need / first]
        if np.isfinite(bits) and chase:
            levels += [(need - r * bits) / (first - r) for r in rest if r < first]
        elif np.isfinite(bits):
            subsets = (c for n in (1, 2) for c in itertools.combinations(rest, n))
            levels += [(need - sum(c) * bits) / first for c in subsets]
        else:  # not singular, but where a short attempt's share changes fastest
            levels += [(need - sum(rest) * channel.capacity) / first]
        edges = np.sort([cdf(snr_for(np.minimum(c, need / first)) - held) for c in levels], axis=0)
        total = 0
        for low, high in itertools.pairwise(edges):
            snr = held[..., None] + quantile(low[..., None] + (high - low)[..., None] * nodes)
            left = need[..., None] - (first - rest[0] * chase) * channel.information(snr)
            total = total + (high - low) * (failure(rest, left, snr * chase) @ weights)
        return total

    lengths = sorted(rho, reverse=chase)
    return float(failure(lengths, np.ones(1), np.zeros(1))[0])
