"""A model of short packets: the normal approximation, in Nakagami fading.

With n_l symbols at the SNR γ_l, the information is taken as Gaussian, with the mean Σ n_l·C(γ_l)
and the variance Σ n_l·V(γ_l). C and the dispersion V are those of Gaussian symbols (Polyanskiy,
Poor and Verdú, IEEE Trans. Inf. Theory 56, 2010). This is incremental redundancy.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
#: The same fading paths serve every design, so the failures are smooth in the lengths. Failures
#: below about 10/PATHS rest on too few of them.
PATHS = 2**13


def failure(rho: Floats, snr_db: float, packet_bits: int, m: float = 1.0) -> Floats:
    """f_1 … f_K for attempts of ``rho`` symbols per bit. An m of inf is no fading."""
    capacity, dispersion = _paths(snr_db, m, len(rho))
    symbols = rho * packet_bits
    mean = np.cumsum(symbols * capacity, axis=1) + np.log2(np.maximum(symbols.cumsum(), 1)) / 2
    deviation = np.sqrt(np.cumsum(symbols * dispersion, axis=1))
    undecoded = special.ndtr((packet_bits - mean) / deviation)
    return np.minimum.accumulate(undecoded, axis=1).mean(axis=0)  # a decoded packet stays so


@lru_cache(maxsize=8)
def _paths(snr_db: float, m: float, attempts: int) -> tuple[Floats, Floats]:
    gains = np.ones((1, attempts))
    if np.isfinite(m):
        gains = stats.gamma.ppf(stats.qmc.Sobol(attempts, rng=0).random(PATHS), m) / m
    snr = 10 ** (snr_db / 10) * gains
    return np.log2(1 + snr), (1 - (1 + snr) ** -2) * np.log2(np.e) ** 2
