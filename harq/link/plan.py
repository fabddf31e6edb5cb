"""A plan says what is sent. This module has the interface, and the plans that are plain lengths.

The other kinds are :class:`harq.link.policy.Adaptive` and :class:`harq.link.grant.Grant`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.link.performance import Performance, Sample
from harq.link.protocol import Protocol
from harq.nr.block import CodeBlock, graph_for
from harq.nr.transport import TransportBlock
from harq.numerics.arrays import Floats, frozen
from harq.parameters.plans import Written
from harq.parameters.table import MODULATION_BITS

#: A design that was put on a limit may pass it by this share, through rounding.
ROUNDING = 1e-9


class Plan(ABC):
    """What every kind of plan answers for itself.

    Attributes
    ----------
    rho
        The redundancy of each attempt, in symbols per bit.
    symbols
        The same in whole symbols, if it is whole ones.
    """

    rho: Floats
    symbols: NDArray[np.int64] | None

    @property
    @abstractmethod
    def written(self) -> Written:
        """The written form, which :mod:`harq.parameters.plans` describes."""

    @property
    def fields(self) -> dict[str, Any]:
        """The fields of a :class:`harq.Design` that hold this plan."""
        return {"rho": frozen(self.rho), "symbols": self.symbols}

    @property
    def implied(self) -> dict[str, Any]:
        """The parameters whose values the plan sets, so that its link leaves them open."""
        return {}

    @property
    def variables(self) -> dict[str, Any]:
        """What a dataset stores of the plan, beyond its lengths."""
        return {}

    @property
    def heading(self) -> str:
        """A line above the printed table of attempts, if the table does not say it all."""
        return ""

    @abstractmethod
    def columns(self, versions: tuple[int, ...] | None) -> dict[str, Any]:
        """The columns of that table, given each attempt's redundancy version."""

    @abstractmethod
    def breaches(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        """Each parameter on the sizes of attempts that the plan breaks, with what it has."""

    def metrics(self, protocol: Protocol, known: Performance) -> dict[str, Any]:
        """The metrics under this protocol that follow from the failures that are ``known``."""
        assert known.failure_error is not None
        return protocol.metrics(self.rho, known.failure, known.failure_error)


@dataclass(frozen=True, eq=False)
class Lengths(Plan):
    """One length for each attempt, whatever happened in the earlier ones."""

    rho: Floats
    symbols: NDArray[np.int64] | None = None

    @property
    def written(self) -> Written:
        return {"rho": self.rho.tolist()}

    def columns(self, versions: tuple[int, ...] | None) -> dict[str, Any]:
        whole = {} if self.symbols is None else {"symbols": self.symbols}
        return whole | {"rho (symbols/bit)": self.rho, "rate (bits/symbol)": rate_of(self.rho)}

    def breaches(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        return length_breaches(self.rho, values)


class Coded(Plan):
    """A plan that sends the same code blocks in every packet, on the 5G code.

    Attributes
    ----------
    transport, modulation
        The code blocks, and the modulation of every attempt.
    bits
        The bits that the throughput counts.
    prbs
        The PRBs over which each attempt's symbols are spread; none for a single code block.
    """

    symbols: NDArray[np.int64]
    transport: TransportBlock
    modulation: str
    bits: int
    prbs: tuple[int, ...]

    @property
    def bits_per_symbol(self) -> int:
        """The coded bits in one symbol of one layer."""
        return int(MODULATION_BITS[self.modulation])

    @property
    def coded_bits(self) -> NDArray[np.int64]:
        """The coded bits that each attempt sends."""
        return self.symbols * self.bits_per_symbol * self.transport.layers

    @property
    def code_rate(self) -> float:
        """The code rate of the first attempt, with all CRCs."""
        return float(self.transport.bits / self.coded_bits[0])


class Block(Coded, Lengths):
    """Lengths for one code block of ``bits`` bits, which include its CRC."""

    def __init__(self, symbols: NDArray[np.int64], bits: int, modulation: str) -> None:
        super().__init__(symbols / bits, symbols)
        self.bits, self.modulation, self.prbs = bits, modulation, ()
        graph = graph_for(bits, symbols[0] * self.bits_per_symbol)
        self.transport = TransportBlock(CodeBlock(bits, graph))

    def __str__(self) -> str:
        return f"{', '.join(map(str, np.trim_zeros(self.symbols)))} symbols"


class Solution(NamedTuple):
    """A plan and its performance.

    Attributes
    ----------
    rounding_loss
        The share of the throughput that whole symbols cost.
    sample
        On the 5G code, the decoded packets from which the performance follows.
    """

    plan: Plan
    performance: Performance
    rounding_loss: float | None = None
    sample: Sample | None = None


def rate_of(rho: Floats) -> Floats:
    """1/ρ in bits per symbol; infinite for an empty attempt."""
    return np.divide(1, rho, out=np.full(len(rho), np.inf), where=rho > 0)


def length_breaches(rho: Floats, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """:meth:`Plan.breaches` for all the lengths that a plan may send, beginning with the first.

    A lower first rate than the prescribed one keeps it.
    """
    if 1 / rho[0] > values["first_rate"] * (1 + ROUNDING):
        yield "first_rate", f"{1 / rho[0]:.6g}"
    if values["packet_bits"] < np.inf:
        symbols, block = rho * values["packet_bits"], values["granularity"]
        if symbols.max() > values["max_symbols"] * (1 + ROUNDING):
            yield "max_symbols", f"{symbols.max():.6g}"
        odd = np.abs(symbols - block * np.round(symbols / block)) > ROUNDING * symbols
        if block > 1 and odd.any():
            yield "granularity", f"an attempt of {symbols[odd][0]:.10g} symbols"
