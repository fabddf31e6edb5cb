"""A 5G grant: the MCS and the PRBs of the first attempt, and the PRBs of each later one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harq.nr.transport import (
    MCS_TABLES,
    Mcs,
    TransportBlock,
    retransmission_mcs,
    segment,
    transport_block_size,
)
from harq.parameters.table import DEFAULTS, MODULATION_BITS


@dataclass(frozen=True)
class Grant:
    """What a scheduler sends. Attempts of 0 PRBs at the end are not sent.

    Attributes
    ----------
    mcs, mcs_table
        The index of the first attempt's MCS, and its table in TS 38.214.
    prbs, prb_symbols
        The PRBs of each attempt, and the data symbols in one.
    payload_bytes
        What the throughput counts of the transport block; None for all of it.
    """

    mcs: int
    prbs: tuple[int, ...]
    mcs_table: int = 1
    prb_symbols: int = DEFAULTS["prb_symbols"]
    payload_bytes: int | None = None

    @property
    def scheme(self) -> Mcs:
        """The bits of a symbol and the target code rate."""
        return MCS_TABLES[self.mcs_table][self.mcs]

    @property
    def modulation(self) -> str:
        """The modulation of every attempt."""
        return next(n for n, bits in MODULATION_BITS.items() if bits == self.scheme.bits_per_symbol)

    @property
    def tbs(self) -> int:
        """The transport block size in bits, without its CRC."""
        return transport_block_size(self.scheme, self.prbs[0], self.prb_symbols)

    @property
    def transport(self) -> TransportBlock:
        """The code blocks."""
        return segment(self.tbs, self.scheme.rate)

    @property
    def bits(self) -> int:
        """The bits that the throughput counts."""
        return 8 * self.payload_bytes if self.payload_bytes else self.tbs

    @property
    def symbols(self) -> NDArray[np.int64]:
        """The data symbols of each attempt."""
        return np.array(self.prbs, np.int64) * self.prb_symbols

    @property
    def mcs_fields(self) -> tuple[int, ...]:
        """Each attempt's MCS field. That of a retransmission names only the modulation."""
        reserved = retransmission_mcs(self.mcs_table, self.scheme.bits_per_symbol)
        return (self.mcs, *[reserved] * (len(self.prbs) - 1))
