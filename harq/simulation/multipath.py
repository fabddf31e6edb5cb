"""Random channels of a tapped delay line, and the SINRs of their subcarriers.

Tap l has the delay τ_l and a complex Gaussian gain h_l with its share of the power; a line of sight
is constant. Over the attempts, each gain has the channel's covariance. Every *path*, from a layer's
antenna to a receive antenna, has independent taps. With v layers, its gain at the frequency f is

    H(f) = √(γ̄/v)·Σ_l h_l·exp(−2πi·f·τ_l).

*Taps* are arrays by packet, path, attempt and tap, which include √(γ̄/v). A flat channel is a line
with one delay. Its Nakagami shape m counts as m paths to each antenna, each with 1/m of the power.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from harq.link.channel import Channel
from harq.nr.equalizer import sinr
from harq.nr.lanes import LANES
from harq.nr.noise import fill_with_noise
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats
from harq.simulation.tilting import Complexes, Tilt

#: TS 38.211, 4.4.4.1: the subcarriers of a PRB.
SUBCARRIERS = 12
#: Chosen: a channel is about the same over this many cycles of its r.m.s. delay.
COHERENT = 0.06


def needs_taps(channel: Channel, layers: int) -> bool:
    """Whether one SNR for each attempt, drawn as a Markov chain, cannot stand for this channel."""
    moving = channel.doppler_hz is not None and channel.m < math.inf
    return channel.multipath != "flat" or moving or layers > 1


class DelayLine:
    """The taps of a channel that carries this many layers.

    Attributes
    ----------
    paths
        The number of independent paths.
    sight, scattered
        For each tap, the amplitude of its constant part and of its Gaussian part.
    stride
        The most subcarriers for which one can stand, among the divisors of a PRB.
    """

    def __init__(self, channel: Channel, layers: int = 1) -> None:
        self.channel, self.layers, profile = channel, layers, channel.profile
        self.paths = channel.antennas * layers * (int(channel.m) if channel.m < math.inf else 1)
        amplitudes = np.sqrt(profile.shares, dtype=np.float32)
        self.sight = amplitudes * (np.arange(len(amplitudes)) < profile.line_of_sight)
        self.scattered, self._delays = amplitudes - self.sight, profile.delay_ns
        mean = profile.shares @ profile.delay_ns
        spread = math.sqrt(profile.shares @ (np.array(profile.delay_ns) - mean) ** 2)
        cycles = spread * channel.subcarrier_spacing * 1e-6  # from one subcarrier to the next
        divisors = (n for n in range(1, SUBCARRIERS + 1) if SUBCARRIERS % n == 0)
        self.stride = max(n for n in divisors if n == 1 or n * cycles <= COHERENT)

    def law(self, size: int) -> Tilt:
        """The law of one path's gains in ``size`` attempts, at unit power."""
        root = np.kron(self.channel.covariance_root(size), np.diag(self.scattered))
        return Tilt(np.tile(self.sight, size).astype(complex), root.astype(complex))

    def draw(self, rng: np.random.Generator, packets: int, size: int) -> Complexes:
        """The taps of independent packets."""
        for_gains, for_errors = rng.spawn(2)
        gains = coloured(self.law(size), self.white(for_gains, packets, size))
        return gains * self.amplitudes(for_errors.standard_normal(packets))

    def white(self, rng: np.random.Generator, packets: int, size: int) -> Complexes:
        """Standard complex Gaussians in the shape of taps."""
        return complex_noise(rng, (packets, self.paths, size, len(self._delays)))

    def amplitudes(self, errors: Floats) -> Singles:
        """What scales the taps of packets whose mean SNRs are off by these deviations."""
        channel = self.channel
        snr = 10 ** ((channel.snr_db + channel.snr_error_db * errors) / 10)
        return np.sqrt(snr * channel.antennas / self.paths).astype(np.float32)[:, None, None, None]

    def responses(self, subcarriers: int, stride: int = 1) -> Complexes:
        """exp(−2πi·f·τ) by tap, in the middle of each ``stride`` subcarriers."""
        return _responses(self._delays, self.channel.subcarrier_spacing, subcarriers, stride)

    def sinr(self, taps: Complexes, subcarriers: int, stride: int = 1) -> Singles:
        """The linear SINRs by packet, layer and subcarrier, from the taps of one attempt."""
        shape = len(taps), self.paths // self.layers, self.layers, len(self._delays)
        return sinr(taps.reshape(shape), self.responses(subcarriers, stride))

    def sinr_of_attempts(self, taps: Complexes, subcarriers: Sequence[int]) -> Singles:
        """The SINRs by packet and attempt, in the order in which symbols take them.

        That is layer by layer, and then subcarrier by subcarrier. Beyond an attempt's own, it is 0.
        """
        found = np.zeros((len(taps), len(subcarriers), max(subcarriers), self.layers), np.float32)
        for attempt, count in enumerate(subcarriers):
            found[:, attempt, :count] = self.sinr(taps[:, :, attempt], count).transpose(0, 2, 1)
        return found.reshape(len(taps), len(subcarriers), -1)


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Complex Gaussians of unit power. With the same generator, a larger array begins alike."""
    count = math.prod(shape)
    parts = np.empty(2 * LANES * -(-count // LANES), np.float32)
    fill_with_noise(parts, rng.integers(2**64, dtype=np.uint64))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex64)[:count].reshape(shape)


def coloured(law: Tilt, noise: Complexes) -> Complexes:
    """The gains that white ``noise`` gives under this law."""
    mean, root = law.mean.astype(np.complex64), law.root.astype(np.complex64)
    return (mean + noise.reshape(-1, len(mean)) @ root.T).reshape(noise.shape)


@lru_cache(maxsize=64)
def _responses(delay_ns: tuple[float, ...], spacing: float, count: int, stride: int) -> Complexes:
    kilohertz = (np.arange(0, count, stride) + (stride - 1) / 2) * spacing
    return np.exp(-2j * np.pi * np.outer(delay_ns, kilohertz) * 1e-6).astype(np.complex64)
