"""A 5G grant: the MCS and the PRBs of the first attempt, and the PRBs of each later one."""

import dataclasses
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from harq.link.plan import Coded
from harq.nr.transport import (
    MCS_TABLES,
    limited_buffer,
    retransmission_mcs,
    segment,
    transport_block_size,
)
from harq.parameters.errors import InfeasibleError
from harq.parameters.plans import Written
from harq.parameters.support import HIGHEST_CODE_RATE
from harq.parameters.table import DEFAULTS, MODULATION_BITS, PARAMETERS, or_none

MODULATIONS = {bits: name for name, bits in MODULATION_BITS.items()}


@dataclass(frozen=True)
class Grant(Coded):
    """What a scheduler sends. Attempts of 0 PRBs at the end are not sent.

    Attributes
    ----------
    mcs, mcs_table
        The index of the first attempt's MCS, and its table in TS 38.214.
    prbs, prb_symbols
        The PRBs of each attempt, and the data symbols in one.
    payload_bytes
        What the throughput counts of the transport block; None for all of it.
    layers
        The modulation symbols that each data symbol carries side by side.
    lbrm_layers, max_prbs
        The layers and the carrier that size the limited buffer; None for a full buffer.
    """

    mcs: int
    prbs: tuple[int, ...]
    mcs_table: int = 1
    prb_symbols: int = DEFAULTS["prb_symbols"]
    payload_bytes: int | None = None
    layers: int = 1
    lbrm_layers: int | None = None
    max_prbs: int = DEFAULTS["max_prbs"]

    @classmethod
    def of(cls, mcs: int, prbs: tuple[int, ...], values: Mapping[str, Any]) -> "Grant":
        """The grant whose other fields are these parameters, by their flat names."""
        own = (name for name in cls.__dataclass_fields__ if name in PARAMETERS and name in values)
        return cls(mcs, prbs, **{name: or_none(name, values[name]) for name in own})

    def __post_init__(self) -> None:
        mcs = MCS_TABLES[self.mcs_table][self.mcs]
        tbs = transport_block_size(mcs, self.prbs[0], self.prb_symbols, self.layers)
        buffer = math.inf
        if self.lbrm_layers:
            buffer = limited_buffer(self.mcs_table, self.max_prbs, self.lbrm_layers)
        bits = 8 * self.payload_bytes if self.payload_bytes else tbs
        symbols = np.array(self.prbs, np.int64) * self.prb_symbols
        vars(self).update(
            modulation=MODULATIONS[mcs.bits_per_symbol],
            transport=segment(tbs, mcs.rate, self.layers, buffer),
            bits=bits,
            symbols=symbols,
            rho=symbols / bits,
        )

    def __getstate__(self) -> dict[str, Any]:
        return self.written

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __str__(self) -> str:
        return f"MCS {self.mcs} on {', '.join(map(str, np.trim_zeros(self.prbs)))} PRBs"

    @property
    def tbs(self) -> int:
        """The transport block size in bits, without its CRC."""
        return self.transport.size

    @property
    def fits_buffer(self) -> bool:
        """Whether the circular buffer holds enough of each code block for it ever to decode."""
        return self.transport.block.lowest_rate <= HIGHEST_CODE_RATE

    @property
    def allowed(self) -> bool:
        """Whether it carries its payload, at a code rate that a receiver has to decode."""
        return self.bits <= self.tbs and self.code_rate <= HIGHEST_CODE_RATE and self.fits_buffer

    @property
    def mcs_fields(self) -> tuple[int, ...]:
        """Each attempt's MCS field. That of a retransmission names only the modulation."""
        reserved = retransmission_mcs(self.mcs_table, self.bits_per_symbol)
        return (self.mcs, *[reserved] * (len(self.prbs) - 1))

    @property
    def written(self) -> Written:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def fields(self) -> dict[str, Any]:
        return super().fields | {"grant": self}

    @property
    def implied(self) -> dict[str, Any]:
        return {"modulation": self.modulation, "packet_bits": self.bits}

    @property
    def variables(self) -> dict[str, Any]:
        return {
            "mcs": self.mcs,
            "prbs": self.prbs,
            "tbs": self.tbs,
            "bits_per_symbol": self.bits_per_symbol,
            "code_blocks": self.transport.code_blocks,
            "base_graph": self.transport.block.graph,
            "mcs_field": np.where(self.symbols > 0, self.mcs_fields, np.nan),
        }

    @property
    def heading(self) -> str:
        blocks, rate = self.transport.code_blocks, MCS_TABLES[self.mcs_table][self.mcs].rate
        payload = f" for {self.payload_bytes} bytes" if self.payload_bytes else ""
        block = self.transport.block
        limited = block.kept == block.limit
        return (
            f"MCS {self.mcs} of table {self.mcs_table} ({self.modulation}, code rate "
            f"{rate:.3f}): TBS {self.tbs} bits{payload}, {blocks} code "
            f"block{'s' * (blocks != 1)} on base graph {block.graph}"
        ) + (f"\nThe limited buffer allows no code rate below {block.lowest_rate:.2f}" * limited)

    def columns(self, versions: tuple[int, ...] | None) -> dict[str, Any]:
        return {"PRBs": self.prbs, "MCS field": self.mcs_fields, "RV": versions}

    def breaches(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        if max(self.prbs) > values["max_prbs"]:
            yield "max_prbs", f"{max(self.prbs)}"
        if values["first_prbs"] not in (self.prbs[0], np.inf):
            yield "first_prbs", f"{self.prbs[0]}"
        whole = 0, values["first_prbs"], values["max_prbs"]
        if split := [n for n in self.prbs if n % values["rbg_size"] and n not in whole]:
            yield "rbg_size", f"an attempt of {split[0]} PRBs"


def allocations(rbg_size: int, max_prbs: int) -> list[int]:
    """The PRBs that a scheduler can give an attempt: whole groups, or the whole carrier."""
    return [*range(rbg_size, max_prbs, rbg_size), max_prbs]


def first_attempts(values: Mapping[str, Any]) -> Iterator[Grant]:
    """For each MCS that can be used, its first attempt under these parameters.

    That has ``first_prbs``, or else the fewest PRBs that carry ``payload_bytes``.
    """
    first = values["first_prbs"]
    sizes = [first] if first else allocations(values["rbg_size"], values["max_prbs"])
    for mcs in range(len(MCS_TABLES[values["mcs_table"]])):

        def grant(prbs: int, mcs: int = mcs) -> Grant:
            return Grant.of(mcs, (prbs,), values)

        start = bisect_left(sizes, True, key=lambda n: grant(n).bits <= grant(n).tbs)
        if found := next((g for g in map(grant, sizes[start:]) if g.allowed), None):
            yield found


def no_first_attempt(values: Mapping[str, Any]) -> InfeasibleError:
    """The error for parameters under which no MCS can be used."""
    if first := values["first_prbs"]:
        return InfeasibleError(
            f"first_prbs = {first} cannot be met: with its CRC, even the smallest transport block "
            f"needs more PRBs of {values['prb_symbols']} symbols",
            ["first_prbs"],
        )
    payload = f"payload_bytes = {values['payload_bytes']}"
    if values["lbrm_layers"] and any(first_attempts({**values, "lbrm_layers": None})):
        return InfeasibleError(
            f"{payload} does not fit the limited buffer of lbrm_layers = {values['lbrm_layers']} "
            f"on max_prbs = {values['max_prbs']}: raise lbrm_layers",
            ["lbrm_layers", "payload_bytes"],
        )
    return InfeasibleError(
        f"max_prbs = {values['max_prbs']} cannot be met: no MCS of table {values['mcs_table']} "
        f"carries {payload} on so few",
        ["max_prbs", "payload_bytes"],
    )
