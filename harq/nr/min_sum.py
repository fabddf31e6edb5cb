"""Layered, scaled min-sum in 8 bits: the decoder of production receivers such as srsRAN's.

Beliefs T start as the soft buffer, clipped, and the rows of the base graph update them in order:

    from a bit      t = T − m, within ±LIMIT, where m is this check's last message to it
    from a check    m = ⌊0.8·min |t|⌋ with the sign Π sign t, both over its other bits
    the belief      T = t + m

A belief beyond ±LIMIT is certain: it stays as it is, and its t counts as ±LIMIT. A word ends after
the first iteration that leaves every bit of its packet right and none at 0, which stands for a CRC.

G words are decoded together, with bit z of word g at z·G + g in a column. A shift by s is then a
shift by s·G, and with the right G a column of any lifting size is a whole number of vectors.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.nr.block import CodeBlock, Indices, Rows
from harq.nr.elementary import clipped
from harq.nr.encoder import Bits, copy_bytes
from harq.nr.kernels import inlined, kernel
from harq.nr.lanes import (
    BYTE_LANES,
    flipped,
    full_bytes,
    high_product,
    if_equal,
    if_less,
    least,
    load_bytes,
    magnitude,
    most,
    store,
    zipped_high,
    zipped_low,
)

Bytes = NDArray[np.int8]

#: srsRAN's numbers, in steps: the largest finite belief, a filler's, and the largest input.
LIMIT, CERTAIN, LARGEST_INPUT = 120, 127, 64
#: Derived: ⌊x·SCALE/256⌋ = ⌊0.8·x⌋ up to LIMIT. Rounding to nearest loses far more blocks.
SCALE = 205


class _Layout(NamedTuple):
    """Where the kernel finds everything.

    A row reads a column at an offset and writes it back from the start, so a column is always held
    as its last row shifted it. Its first vector is repeated after its end, for reads that wrap.
    """

    z: int
    together: int
    #: The columns in use, the packet's first, and each one's shift in its last row.
    columns: Indices
    shifts: Indices
    packet_columns: int
    #: Each row's first edge, the start of each edge's column, and by row, vector and edge the read.
    starts: Indices
    writes: NDArray[np.uint32]
    reads: NDArray[np.uint32]


def steps(bits_per_symbol: int) -> float:
    """The steps in an LLR of 1: srsRAN's 120 stand for 24 up to QPSK, and for 20 above."""
    return 5.0 if bits_per_symbol <= 2 else 6.0


def decodes(
    block: CodeBlock, rows: Rows, iterations: int, soft: Bytes, words: Bits, which: Indices
) -> NDArray[np.bool_]:
    """Whether each of ``soft[which]`` decodes to the packet of its codeword."""
    right = np.zeros(len(which), np.bool_)
    _decode(_layout(block, rows), iterations, soft, words.view(np.int8), which, right)
    return right


