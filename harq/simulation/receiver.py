"""The random channel, and receivers that accumulate what each attempt brings."""

from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from harq.arrays import Floats
from harq.channel import Channel
from harq.channel.modulation import NO_SURPLUS
from harq.errors import InputError


def generator(seed: object) -> np.random.Generator:
    """A generator of its own for one simulation."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed = {seed!r} is not allowed: it must be a whole number of at least 0")
    return np.random.default_rng(int(seed))


def draw_snr(channel: Channel, rng: np.random.Generator, count: int) -> Floats:
    """Independent linear SNRs: γ̄·χ²(2m, 2κm)/(2m(1 + κ))."""
    mean, m, kappa = 10 ** (channel.snr_db / 10), channel.m, channel.rice_k
    if kappa == 0:
        return rng.gamma(m, mean / m, count)
    return rng.noncentral_chisquare(2 * m, 2 * kappa * m, count) * mean / (2 * m * (1 + kappa))


class Receiver:
    """What is kept between attempts, as one row of ``memory`` for each packet.

    IR keeps the information so far. Chase keeps the summed SNR of each stretch of the codeword
    between two attempts' ends. Type I keeps nothing.
    """

    def __init__(self, combining: str, channel: Channel, rho: Floats) -> None:
        self._combining, self._channel, self._rho = combining, channel, rho
        self._ends = np.unique(rho) if combining == "chase" else np.zeros(1)

    def empty(self, packets: int) -> Floats:
        """The memory of packets not yet sent."""
        return np.zeros((packets, len(self._ends)))

    def receive(self, memory: Floats, attempt: int, snr: Floats) -> NDArray[np.bool_]:
        """Add attempt number ``attempt`` (from 0) to ``memory``; say which packets now decode."""
        length = self._rho[attempt]
        if self._combining == "chase":
            memory[:, : np.searchsorted(self._ends, length, side="right")] += snr[:, None]
            information = self._channel.information(memory) @ np.diff(self._ends, prepend=0)
        else:
            information = length * self._channel.information(snr)
            if self._combining == "ir":
                memory[:, 0] += information
                information = memory[:, 0]
        return information > 1 + NO_SURPLUS
