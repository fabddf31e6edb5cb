"""The channel: a fading law for the SNR, and a modulation that turns SNR into bits."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from harq.link.fading import Fading
from harq.link.modulation import MODULATIONS, Modulation
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.parameters.table import check_fields


@dataclass(frozen=True)
class Channel:
    """A block-fading channel on which each attempt meets one SNR.

    Parameters
    ----------
    snr_db
        Mean SNR γ̄ = Es/N0 (per symbol, not per bit) in dB, from −20 to 50.
    m
        Nakagami shape (the μ of the κ-μ law), from 0.5 to 50; 1 is Rayleigh fading.
        With a real code it may be inf, for no fading.
    rice_k
        Linear Rice factor κ, from 0 (no line of sight) to 100, or text such as ``"6 dB"``.
    modulation
        ``"gaussian"``, ``"bpsk"``, ``"qpsk"``, ``"16qam"``, ``"64qam"``, ``"256qam"`` or
        ``"1024qam"``.
    correlation
        The correlation r of the scattered complex gain between one attempt and the next, from 0
        (independent attempts) to 0.999, or 1 (one gain for the whole packet). Without a line of
        sight, the SNRs of neighbouring attempts have correlation r².
    """

    snr_db: float
    m: float = 1.0
    rice_k: float = 0.0
    modulation: str = "gaussian"
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_fields(self, "channel")

    @property
    def capacity(self) -> float:
        """C̄, the ergodic mutual information, in bits per symbol."""
        return self._moments[0]

    @property
    def capacity_std(self) -> float:
        """σ, the standard deviation of the mutual information, in bits per symbol."""
        return self._moments[1]

    @property
    def spread(self) -> float:
        """σ/C̄ (internal)."""
        return self.capacity_std / self.capacity

    def information(self, snr: ArrayLike) -> Floats:
        """C(γ): the bits that a symbol carries at the linear SNR ``snr``."""
        return self.symbols.information(snr)

    @cached_property
    def fading(self) -> Fading:
        """The law of the SNR (internal)."""
        return Fading(10 ** (self.snr_db / 10), self.m, self.rice_k)

    @property
    def symbols(self) -> Modulation:
        """The modulation's functions (internal)."""
        return MODULATIONS[self.modulation]

    @property
    def mostly_saturated(self) -> bool:
        """Whether the capacity is within one deviation of a constellation's bits (internal)."""
        return self.capacity + self.capacity_std > self.symbols.bits

    @cached_property
    def _moments(self) -> tuple[float, float]:
        fading = self.fading
        if math.isinf(self.m):
            return float(self.information(fading.mean)), 0.0
        # In ln γ the integrand is smooth and dies at both ends: the trapezoid rule is exact.
        step = min(0.15, 0.4 / math.sqrt(fading.shape))
        ends = math.log(fading.lowest(1e-17)), math.log(fading.highest(1e-18))
        snr = np.exp(np.arange(ends[0], ends[1] + step, step))
        weights = fading.pdf(snr) * snr
        weights /= weights.sum()
        bits = self.symbols.information(snr)
        mean = float(weights @ bits)
        return mean, math.sqrt(weights @ (bits - mean) ** 2)


def check_channel(channel: object) -> None:
    """Refuse anything but a :class:`Channel`."""
    if not isinstance(channel, Channel):
        raise InputError(
            f"channel = {channel!r} is not allowed: it must be a harq.Channel, "
            "such as harq.Channel(snr_db=10, m=1)"
        )


def check_independent(channel: Channel, user: str) -> None:
    """Refuse a channel whose attempts do not fade, or not independently, as ``user`` assumes."""
    check_channel(channel)
    if channel.correlation or math.isinf(channel.m):
        fault = f"correlation = {channel.correlation:g}" if channel.correlation else "m = inf"
        raise InputError(f"{fault} is not allowed for {user}: it assumes independent fading")
