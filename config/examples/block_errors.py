"""A model from your own receiver: its curve of block errors against the SNR, in Rayleigh fading.

The curve is measured without fading, for one attempt of ``curve_rho`` symbols per bit. Attempts
are combined by accumulated mutual information: a packet fails as often as that one attempt would
with the same Σ ρ_l·C(γ_l). The manual says how far this rule is off.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import harq

Floats = NDArray[np.float64]
#: The same fading paths serve every design. Failures below about 10/PATHS rest on too few of them.
PATHS = 2**14


def failure(
    rho: Floats, snr_db: float, curve: str, curve_rho: float, modulation: str, antennas: int = 1
) -> Floats:
    """f_1 … f_K. ``curve`` is a CSV file with the columns snr_db and bler, in rising SNR."""
    needed, errors = _curve(Path(curve).read_text(encoding="utf-8-sig"), modulation)
    gathered = np.cumsum(rho[:, None] * _paths(snr_db, modulation, antennas, len(rho)), axis=0)
    return np.interp(gathered, curve_rho * needed, errors, left=1).mean(axis=1)


@lru_cache(maxsize=8)
def _curve(text: str, modulation: str) -> tuple[Floats, Floats]:
    """The bits of a symbol at each SNR of the curve, and its block errors, which may not rise."""
    lines = [line for line in text.splitlines() if not line.startswith("#")]
    table = np.genfromtxt(lines, delimiter=",", names=True, case_sensitive="lower")
    bits = harq.Channel(0, modulation=modulation).information(10 ** (table["snr_db"] / 10))
    return bits, np.minimum.accumulate(table["bler"])


@lru_cache(maxsize=8)
def _paths(snr_db: float, modulation: str, antennas: int, attempts: int) -> Floats:
    """The bits of a symbol in each attempt of each path."""
    gains = stats.gamma.ppf(stats.qmc.Sobol(attempts, rng=0).random(PATHS).T, antennas)
    return harq.Channel(0, modulation=modulation).information(10 ** (snr_db / 10) * gains)
