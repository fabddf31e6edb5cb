"""The systematic encoder (3GPP TS 38.212, section 5.3.2).

In the sum of the four core rows every parity column cancels but the first, which is left with one
shift. That gives the first parity column. Every other row then has one unknown column, its last,
whose shift is 0. Bits are held as signs, 0 as +1, so a sum of bits is a product.
"""

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CORE_ROWS, PACKET_COLUMNS, CodeBlock, Indices
from harq.nr.lanes import LANES, full, kernel, load, store

Bits = NDArray[np.uint8]


def encode(block: CodeBlock, packets: Bits) -> Bits:
    """The codeword of each row of ``packets``."""
    words = np.zeros((len(packets), block.length), np.uint8)
    words[:, : block.bits] = packets
    starts, columns, shifts = block.edges
    first = PACKET_COLUMNS[block.graph]
    core = slice(starts[CORE_ROWS])
    unpaired = int(np.bitwise_xor.reduce(shifts[core][columns[core] == first]))
    _fill_parity(words, block.lifting, starts, columns, shifts, first, unpaired)
    return words


@kernel
def _fill_parity(
    words: Bits, z: int, starts: Indices, columns: Indices, shifts: Indices, first: int, shift: int
) -> None:
    stride = 2 * z + LANES  # each column is held twice over, so that a shift is an offset
    signs, product = np.ones((columns[-1] + 1) * stride, np.float32), np.ones(stride, np.float32)
    for word in words:
        for column in range(columns[-1] + 1):
            bits, here = word[column * z : (column + 1) * z], signs[column * stride :]
            if column < first:
                for i in range(z):
                    product[i] = 1 - 2 * np.float32(bits[i])
            else:
                row = column - first - (column - first < CORE_ROWS)
                begin, end = starts[max(row, 0)], starts[row + 1 if row >= 0 else CORE_ROWS]
                back = (z - shift) % z if row < 0 else 0
                for lane in range(0, z, LANES):
                    sign = full(1)
                    for edge in range(begin, end):
                        if columns[edge] < column:
                            offset = (shifts[edge] + back) % z if back else shifts[edge]
                            sign = sign * load(signs, columns[edge] * stride + offset + lane)
                    store(product, lane, sign)
                for i in range(z):
                    bits[i] = product[i] < 0
            for offset in 0, z:
                for lane in range(0, z, LANES):
                    store(here, offset + lane, load(product, lane))
