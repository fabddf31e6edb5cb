"""The systematic encoder (3GPP TS 38.212, section 5.3.2).

In the sum of the four core rows every parity column cancels but the first, which is left with one
shift. That gives the first parity column. Every other row then has one unknown column, its last,
whose shift is 0.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CORE_ROWS, PACKET_COLUMNS, CodeBlock, Indices, Rows
from harq.nr.kernels import inlined, kernel
from harq.nr.lanes import BYTE_LANES, full_bytes, load_bytes, store

Bits = NDArray[np.uint8]


def encode(block: CodeBlock, packets: Bits, rows: Rows) -> Bits:
    """The codeword of each packet, padded for a vector. Only these rows' parity bits are valid."""
    words = np.zeros((len(packets), block.length + BYTE_LANES), np.uint8)
    words[:, : block.bits] = packets
    _fill_parity(words, block.lifting, PACKET_COLUMNS[block.graph], *_sums(block, rows))
    return words


@lru_cache(64)
def _sums(block: CodeBlock, rows: Rows) -> tuple[Indices, Indices, Indices]:
    """The parity columns, where the terms of each start, and every term's offset."""
    starts, columns, shifts = block.edges
    first, z, core = PACKET_COLUMNS[block.graph], block.lifting, np.arange(starts[CORE_ROWS])
    unpaired = np.bitwise_xor.reduce(shifts[core][columns[core] == first])
    sums = {first: (core, unpaired)}
    for row in rows:
        if row != CORE_ROWS - 1:  # the sum of the core stands for it
            sums[first + row + (row < CORE_ROWS)] = np.arange(starts[row], starts[row + 1]), 0
    terms = [
        (columns[edges] * (2 * z + BYTE_LANES) + (shifts[edges] - own) % z)[columns[edges] < column]
        for column, (edges, own) in sums.items()
    ]
    return np.array(list(sums)), np.cumsum([0, *map(len, terms)]), np.concatenate(terms)


@inlined
def copy_bytes(source: Bits, start: int, target: Bits, place: int, count: int) -> None:
    """Copy ``count`` bytes between flat indices, and up to a vector of those that follow."""
    for lane in range(0, count, BYTE_LANES):
        store(target, place + lane, load_bytes(source, start + lane))


@kernel
def _fill_parity(
    words: Bits, z: int, first: int, columns: Indices, starts: Indices, offsets: Indices
) -> None:
    stride = 2 * z + BYTE_LANES  # each column is held twice over, so that a shift is an offset
    doubled = np.zeros((first + CORE_ROWS) * stride, np.uint8)
    for word in range(0, words.size, words.shape[1]):
        for column in range(first):
            for half in 0, z:
                copy_bytes(words, word + column * z, doubled, column * stride + half, z)
        for n, column in enumerate(columns):
            for lane in range(0, z, BYTE_LANES):
                parity = full_bytes(0)
                for term in range(starts[n], starts[n + 1]):
                    parity = parity ^ load_bytes(doubled, offsets[np.uintp(term)] + lane)
                store(words, word + column * z + lane, parity)
            if column < first + CORE_ROWS:
                for half in 0, z:
                    copy_bytes(words, word + column * z, doubled, column * stride + half, z)
