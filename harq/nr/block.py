"""The graph and the rate matching of one code block: 3GPP TS 38.212, 5.2.2, 5.3.2, 5.4.2 and 7.2.2.

The codeword has Z bits for each column of the base graph: the packet, filler zeros, and then the
parity. An entry of the graph with shift s joins check z of its row to bit (z + s) mod Z of its
column. The circular buffer is the codeword without its first 2Z bits and the fillers. A limited
buffer keeps only N_cb of the N bits after those 2Z, fillers included, and its redundancy versions
start earlier in that proportion.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
#: Rows of a base graph, in order.
Rows = tuple[int, ...]

#: Table 5.3.2-1: each lifting size up to 384, with the index of its set.
LIFTINGS = {
    base << power: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for power in range(8)
    if base << power <= 384
}
#: Table 5.4.2.1-2: where each redundancy version starts in the full buffer, in units of Z.
VERSION_STARTS = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}
#: The columns of each base graph.
COLUMNS = {1: 68, 2: 52}
#: The columns that hold the packet and its fillers, and those of them that are never sent.
PACKET_COLUMNS, PUNCTURED_COLUMNS = {1: 22, 2: 10}, 2
#: The first rows are the core. Each later one adds a parity column that no other row has.
CORE_ROWS = 4
#: The most bits in a code block.
LONGEST = {graph: columns * max(LIFTINGS) for graph, columns in PACKET_COLUMNS.items()}
#: Section 7.2.1: the CRC of a transport block that fits in one code block of graph 2.
SHORT_CRC = 16


class Edges(NamedTuple):
    """The entries of the base graph, row by row: row r has those from ``starts[r]`` on."""

    starts: Indices
    columns: Indices
    shifts: Indices


def base_graph(size: int, rate: float) -> int:
    """Section 7.2.2: the graph for a transport block of ``size`` bits *without* its CRC."""
    return 2 if rate <= _highest_rate_of_graph_2(size) else 1


def graph_for(bits: int, first_coded_bits: float) -> int:
    """The graph for one code block of ``bits`` with the CRC, by its first attempt's coded bits."""
    return 2 if first_coded_bits >= least_for_graph_2(bits) else 1


def least_for_graph_2(bits: int) -> float:
    """The coded bits from which the first attempt's rate is low enough for base graph 2."""
    if bits > LONGEST[2]:
        return math.inf  # it would not fit in one block
    return math.ceil(bits / _highest_rate_of_graph_2(bits - SHORT_CRC))


def _highest_rate_of_graph_2(size: int) -> float:
    return math.inf if size <= 292 else 0.67 if size <= 3824 else 0.25


@dataclass(frozen=True)
class CodeBlock:
    """A packet of ``bits`` bits, with its CRC, on base graph 1 or 2.

    ``limit`` is N_ref, the most bits that a limited buffer has for it.
    """

    bits: int
    graph: int
    limit: float = math.inf

    @cached_property
    def lifting(self) -> int:
        """Z, by section 5.2.2."""
        columns = PACKET_COLUMNS[self.graph]
        if self.graph == 2 and self.bits <= 640:
            columns = 9 if self.bits > 560 else 8 if self.bits > 192 else 6
        return min(size for size in LIFTINGS if size * columns >= self.bits)

    @cached_property
    def edges(self) -> Edges:
        """The base graph, with the shifts for this lifting size."""
        table = _table(self.graph)
        starts = np.searchsorted(table[:, 0], np.arange(table[-1, 0] + 2))
        return Edges(
            starts, table[:, 1].copy(), table[:, 2 + LIFTINGS[self.lifting]] % self.lifting
        )

    @property
    def length(self) -> int:
        """The bits of the whole codeword."""
        return self.lifting * COLUMNS[self.graph]

    @property
    def kept(self) -> int:
        """N_cb, the length of the circular buffer with its fillers."""
        return int(min(self.length - PUNCTURED_COLUMNS * self.lifting, self.limit))

    @property
    def lowest_rate(self) -> float:
        """The code rate once the whole circular buffer has been sent. More only repeats it."""
        end, fillers = PUNCTURED_COLUMNS * self.lifting + self.kept, self.fillers
        return self.bits / (self.kept - max(min(end, fillers.stop) - fillers.start, 0))

    @property
    def fillers(self) -> slice:
        """Where the codeword has its filler bits, which are 0."""
        return slice(self.bits, PACKET_COLUMNS[self.graph] * self.lifting)

    @cached_property
    def buffer(self) -> Indices:
        """For each place in the circular buffer, its place in the codeword."""
        places = np.delete(np.arange(self.length), self.fillers)
        first = PUNCTURED_COLUMNS * self.lifting
        return places[(places >= first) & (places < first + self.kept)]

    def start(self, version: int) -> int:
        """Where a redundancy version starts in :attr:`buffer`."""
        full = self.length - PUNCTURED_COLUMNS * self.lifting
        columns = VERSION_STARTS[self.graph][version] * self.kept // full
        return int(np.searchsorted(self.buffer, (PUNCTURED_COLUMNS + columns) * self.lifting))

    def places(self, version: int, symbols: int, bits_per_symbol: int) -> Indices:
        """The place in the codeword of bit i of symbol j, at [i, j]. That is the interleaver."""
        read = self.start(version) + np.arange(symbols * bits_per_symbol)
        return self.buffer[read % len(self.buffer)].reshape(bits_per_symbol, symbols)

    def rows_for(self, places: Indices) -> Rows:
        """The rows that can tell the decoder anything once these bits have been sent."""
        columns = np.flatnonzero(np.bincount(places.ravel() // self.lifting))
        rows = columns - PACKET_COLUMNS[self.graph]
        return *range(CORE_ROWS), *rows[rows >= CORE_ROWS].tolist()

    def edges_of(self, rows: Rows) -> tuple[Edges, Indices]:
        """The graph of these rows alone, and the columns that it has, which it numbers from 0."""
        starts, columns, shifts = self.edges
        edges = [np.arange(starts[row], starts[row + 1]) for row in rows]
        kept = np.concatenate(edges)
        used, renumbered = np.unique(columns[kept], return_inverse=True)
        return Edges(np.cumsum([0, *map(len, edges)]), renumbered, shifts[kept]), used


@cache
def _table(graph: int) -> Indices:
    return np.loadtxt(Path(__file__).with_name(f"graph{graph}.txt"), dtype=np.int64)
