"""A model of short packets: the normal approximation, in Nakagami fading.

An attempt of n symbols at the SNR γ brings a Gaussian amount of information, with the mean n·C(γ)
and the variance n·V(γ). C and the dispersion V are those of Gaussian symbols (Polyanskiy, Poor and
Verdú, IEEE Trans. Inf. Theory 56, 2010). A packet fails while the sum of these amounts, plus
½·log2 of all its symbols, is below its bits. This is incremental redundancy.

The attempts are independent, so the law of the sum is a convolution. Unlike a mean over sampled
fading, that stays accurate for rare failures: to 1% down to 1e-8.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special, stats

Floats = NDArray[np.float64]
#: The information can be negative, but it is below −MARGIN bits less often than 2^−MARGIN.
MARGIN = 40


def failure(rho: Floats, snr_db: float, packet_bits: int, m: float = 1.0) -> Floats:
    """f_1 … f_K for attempts of ``rho`` symbols per bit. An m of inf is no fading."""
    symbols = rho * packet_bits
    needed = packet_bits - np.log2(np.maximum(symbols.cumsum(), 1)) / 2
    if np.isinf(m):
        capacity, dispersion = _per_symbol(10 ** (snr_db / 10))
        z = (needed - symbols.cumsum() * capacity) / np.sqrt(symbols.cumsum() * dispersion)
        return np.minimum.accumulate(special.ndtr(z))
    edges = _edges(packet_bits, m)
    zero, cells = np.searchsorted(edges, 0) - 1, len(edges) - 1
    gathered, failures = signal.unit_impulse(cells, zero), []
    for length, bits in zip(symbols, needed, strict=True):
        gathered = signal.fftconvolve(gathered, _attempt(length, snr_db, packet_bits, m))
        gathered = gathered[zero : zero + cells].clip(0)  # what is beyond the cells has decoded
        failures.append(np.interp(bits, edges[1:], gathered.cumsum()))
    return np.minimum.accumulate(failures).clip(0, 1)  # a decoded packet stays so


def _per_symbol(snr: Floats) -> tuple[Floats, Floats]:
    """The capacity C in bits, and the dispersion V in bits²."""
    return np.log1p(snr) / np.log(2), snr * (snr + 2) / ((1 + snr) * np.log(2)) ** 2


def _edges(packet_bits: int, m: float) -> Floats:
    """The edges of cells of information, with one cell around 0. Milder fading needs more."""
    width = (packet_bits + 2 * MARGIN) / (2000 * np.sqrt(m))
    return (np.arange(-(MARGIN // width) - 1, (packet_bits + MARGIN) / width) - 1 / 2) * width


@lru_cache(maxsize=8)
def _fading(snr_db: float, m: float) -> tuple[Floats, Floats, Floats]:
    """C and V at rising SNRs, and the probability of a lower SNR."""
    law = stats.gamma(m, scale=10 ** (snr_db / 10) / m)
    snr = np.geomspace(law.ppf(1e-13), law.isf(1e-13), 1000)
    return *_per_symbol(snr), law.cdf(snr)


@lru_cache(maxsize=64)
def _attempt(symbols: float, snr_db: float, packet_bits: int, m: float) -> Floats:
    """The probability that one attempt's information falls in each cell."""
    capacity, dispersion, lower = _fading(snr_db, m)
    edges = _edges(packet_bits, m)
    deviations = np.linspace(-7, 7, 21 + 2 * round(4 * np.sqrt(m)))
    below = np.zeros(len(edges))
    for z, weight in zip(deviations, special.softmax(-(deviations**2) / 2), strict=True):
        # As the SNR rises, the information at z deviations first falls, if z < 0, and then rises.
        bits = symbols * capacity + z * np.sqrt(symbols * dispersion)
        turn = bits.argmin()
        below += weight * np.interp(edges, bits[turn:], lower[turn:])
        below -= weight * np.interp(edges, bits[turn::-1], lower[turn::-1])
    return np.diff(below)
