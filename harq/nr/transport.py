"""Transport blocks: 3GPP TS 38.214, 5.1.3, and TS 38.212, 5.2.2, 5.4.2.1 and 7.2.

An MCS with Q bits a symbol and the target rate R has room for N = R·Q·(data symbols)·(layers) bits.
The transport block size A is N on a coarse scale, such that A and its CRC of L bits fill C equal
code blocks in whole bytes. Each has (A + L)/C bits, and a CRC of its own if C > 1.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from harq.nr.block import LONGEST, SHORT_CRC, CodeBlock, base_graph
from harq.parameters.errors import InputError

#: Tables 5.1.3.1-1 to -4: for each number of bits a symbol, the target rates times 1024.
_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
    3: {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
    4: {
        2: (120, 193, 449),
        4: (378, 490, 616),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
        10: (805.5, 853, 900.5, 948),
    },
}
#: Tables 5.2.2.1-2 to -5, likewise, from CQI 1 on.
_CQI_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {2: (78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772, 873, 948)},
    2: {
        2: (78, 193, 449),
        4: (378, 490, 616),
        6: (466, 567, 666, 772, 873),
        8: (711, 797, 885, 948),
    },
    3: {2: (30, 50, 78, 120, 193, 308, 449, 602), 4: (378, 490, 616), 6: (466, 567, 666, 772)},
    4: {
        2: (78, 193, 449),
        4: (378, 616),
        6: (567, 666, 772, 873),
        8: (711, 797, 885, 948),
        10: (853, 948),
    },
}
#: Table 5.1.3.2-1: the sizes that have the short CRC.
SMALL_SIZES = (
    24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 136, 144, 152, 160, 168, 176, 184,
    192, 208, 224, 240, 256, 272, 288, 304, 320, 336, 352, 368, 384, 408, 432, 456, 480, 504, 528,
    552, 576, 608, 640, 672, 704, 736, 768, 808, 848, 888, 928, 984, 1032, 1064, 1128, 1160, 1192,
    1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800, 1864, 1928, 2024, 2088,
    2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792, 2856, 2976, 3104, 3240, 3368, 3496,
    3624, 3752, 3824,
)  # fmt: skip
#: The CRC of a larger transport block, and of each of several code blocks.
LONG_CRC = 24
#: The size counts no more symbols in a PRB than this. Rate matching counts them all.
MOST_COUNTED = 156
#: TS 38.212, table 5.4.2.1-1: the limited buffer is sized for the next of these carriers.
BUFFER_PRBS = (32, 66, 107, 135, 162, 217, 273)


class Mcs(NamedTuple):
    """A modulation and coding scheme. ``rate`` is the target code rate, from 0 to 1."""

    bits_per_symbol: int
    rate: float


def _entries(rows: dict[int, tuple[float, ...]]) -> tuple[Mcs, ...]:
    return tuple(Mcs(bits, rate / 1024) for bits, rates in rows.items() for rate in rates)


MCS_TABLES = {table: _entries(rows) for table, rows in _RATES.items()}
CQI_TABLES = {table: _entries(rows) for table, rows in _CQI_RATES.items()}


@dataclass(frozen=True)
class TransportBlock:
    """``code_blocks`` code blocks that are all like ``block``, whose bits include the CRCs."""

    block: CodeBlock
    code_blocks: int = 1
    layers: int = 1

    @property
    def bits(self) -> int:
        """The bits that the decoder must find: those of all code blocks, with their CRCs."""
        return self.code_blocks * self.block.bits

    @property
    def size(self) -> int:
        """The transport block size: those bits without the CRCs."""
        bits = self.bits - (LONG_CRC * self.code_blocks if self.code_blocks > 1 else 0)
        return bits - (SHORT_CRC if bits <= SMALL_SIZES[-1] + SHORT_CRC else LONG_CRC)

    def shares(self, symbols: int) -> list[int]:
        """The modulation symbols of each code block, in an attempt of so many resource elements.

        A code block takes all the layers of its elements. The later blocks get the odd elements.
        """
        each, odd = divmod(int(symbols), self.code_blocks)
        return [self.layers * n for n in [each] * (self.code_blocks - odd) + [each + 1] * odd]


def retransmission_mcs(table: int, bits_per_symbol: int) -> int:
    """The reserved index, at the end of an MCS table, that names only this modulation."""
    modulations = list(_RATES[table])
    if bits_per_symbol not in modulations:
        raise InputError(f"MCS table {table} has no modulation of {bits_per_symbol} bits a symbol")
    return len(MCS_TABLES[table]) + modulations.index(bits_per_symbol)


def transport_block_size(mcs: Mcs, prbs: int, prb_symbols: int, layers: int = 1) -> int:
    """The bits, without any CRC, of a first attempt on ``prbs`` PRBs (TS 38.214, 5.1.3.2)."""
    # The tables' rates are multiples of 1/2048, so floats are exact here, at the ties too.
    room = mcs.rate * mcs.bits_per_symbol * min(prb_symbols, MOST_COUNTED) * prbs * layers
    if room <= SMALL_SIZES[-1]:
        step = max(8, _power_of_two_in(room) // 64)
        return SMALL_SIZES[bisect_left(SMALL_SIZES, room // step * step)]
    step = _power_of_two_in(room - LONG_CRC) // 32
    rounded = max(LONGEST[2], step * math.floor((room - LONG_CRC) / step + 0.5))  # ties go up
    unit = 8 * _code_blocks(rounded + LONG_CRC, base_graph(rounded, mcs.rate))
    return unit * math.ceil((rounded + LONG_CRC) / unit) - LONG_CRC


def limited_buffer(table: int, carrier_prbs: int, layers: int) -> float:
    """The bits of the circular buffers of all code blocks together (TS 38.212, 5.4.2.1).

    They hold the largest transport block of this MCS table, carrier and layers at a rate of 2/3.
    """
    prbs = next((n for n in BUFFER_PRBS if n >= carrier_prbs), BUFFER_PRBS[-1])
    largest = Mcs(max(_RATES[table]), 948 / 1024)
    return 3 / 2 * transport_block_size(largest, prbs, MOST_COUNTED, layers)


def segment(tbs: int, rate: float, layers: int = 1, buffer: float = math.inf) -> TransportBlock:
    """The code blocks of ``tbs`` bits, for an MCS of this target rate and a limited ``buffer``."""
    graph = base_graph(tbs, rate)
    bits = int(tbs) + (SHORT_CRC if tbs <= SMALL_SIZES[-1] else LONG_CRC)
    count = _code_blocks(bits, graph)
    if bits % count:
        raise InputError(
            f"{tbs} bits are no transport block size at a code rate of {rate:.3g}: "
            f"with their CRC they do not fill {count} equal code blocks"
        )
    limit = buffer // count if buffer < math.inf else buffer
    block = CodeBlock(bits // count + (LONG_CRC if count > 1 else 0), graph, limit)
    return TransportBlock(block, count, layers)


def _code_blocks(bits: int, graph: int) -> int:
    return 1 if bits <= LONGEST[graph] else math.ceil(bits / (LONGEST[graph] - LONG_CRC))


def _power_of_two_in(number: float) -> int:
    """2^⌊log2 number⌋, or 0 below 1."""
    return (1 << int(number).bit_length()) // 2
