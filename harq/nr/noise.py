"""Gaussian noise in vector lanes, several times as quick as NumPy's.

SplitMix64 (Steele, Lea and Flood, 2014) turns a seed into uniform bits. Box and Muller's transform
turns u in (0, 1] and an angle θ into the two independent values √(−2 ln u)·(cos θ, sin θ). With 31
bits in u, the noise reaches 6.6 standard deviations; a pair lies farther out once in 4e9.
"""

import math

import numpy as np
from numpy.typing import NDArray

from harq.nr.elementary import cos_sin, log
from harq.nr.kernels import kernel
from harq.nr.lanes import LANES, load, most, sqrt, store
from harq.nr.pam import Singles

#: SplitMix64's step, and the two factors of its mixing function.
STEP = np.uint64(0x9E3779B97F4A7C15)
FIRST_FACTOR, SECOND_FACTOR = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def fill_with_noise(noise: Singles, seed: np.uint64) -> None:
    """Standard normal values, in an array whose length is a multiple of 2·LANES."""
    pairs: NDArray[np.uint64] = noise.view(np.uint64)
    for i in range(len(pairs)):
        seed += STEP
        mixed = (seed ^ (seed >> np.uint64(30))) * FIRST_FACTOR
        mixed = (mixed ^ (mixed >> np.uint64(27))) * SECOND_FACTOR
        pairs[i] = mixed ^ (mixed >> np.uint64(31))
    uniform = noise.view(np.int32)
    for lane in range(0, len(noise), 2 * LANES):
        signed = load(uniform, lane) + 0.5
        radius = sqrt(-2 * log(most(signed, 0 - signed) * 2.0**-31))
        cos, sin = cos_sin(load(uniform, lane + LANES) * (math.pi * 2.0**-31))
        store(noise, lane, radius * cos)
        store(noise, lane + LANES, radius * sin)