@lru_cache(64)
def _layout(block: CodeBlock, rows: Rows) -> _Layout:
    z, (starts, columns, shifts), used = block.lifting, *block.edges_of(rows)
    together = BYTE_LANES // math.gcd(z, BYTE_LANES)
    width = z * together
    last = np.zeros(len(used), np.int64)
    for column, shift in zip(columns, shifts, strict=True):
        last[column] = shift
    writes, reads = columns * (width + BYTE_LANES), []
    for row in map(slice, starts, starts[1:]):
        turns = (shifts[row] - last[columns[row]]) * together
        reads.append(writes[row] + (turns + np.arange(0, width, BYTE_LANES)[:, None]) % width)
        last[columns[row]] = shifts[row]
    offsets = writes.astype(np.uint32), np.concatenate(reads, axis=None).astype(np.uint32)
    return _Layout(z, together, used, last, -(-block.bits // z), starts, *offsets)


@kernel
def _decode(
    layout: _Layout,
    iterations: int,
    soft: Bytes,
    words: Bytes,
    which: Indices,
    right: NDArray[np.bool_],
) -> Bytes:
    """Set ``right`` for each word that decodes, and return the beliefs of the last group."""
    columns, together, width = len(layout.columns), layout.together, layout.z * layout.together
    stride, size = width + BYTE_LANES, columns * width + 2 * BYTE_LANES
    beliefs, messages = _vectors(columns * stride), _vectors(len(layout.writes) * width)
    checks, worst = _vectors(3 * width), _vectors(BYTE_LANES)
    inputs, packets, spare = _vectors(size), _vectors(size), _vectors(size)
    for first in range(0, len(which), together):
        group = which[first : first + together]
        inputs, spare = _side_by_side(layout, columns, soft, group, inputs, spare)
        packets, spare = _side_by_side(layout, layout.packet_columns, words, group, packets, spare)
        for column in range(columns):
            for lane in range(0, width, BYTE_LANES):
                llr = load_bytes(inputs, column * width + lane)
                belief = if_equal(llr, CERTAIN, llr, clipped(llr, LARGEST_INPUT))
                store(beliefs, column * stride + lane, belief)
            store(beliefs, column * stride + width, load_bytes(beliefs, column * stride))
        for lane in range(0, len(messages), BYTE_LANES):
            store(messages, lane, full_bytes(0))
        for _ in range(iterations):
            _iterate(layout, beliefs, messages, checks)
            agreement = full_bytes(CERTAIN)
            for column in range(layout.packet_columns):
                for lane in range(0, width, BYTE_LANES):
                    belief = load_bytes(beliefs, column * stride + lane)
                    bit = load_bytes(packets, column * width + lane)
                    agreement = least(agreement, if_equal(bit, 0, belief, 0 - belief))
            store(worst, 0, agreement)
            waiting = False
            for word in range(len(group)):
                agrees = True
                for lane in range(word, BYTE_LANES, together):
                    agrees &= worst[lane] > 0
                right[first + word] |= agrees
                waiting |= not right[first + word]
            if not waiting:
                break
    return beliefs


@inlined
def _iterate(layout: _Layout, beliefs: Bytes, messages: Bytes, checks: Bytes) -> None:
    """One pass over the rows. Within a row, each t takes the place of its message for a while."""
    starts, reads, writes = layout.starts, layout.reads, layout.writes
    width = layout.z * layout.together
    for row in range(len(starts) - 1):
        begin, end = np.uintp(starts[row]), np.uintp(starts[row + 1])
        slot = starts[row] * (width // BYTE_LANES)
        for lane in range(0, width, BYTE_LANES):
            lowest, second, sign = full_bytes(LIMIT), full_bytes(LIMIT), full_bytes(0)
            for _ in range(begin, end):
                belief = load_bytes(beliefs, reads[np.uintp(slot)])
                t = clipped(belief - load_bytes(messages, slot * BYTE_LANES), LIMIT)
                t = if_less(LIMIT, magnitude(belief), belief, t)
                store(messages, slot * BYTE_LANES, t)
                second = least(second, most(lowest, magnitude(t)))
                lowest, sign, slot = least(lowest, magnitude(t)), sign ^ t, slot + 1
            store(checks, lane, lowest)
            store(checks, width + lane, flipped(high_product(second, SCALE), sign))
            store(checks, 2 * width + lane, flipped(high_product(lowest, SCALE), sign))

        slot = starts[row] * (width // BYTE_LANES)
        for lane in range(0, width, BYTE_LANES):
            lowest, to_weakest = load_bytes(checks, lane), load_bytes(checks, width + lane)
            to_others = load_bytes(checks, 2 * width + lane)
            for edge in range(begin, end):
                t = load_bytes(messages, slot * BYTE_LANES)
                message = flipped(if_equal(magnitude(t), lowest, to_weakest, to_others), t)
                store(messages, slot * BYTE_LANES, message)
                belief = most(t + if_less(LIMIT, magnitude(t), 0, message), -CERTAIN)
                store(beliefs, writes[edge] + lane, belief)
                slot += 1
        for edge in range(begin, end):
            store(beliefs, writes[edge] + width, load_bytes(beliefs, writes[edge]))


@inlined
def _side_by_side(
    layout: _Layout, columns: int, source: Bytes, group: Indices, result: Bytes, spare: Bytes
) -> tuple[Bytes, Bytes]:
    """The first columns of a group's words, shifted, byte by byte in turn; and the other array."""
    z = layout.z
    for n in range(len(group)):
        for i in range(columns):
            start = group[n] * source.shape[1] + layout.columns[i] * z
            place, shift = (n * columns + i) * z, layout.shifts[i]
            copy_bytes(source, start + shift, result, place, z - shift)
            copy_bytes(source, start, result, place + z - shift, shift)
    # A riffle of the two halves moves the top bit of the word's number to the bottom of the index.
    half, riffled = columns * z * layout.together // 2, 1
    while riffled < layout.together:
        for lane in range(0, half, BYTE_LANES):
            left, right = load_bytes(result, lane), load_bytes(result, half + lane)
            store(spare, 2 * lane, zipped_low(left, right))
            store(spare, 2 * lane + BYTE_LANES, zipped_high(left, right))
        result, spare, riffled = spare, result, 2 * riffled
    return result, spare


@inlined
def _vectors(size: int) -> Bytes:
    """Bytes that start on a vector's boundary, where stores are quickest."""
    space = np.empty(size + BYTE_LANES, np.int8)
    start = -np.intp(space.ctypes.data) % BYTE_LANES
    return space[start : start + size]
