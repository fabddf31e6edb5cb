"""Gray QAM (3GPP TS 38.211, section 5.1), and the exact LLRs of its bits, for one word.

Each real dimension is a PAM of its own, with the levels ±1, ±3, …, which takes every other bit of a
symbol. With the noise scaled to unit variance, and x_i the levels times the gain, a bit has the LLR

    ln P(0)/P(1) = ln Σ_{i: bit is 0} exp(−(y − x_i)²/2) − ln Σ_{i: bit is 1} exp(−(y − x_i)²/2),

which for two points ±x is 2xy. Bits and LLRs have a row for each bit of a symbol, levels have one
for each dimension, and a row is a whole number of vectors.
"""

import numpy as np

from harq.nr.elementary import exp, log
from harq.nr.encoder import Bits
from harq.nr.kernels import kernel
from harq.nr.lanes import LANES, full, least, load, store
from harq.nr.pam import Singles

#: Derived: exp(−FARTHEST) is still a normal float32.
FARTHEST = 80


@kernel
def modulate(bits: Bits, sent: Singles) -> None:
    """Fill ``sent`` with the :func:`~harq.nr.pam.levels` that carry these bits."""
    dimensions, row = sent.shape
    depth = len(bits) // dimensions
    for dimension in range(dimensions):
        for lane in range(0, row, LANES):
            level, middle = full(0), full(1)
            for bit in range(depth - 1, -1, -1):
                sign = 1 - 2 * load(bits, (dimension + bit * dimensions) * row + lane)
                level, middle = sign * (middle - level), middle + middle
            store(sent, dimension * row + lane, level)


@kernel
def demodulate(received: Singles, gains: Singles, levels: Singles, llrs: Singles) -> None:
    """Fill ``llrs`` from ``received`` = gain·level + noise, with a gain for each symbol."""
    dimensions, row = received.shape
    depth = len(llrs) // dimensions
    if depth == 1:
        for dimension in range(dimensions):
            for lane in range(0, row, LANES):
                place = dimension * row + lane
                store(llrs, place, 2 * load(gains, lane) * load(received, place))
        return
    likelihoods = np.empty(len(levels) * LANES, np.float32)
    for dimension in range(dimensions):
        for lane in range(0, row, LANES):
            y, gain = load(received, dimension * row + lane), load(gains, lane)
            for label in range(len(levels)):
                miss = y - gain * levels[label]
                store(likelihoods, label * LANES, exp(least(miss * miss, 2 * FARTHEST) * -0.5))
            # Labels that differ only in their last bit are neighbours. Their sum is without it.
            for bit in range(depth - 1, -1, -1):
                zeros, ones = full(0), full(0)
                for pair in range(1 << bit):
                    zero = load(likelihoods, 2 * pair * LANES)
                    one = load(likelihoods, (2 * pair + 1) * LANES)
                    zeros, ones = zeros + zero, ones + one
                    store(likelihoods, pair * LANES, zero + one)
                store(llrs, (dimension + bit * dimensions) * row + lane, log(zeros / ones))
