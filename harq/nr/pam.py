"""One real dimension of the Gray constellations of 3GPP TS 38.211, section 5.1."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Singles = NDArray[np.float32]

#: Derived: Gauss-Hermite nodes over the noise; the information is then good to about 1e-4.
NOISE_NODES = 48


@cache
def levels(bits_per_symbol: int) -> Singles:
    """The level of each label, first bit highest. BPSK has one dimension.

    The bits b_0, b_1, … give (1 − 2b_0)·(2^(n−1) − (1 − 2b_1)·(2^(n−2) − …)).
    """
    found = np.array([1, -1], np.float32)
    while len(found) < 2 ** max(bits_per_symbol // 2, 1):
        found = np.concatenate([len(found) - found, found - len(found)])
    return found


@cache
def unit(bits_per_symbol: int) -> float:
    """The amplitude of level 1, for symbols of unit mean energy."""
    return 1 / math.sqrt(min(bits_per_symbol, 2) * np.mean(levels(bits_per_symbol) ** 2))


def points(bits_per_symbol: int) -> Singles:
    """The amplitude of each label."""
    return levels(bits_per_symbol) * np.float32(unit(bits_per_symbol))


def bit_information(bits_per_symbol: int, snr: float) -> float:
    """The mean mutual information between a coded bit and its LLR (BICM), from 0 to 1."""
    x = math.sqrt(2 * snr) * points(bits_per_symbol).astype(float)
    noise, weights = special.roots_hermitenorm(NOISE_NODES)
    likelihood = np.exp(-((x[:, None, None] + noise[:, None] - x) ** 2) / 2)  # sent, noise, guess
    labels, lost = np.arange(len(x)), []
    for bit in range(round(math.log2(len(x)))):
        agrees = ((labels[:, None] ^ labels) >> bit & 1 == 0)[:, None, :]
        odds = likelihood.sum(axis=2) / (likelihood * agrees).sum(axis=2)
        lost.append(np.log2(odds).mean(axis=0) @ weights / weights.sum())
    return 1 - float(np.mean(lost))
