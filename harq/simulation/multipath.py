"""Random channels of 3GPP's tapped delay lines, and the SNRs of their subcarriers.

Tap l has the delay τ_l and a complex Gaussian gain h_l with its share of the power; a line of sight
is constant. Each gain is Gauss-Markov from one attempt to the next, and antennas are independent.
The subcarrier at the frequency f has the SNR

    γ̄·Σ_antennas |Σ_l h_l·exp(−2πi·f·τ_l)|².

*Taps* are arrays by packet, antenna, attempt and tap, which include √γ̄.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from harq.link.channel import Channel
from harq.link.multipath import PROFILES
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats
from harq.simulation.tilting import Complexes, Tilt, gauss_markov

#: TS 38.211, 4.4.4.1: the subcarriers of a PRB.
SUBCARRIERS = 12
#: Chosen: a channel is about the same over this many cycles of its r.m.s. delay.
COHERENT = 0.06


def law_of_taps(channel: Channel, size: int) -> Tilt:
    """The law of one antenna's gains in ``size`` attempts, at a mean SNR of 1."""
    profile = PROFILES[channel.multipath]
    amplitudes = np.sqrt(profile.shares)
    sight = amplitudes * (np.arange(len(amplitudes)) < profile.line_of_sight)
    root = np.kron(gauss_markov(channel.correlation, size), np.diag(amplitudes - sight))
    return Tilt(np.tile(sight, size).astype(complex), root.astype(complex))


def draw_taps(channel: Channel, rng: np.random.Generator, packets: int, size: int) -> Complexes:
    """The taps of independent packets."""
    for_gains, for_errors = rng.spawn(2)
    gains = coloured(law_of_taps(channel, size), white(channel, for_gains, packets, size))
    return gains * amplitudes_of(channel, for_errors.standard_normal(packets))


def white(channel: Channel, rng: np.random.Generator, packets: int, size: int) -> Complexes:
    """Standard complex Gaussians in the shape of taps."""
    shape = packets, channel.antennas, size, 2 * len(PROFILES[channel.multipath].delay_ns)
    return (rng.standard_normal(shape, np.float32) * math.sqrt(0.5)).view(np.complex64)


def coloured(law: Tilt, noise: Complexes) -> Complexes:
    """The gains that white ``noise`` gives under this law."""
    mean, root = law.mean.astype(np.complex64), law.root.astype(np.complex64)
    return (mean + noise.reshape(-1, len(mean)) @ root.T).reshape(noise.shape)


def amplitudes_of(channel: Channel, errors: Floats) -> Singles:
    """√γ̄ for packets whose SNRs are off by these deviations, in a shape that scales taps."""
    decibels = channel.snr_db + channel.snr_error_db * errors
    return (10 ** (decibels / 20)).astype(np.float32)[:, None, None, None]


@lru_cache(maxsize=64)
def responses(multipath: str, spacing: float, subcarriers: int, stride: int) -> Complexes:
    """exp(−2πi·f·τ) by tap, in the middle of each ``stride`` subcarriers."""
    kilohertz = (np.arange(0, subcarriers, stride) + (stride - 1) / 2) * spacing
    cycles = np.outer(PROFILES[multipath].delay_ns, kilohertz) * 1e-6
    return np.exp(-2j * np.pi * cycles).astype(np.complex64)


def snr_of(channel: Channel, taps: Complexes, subcarriers: int, stride: int = 1) -> Singles:
    """The SNRs by packet and subcarrier, from the taps of one attempt."""
    response = responses(channel.multipath, channel.subcarrier_spacing, subcarriers, stride)
    snr = np.zeros((len(taps), response.shape[1]), np.float32)
    for antenna in range(channel.antennas):
        parts = (taps[:, antenna] @ response).view(np.float32)
        parts *= parts
        snr += parts[:, ::2] + parts[:, 1::2]
    return snr


def snr_of_attempts(channel: Channel, taps: Complexes, subcarriers: Sequence[int]) -> Singles:
    """The SNRs by packet, attempt and subcarrier; 0 beyond an attempt's own."""
    snr = np.zeros((len(taps), len(subcarriers), max(subcarriers)), np.float32)
    for attempt, count in enumerate(subcarriers):
        snr[:, attempt, :count] = snr_of(channel, taps[:, :, attempt], count)
    return snr


def coherent_stride(channel: Channel) -> int:
    """The most subcarriers for which one can stand, among the divisors of a PRB."""
    profile = PROFILES[channel.multipath]
    spread = math.sqrt(np.cov(profile.delay_ns, aweights=profile.shares, ddof=0))
    most = COHERENT / (spread * channel.subcarrier_spacing * 1e-6)
    return max(n for n in range(1, SUBCARRIERS + 1) if SUBCARRIERS % n == 0 and n <= max(most, 1))
