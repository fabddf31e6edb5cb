"""The law of the information C of one symbol: F(c) = P(C < c), and its integral G(c) = ∫₀ᶜ F.

Differences of G give exactly what an attempt does to missing information that is spread evenly over
a cell, even where C has an atom, as it has at saturation.
"""

from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid

from harq.link.channel import Channel
from harq.link.modulation import SATURATED, Constellation
from harq.numerics.arrays import Floats

#: Chosen: the table spans the SNRs between these tails, with half its entries above BULK_TAIL.
LOW_TAIL, BULK_TAIL, HIGH_TAIL = 1e-18, 1e-3, 1e-14
#: Derived: beyond any ratio of missing information to a length.
FAR = 1e30


class Law:
    """F and G, interpolated in a table of about ``size`` entries."""

    def __init__(self, channel: Channel, size: int) -> None:
        fading, symbols = channel.fading, channel.symbols
        top = fading.highest(HIGH_TAIL)
        snr = [np.geomspace(fading.lowest(tail), top, size // 2) for tail in (LOW_TAIL, BULK_TAIL)]
        if isinstance(symbols, Constellation):
            snr.append(np.linspace(0, min(SATURATED / symbols.decay, top), size // 8))
        snrs = np.unique(np.concatenate([[0], *snr]))
        self._bits = np.maximum.accumulate(channel.information(snrs))
        self._cdf = np.append(fading.cdf(snrs[:-1]), 1)
        integral = cumulative_trapezoid(self._cdf, self._bits, initial=0)
        self._ends, self._integral = np.append(self._bits, FAR), np.append(integral, FAR)

    def cdf(self, bits: Floats) -> Floats:
        """F."""
        return np.interp(bits, self._bits, self._cdf)

    def integral(self, bits: Floats) -> Floats:
        """G."""
        return np.interp(bits, self._ends, self._integral)


law_for = lru_cache(maxsize=16)(Law)
