"""Random SNRs on a flat channel.

One antenna's SNR is γ̄·χ²(2m, 2κm)/(2m(1 + κ)). The χ² is x² + y, with x the Gaussian component
along the line of sight and y the power of the 2m − 1 components across it. From one attempt to
the next, each scattered component becomes r times itself plus √(1 − r²) times a fresh one. Each
antenna is drawn on its own, and their SNRs add.
"""

import math

import numpy as np

from harq.link.channel import Channel
from harq.numerics.arrays import Floats
from harq.simulation.receiver import Source


def draw_snr(channel: Channel, rng: np.random.Generator, count: int) -> Floats:
    """Independent linear SNRs, at the mean SNR without its error."""
    if channel.own_law:
        return channel.own_law.draw(rng, count)
    return np.sum([_one_antenna(channel, rng, count) for _ in range(channel.antennas)], axis=0)


def draw_paths(channel: Channel, rng: np.random.Generator, packets: int, size: int) -> Floats:
    """The linear SNRs of ``size`` attempts, in a row for each packet. Packets are independent."""
    if channel.correlation == 0 or channel.m == math.inf:
        snr = draw_snr(channel, rng, packets * size).reshape(packets, size)
    else:
        snr = np.sum([_path(channel, rng, packets, size) for _ in range(channel.antennas)], axis=0)
    if channel.snr_error_db:
        snr *= 10 ** (rng.normal(0, channel.snr_error_db, (packets, 1)) / 10)
    return snr


def source(channel: Channel, rng: np.random.Generator, packets: int, size: int) -> Source:
    """SNRs for a batch of packets. Independent ones are drawn only where they are needed."""
    if not (channel.correlation or channel.snr_error_db):
        return lambda attempt, waiting: draw_snr(channel, rng, len(waiting))
    paths = draw_paths(channel, rng, packets, size)
    return lambda attempt, waiting: paths[waiting, attempt]


def _one_antenna(channel: Channel, rng: np.random.Generator, count: int) -> Floats:
    mean, m, kappa = 10 ** (channel.snr_db / 10), channel.m, channel.rice_k
    if m == math.inf:
        return np.full(count, mean)
    if kappa == 0:
        return rng.gamma(m, mean / m, count)
    return rng.noncentral_chisquare(2 * m, 2 * kappa * m, count) * mean / (2 * m * (1 + kappa))


def _path(channel: Channel, rng: np.random.Generator, packets: int, size: int) -> Floats:
    """One antenna's correlated SNRs."""
    m, kappa, r = channel.m, channel.rice_k, channel.covariance(2)[0, 1]
    fresh, others = 1 - r**2, 2 * m - 1
    along, across = rng.standard_normal(packets), rng.gamma(others / 2, 2, packets)
    power = np.empty((packets, size))
    for attempt in range(size):
        if attempt and fresh:
            along = r * along + math.sqrt(fresh) * rng.standard_normal(packets)
            if others:
                across = fresh * rng.noncentral_chisquare(others, r**2 * across / fresh)
        power[:, attempt] = (math.sqrt(2 * kappa * m) + along) ** 2 + across
    return power * 10 ** (channel.snr_db / 10) / (2 * m * (1 + kappa))
