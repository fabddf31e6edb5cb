"""Slow answers by methods unrelated to the package's: no transform, no shared nodes."""

import itertools

import numpy as np
from scipy import special, stats


def _tanh_sinh(step):
    t = np.arange(-3.8, 3.2 + step / 2, step)
    s = np.pi * np.sinh(t)
    return special.expit(s), step * np.pi * np.cosh(t) * special.expit(s) * special.expit(-s)


def nested_quadrature(combining, channel, rho, step=1 / 32):
    """f_K for K ≤ 3, by integrating over each SNR's quantile between its singular points."""
    bits, m, kappa = channel.alphabet.bits, channel.m, channel.rice_k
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
        snr = channel.alphabet.threshold(1 / np.maximum(information, 1e-100))[0]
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


def correlated_quadrature(combining, channel, rho, step=1 / 32):
    """f_K in correlated fading, for K = 2, and for K = 3 without a line of sight.

    In units of θ/2, the next SNR over 1 − r² is a noncentral χ² given the present gain. The last
    attempt takes that law's cdf, and the ones before it are integrated between singular points.
    """
    m, r, bits = channel.m, channel.correlation, channel.alphabet.bits
    unit = 10 ** (channel.snr_db / 10) / (2 * m * (1 + channel.rice_k))
    sight, fresh = np.sqrt(2 * m * channel.rice_k), 1 - r**2
    nodes, weights = _tanh_sinh(step)

    def power_for(information):
        snr = channel.alphabet.threshold(1 / np.maximum(information, 1e-100))[0]
        return np.where(information > 0, snr / unit, 0.0)

    def limit(lengths, need, held):
        """The power below which the next attempt fails."""
        return power_for(need / lengths[0]) - held

    def failure(lengths, need, held, scale, centre):
        """Given that the next power is scale·χ²(2m, centre)."""
        top = np.clip(limit(lengths, need, held) / scale, 0, 1e7)
        if len(lengths) == 1:
            return special.chndtr(top, 2 * m, centre)
        middle = np.sqrt(centre + 2 * m)
        cuts = [0 * top, np.maximum(middle - 7, 0) ** 2, middle**2, (middle + 9) ** 2]
        if combining == "ir":
            subsets = (sum(c) for n in (1, 2) for c in itertools.combinations(lengths[1:], n))
            each = bits if np.isfinite(bits) else channel.capacity
            cuts += [limit(lengths, need - total * each, 0) / scale for total in subsets]
        end, total = np.minimum(top, cuts[3]), 0
        edges = np.sort([np.minimum(cut, end) for cut in np.broadcast_arrays(*cuts, top)], axis=0)
        for low, high in itertools.pairwise(edges):
            if np.all(low == high):
                continue
            x = np.maximum(low[..., None] + (high - low)[..., None] * nodes, 1e-200)
            mass = stats.ncx2.pdf(x, 2 * m, np.maximum(centre[..., None], 1e-200))
            power = scale * x
            gained = lengths[0] * channel.information(unit * power) * (combining == "ir")
            state = need[..., None] - gained, (held[..., None] + power) * (combining == "chase")
            later = sum(
                share * failure(lengths[1:], *state, fresh, pulled / fresh)
                for share, pulled in directions(power)
            )
            total = total + (high - low) * ((mass * later) @ weights)
        return total

    def directions(power):
        """Over the angle to the line of sight: its probability, and the next mean gain squared."""
        if not sight:
            return [(1, r**2 * power)]
        assert len(rho) == 2
        cosine, share = np.array([-1.0, 1.0]), np.ones(2)
        if m > 1 / 2:
            cosine, share = special.roots_jacobi(round(3 / step), m - 3 / 2, m - 3 / 2)
        along = np.multiply.outer(cosine, np.sqrt(power))
        share = special.softmax(sight * along + np.log(share)[:, None, None], axis=0)
        pulled = r**2 * power + 2 * r * (1 - r) * sight * along + ((1 - r) * sight) ** 2
        return zip(share, np.maximum(pulled, 0), strict=True)

    return float(failure(list(rho), np.ones(1), np.zeros(1), 1.0, np.full(1, sight**2))[0])
