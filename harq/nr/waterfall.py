"""A formula for how often a code block fails, given the information of each attempt's bits.

A coded bit of attempt l has the information I_l, and each place in the circular buffer holds

    1 − Π_l (1 − I_l)^exp(−gap)

of the attempts that sent it. The *gap* thus acts like a loss of SNR, in nats. S is the sum over the
first SYSTEMATIC·n places and P over the rest, each divided by the block's n bits. Parity counts for
less than systematic bits, and the more so the more of it there is: T = S + P/(1 + c·P). As in the
normal approximation (Polyanskiy, Poor and Verdú, IEEE Trans. Inf. Theory 56, 2010),

    P(undecoded) ≈ Q((T − NEEDED)/σ),   σ² = DISPERSION·T·(1 − mean information of a place)/n.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from harq.nr.block import CodeBlock
from harq.nr.elementary import clipped, exp
from harq.nr.kernels import kernel
from harq.nr.lanes import LANES, full, load, most, sqrt, store
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats

#: Fitted to the sum-product decoder at 1000 bits, where the gap is then near 0: c for each graph.
CROWDING = {1: 0.45, 2: 0.3}
#: Chosen: NEEDED is below what the highest code rate sends, so that enough SNR always decodes.
SYSTEMATIC, NEEDED = 1.1, 1.02
#: Derived: the variance of a bit's information is about DISPERSION·I·(1 − I).
DISPERSION = 2.7
#: Chosen: the least σ, and the least 1 − I.
LEAST_WIDTH, LEAST_LACK = 0.004, 1e-7
#: Fitted: the log-odds of Q(z) are −z·(a + b·|z|), within 10% up to z = 5.
ODDS_SLOPE, ODDS_BEND = 1.4, 0.3
#: Derived: a float32 holds the product of e to this power and a path's weight.
MOST_NATS = 40.0


class Word(NamedTuple):
    """A code block and its modulation; and for each attempt its redundancy version, and its coded
    bits for each bit of the block. A receiver that ``combines`` keeps all attempts."""

    block: CodeBlock
    bits_per_symbol: int
    versions: tuple[int, ...]
    coded: Floats
    combines: bool


def lack_of(information: Singles) -> Singles:
    """ln(1 − I)."""
    return np.log(np.maximum(1 - information, LEAST_LACK), dtype=np.float32)


def fails(word: Word, lack: Singles, gaps: Floats, first: int = 0) -> Singles:
    """By attempt and path: the probability that decoding fails, after the attempts from ``first``
    on that have these ``gaps``. ``lack`` is ln(1 − I), by attempt and path."""
    count, block = lack.shape[1], word.block
    lack = np.ascontiguousarray(lack if count >= LANES else np.pad(lack, ((0, 0), (0, LANES))))
    found = np.empty((len(gaps), lack.shape[1]), np.float32)
    code = *_buffer(block, word.versions), CROWDING[block.graph], DISPERSION / block.bits
    _fails(*code, word.coded, word.combines, lack, gaps, first, found)
    return found[:, :count]


@cache
def _buffer(block: CodeBlock, versions: tuple[int, ...]) -> tuple[float, Floats]:
    """The size of the circular buffer and the starts of these versions, in units of the bits."""
    return len(block.buffer) / block.bits, np.array(list(map(block.start, versions))) / block.bits


@kernel
def _fails(
    size: float,
    starts: Floats,
    crowding: float,
    dispersion: float,
    coded: Floats,
    combines: bool,
    lack: Singles,
    gaps: Floats,
    first: int,
    found: Singles,
) -> None:
    count, most_pieces = lack.shape[1], 2 * len(coded) + 3
    cuts, lengths = np.empty(most_pieces), np.empty(most_pieces, np.float32)
    powers = np.empty((most_pieces, len(coded)), np.float32)
    for row in range(len(gaps)):
        # The buffer is cut into pieces wherever an attempt that the receiver holds starts or ends.
        held = range(0 if combines else first + row, first + row + 1)
        cuts[:] = size
        cuts[0], cuts[1] = 0, min(SYSTEMATIC, size)
        for k in held:
            cuts[2 * k + 2], cuts[2 * k + 3] = starts[k], (starts[k] + coded[k]) % size
        cuts.sort()
        pieces, systematic, sent = 0, 0, 0.0
        for cut in range(most_pieces - 1):
            middle, length, total = (cuts[cut] + cuts[cut + 1]) / 2, cuts[cut + 1] - cuts[cut], 0.0
            for k in held:
                repeats = coded[k] // size + ((middle - starts[k]) % size < coded[k] % size)
                powers[pieces, k], total = repeats * math.exp(-gaps[row]), total + repeats
            if length and total:
                lengths[pieces], sent = length, sent + length
                pieces, systematic = pieces + 1, systematic + (middle < SYSTEMATIC)

        for lane in range(0, count, LANES):
            path = min(lane, count - LANES)
            own, parity = full(0.0), full(0.0)
            for piece in range(pieces):
                lacking = full(0.0)
                for k in held:
                    lacking = lacking + powers[piece, k] * load(lack, k * count + path)
                known = lengths[piece] * (1 - exp(most(lacking, -MOST_NATS)))
                if piece < systematic:
                    own = own + known
                else:
                    parity = parity + known
            worth = own + parity / (1 + crowding * parity)
            variance = most(dispersion * worth * (1 - (own + parity) * (1 / sent)), 0)
            z = (worth - NEEDED) / sqrt(variance + LEAST_WIDTH**2)
            odds = clipped(z * (ODDS_SLOPE + ODDS_BEND * most(z, 0 - z)), MOST_NATS)
            store(found, row * count + path, 1 / (1 + exp(odds)))
