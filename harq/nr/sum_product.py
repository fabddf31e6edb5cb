"""Sum-product decoding with the flooding schedule (Kschischang, Frey and Loeliger, 2001).

Every message is a likelihood ratio m = P(0)/P(1), so an iteration needs no exp and no log:

    a bit's belief      T = its ratio from the channel × Π m over its checks
    from a bit          t = (T − m)/(T + m), which is tanh(LLR/2) without that check's own m
    from a check        m = (1 + p)/(1 − p), with p = Π t over its other bits

A word ends when its decisions satisfy every check, when its beliefs have stopped changing, or after
the last iteration. Rows whose parity was never sent say nothing, and are left out.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices, Rows
from harq.nr.elementary import exp
from harq.nr.encoder import Bits
from harq.nr.kernels import inlined, kernel
from harq.nr.lanes import LANES, any_negative, flipped, full, least, load, most, store
from harq.nr.pam import Singles

#: Chosen: the largest LLR from the channel, 27.6.
SURE = math.log(1e12)
#: Derived: the float32 below 1, twice over. It keeps a check's message within an LLR of ±16.6.
ALMOST_ONE = np.float32(1 - 2**-23)
#: Derived: products are held within this factor of 1, so that two of them fit in a float32.
CEILING = np.float32(1e18)
#: Tuned (tests/nr/against_sionna.py): beliefs have stalled once none changes by this share.
STALLED = np.float32(1e-3)


def decodes(
    block: CodeBlock, rows: Rows, iterations: int, llrs: Singles, words: Bits, which: Indices
) -> NDArray[np.bool_]:
    """Whether each of ``llrs[which]`` decodes to the packet of its codeword."""
    packets = np.empty((len(which), block.bits), np.uint8)
    _flood(llrs, which, iterations, block.lifting, *_layout(block, rows), packets)
    return np.asarray((packets == words[which, : block.bits]).all(axis=1))


@lru_cache(64)
def _layout(block: CodeBlock, rows: Rows) -> tuple[Indices, Indices, Indices]:
    """Each row's first edge, each edge's offset in the beliefs, and the columns in use."""
    (starts, columns, shifts), used = block.edges_of(rows)
    return starts, columns * (2 * block.lifting + LANES) + shifts, used


@kernel
def _flood(
    llrs: Singles,
    which: Indices,
    iterations: int,
    z: int,
    starts: Indices,
    offsets: Indices,
    columns: Indices,
    packets: Bits,
) -> None:
    # Each column is held twice over, so that a shift is an offset. The messages for the next
    # beliefs gather in both halves of `gathered`.
    stride, padded = 2 * z + LANES, -(-z // LANES) * LANES
    beliefs = np.ones(len(columns) * stride, np.float32)
    gathered, newest = np.ones_like(beliefs), np.ones(padded, np.float32)
    channel = np.ones(len(columns) * padded, np.float32)
    messages = np.ones(len(offsets) * padded, np.float32)
    scratch = np.ones(2 * LANES * len(columns), np.float32)
    real = np.zeros(padded, np.float32)  # lanes past Z are no checks, and send m = 1
    real[:z] = ALMOST_ONE
    for n, word in enumerate(which):
        for place, column in enumerate(columns):
            for lane in range(0, z, LANES):
                llr = load(llrs, word * llrs.shape[1] + column * z + lane)
                store(channel, place * padded + lane, exp(llr))
        messages[:] = 1
        gathered[:] = 1
        for iteration in range(iterations + 1):
            steady = full(0)
            for place in range(len(columns)):
                first = place * stride
                for lane in range(0, z, LANES):
                    product = load(gathered, first + lane) * load(gathered, first + z + lane)
                    product = most(least(product, CEILING), 1 / CEILING)
                    belief = product * load(channel, place * padded + lane)
                    old = load(beliefs, first + lane)
                    slack = STALLED * old - most(belief - old, old - belief)
                    steady = least(steady, slack * load(real, lane))
                    store(newest, lane, belief)
                for half in first, first + z:
                    for lane in range(0, z, LANES):
                        store(beliefs, half + lane, load(newest, lane))
                        store(gathered, half + lane, full(1))
            if iteration == iterations or (iteration > 1 and not any_negative(steady)):
                break
            if _satisfied(beliefs, z, starts, offsets, real):
                break

            message = 0
            for row in range(len(starts) - 1):
                edges = offsets[starts[row] : starts[row + 1]]
                for lane in range(0, z, LANES):
                    before = load(real, lane)
                    for e in range(len(edges)):
                        belief = load(beliefs, edges[np.uintp(e)] + lane)
                        own = load(messages, message + e * LANES)
                        t = (belief - own) / (belief + own)
                        store(scratch, 2 * e * LANES, t)
                        store(scratch, (2 * e + 1) * LANES, before)
                        before = before * t
                    after = full(1)
                    for e in range(len(edges) - 1, -1, -1):
                        p = load(scratch, (2 * e + 1) * LANES) * after
                        after = after * load(scratch, 2 * e * LANES)
                        own, place = (1 + p) / (1 - p), edges[np.uintp(e)] + lane
                        store(messages, message + e * LANES, own)
                        product = own * load(gathered, place)
                        store(gathered, place, most(least(product, CEILING), 1 / CEILING))
                    message += len(edges) * LANES
        for place in range(-(-packets.shape[1] // z)):
            decided, final = packets[n, place * z : (place + 1) * z], beliefs[place * stride :]
            for i in range(len(decided)):
                decided[i] = final[i] < 1


@inlined
def _satisfied(beliefs: Singles, z: int, starts: Indices, offsets: Indices, real: Singles) -> bool:
    """Whether the decisions satisfy every check. Where they do not, the first few checks tell."""
    for row in range(len(starts) - 1):
        for lane in range(0, z, LANES):
            parity = load(real, lane)
            for edge in range(starts[row], starts[row + 1]):
                parity = flipped(parity, load(beliefs, offsets[np.uintp(edge)] + lane) - 1)
            if any_negative(parity):
                return False
    return True
