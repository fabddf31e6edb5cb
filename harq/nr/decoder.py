"""Sum-product decoding with the flooding schedule (Kschischang, Frey and Loeliger, 2001).

Every message is a likelihood ratio m = P(0)/P(1), so there is no exponential and no logarithm:

    a bit's belief      T = its ratio from the channel × Π m over its checks
    from a bit          t = (T − m)/(T + m), which is tanh(LLR/2) without that check's own m
    from a check        m = (1 + p)/(1 − p), with p = Π t over its other bits

A word ends when its decisions satisfy every check, when its beliefs have stopped changing, or after
ITERATIONS. Rows whose parity was never sent say nothing, and are left out.
"""

from collections.abc import Iterable

import numpy as np

from harq.nr.block import CodeBlock, Indices
from harq.nr.encoder import Bits
from harq.nr.lanes import LANES, any_negative, flipped, full, kernel, least, load, most, store
from harq.nr.modem import SURE
from harq.nr.pam import Singles

ITERATIONS = 20
#: Derived: the float32 below 1, twice over. It keeps a check's message within an LLR of ±16.6.
ALMOST_ONE = np.float32(1 - 2**-23)
#: Derived: products are held within this factor of 1, so that two of them fit in a float32.
CEILING = np.float32(1e18)
#: Tuned (tests/nr/against_sionna.py): beliefs have stalled once none changes by this share.
STALLED = np.float32(1e-3)


def blank(block: CodeBlock, count: int) -> Singles:
    """The ratios of words of which nothing has been received: only the fillers are known."""
    ratios = np.ones((count, block.length + LANES), np.float32)
    ratios[:, block.fillers] = SURE
    return ratios


def decode(block: CodeBlock, ratios: Singles, which: Indices, rows: Iterable[int]) -> Bits:
    """The packets that ``ratios[which]`` decode to, with these rows of the base graph."""
    starts, columns, shifts = block.edges
    edges = [np.arange(starts[row], starts[row + 1]) for row in sorted(rows)]
    kept = np.concatenate(edges)
    used, renumbered = np.unique(columns[kept], return_inverse=True)
    offsets = renumbered * (2 * block.lifting + LANES) + shifts[kept]
    packets = np.empty((len(which), block.bits), np.uint8)
    _flood(ratios, which, block.lifting, np.cumsum([0, *map(len, edges)]), offsets, used, packets)
    return packets


@kernel
def _flood(
    ratios: Singles,
    which: Indices,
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
    messages = np.ones(len(offsets) * padded, np.float32)
    scratch = np.ones(2 * LANES * np.diff(starts).max(), np.float32)
    real = np.zeros(padded, np.float32)  # lanes past Z are no checks, and send m = 1
    real[:z] = ALMOST_ONE
    for n, word in enumerate(which):
        channel = ratios[word]
        messages[:] = 1
        gathered[:] = 1
        for iteration in range(ITERATIONS + 1):
            steady = full(0)
            for place, column in enumerate(columns):
                first = place * stride
                for lane in range(0, z, LANES):
                    product = load(gathered, first + lane) * load(gathered, first + z + lane)
                    product = most(least(product, CEILING), 1 / CEILING)
                    belief = product * load(channel, column * z + lane)
                    old = load(beliefs, first + lane)
                    slack = STALLED * old - most(belief - old, old - belief)
                    steady = least(steady, slack * load(real, lane))
                    store(newest, lane, belief)
                for half in first, first + z:
                    for lane in range(0, z, LANES):
                        store(beliefs, half + lane, load(newest, lane))
                        store(gathered, half + lane, full(1))
            if iteration == ITERATIONS or (iteration > 1 and not any_negative(steady)):
                break

            satisfied, message = full(0), 0
            for row in range(len(starts) - 1):
                edges = offsets[starts[row] : starts[row + 1]]
                for lane in range(0, z, LANES):
                    before = parity = load(real, lane)
                    for e in range(len(edges)):
                        belief = load(beliefs, edges[np.uintp(e)] + lane)
                        own = load(messages, message + e * LANES)
                        t = (belief - own) / (belief + own)
                        store(scratch, 2 * e * LANES, t)
                        store(scratch, (2 * e + 1) * LANES, before)
                        before, parity = before * t, flipped(parity, belief - 1)
                    satisfied, after = least(satisfied, parity), full(1)
                    for e in range(len(edges) - 1, -1, -1):
                        p = load(scratch, (2 * e + 1) * LANES) * after
                        after = after * load(scratch, 2 * e * LANES)
                        own, place = (1 + p) / (1 - p), edges[np.uintp(e)] + lane
                        store(messages, message + e * LANES, own)
                        product = own * load(gathered, place)
                        store(gathered, place, most(least(product, CEILING), 1 / CEILING))
                    message += len(edges) * LANES
            if not any_negative(satisfied):
                break
        for place in range(-(-packets.shape[1] // z)):
            decided, final = packets[n, place * z : (place + 1) * z], beliefs[place * stride :]
            for i in range(len(decided)):
                decided[i] = final[i] < 1
