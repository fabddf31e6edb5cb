"""A policy: the length of each attempt, as a table over the information still missing.

After k attempts the receiver lacks x = 1 − Σ_{l≤k} ρ_l·C(γ_l), as a share of the packet. Level i of
the next attempt applies when thresholds[i−1] < x ≤ thresholds[i].
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, Range


@dataclass(frozen=True, repr=False)
class Policy:
    """What a scheduler sends, given the missing information. Each field has a row per attempt.

    Attributes
    ----------
    thresholds
        The upper end of each level, as a share of the packet. They rise, and the last is 1. The
        first attempt has one level.
    rho
        The redundancy that each level asks for, in symbols per bit. 0 gives the packet up for
        good. Two levels may ask for the same length; they then share one feedback message.
    symbols
        With ``packet_bits``, the same lengths in whole symbols.
    """

    thresholds: tuple[tuple[float, ...], ...]
    rho: tuple[tuple[float, ...], ...]
    symbols: tuple[tuple[int, ...], ...] | None = None

    def __post_init__(self) -> None:
        thresholds = _table("thresholds", self.thresholds, Range(0, 1))
        shape = [len(row) for row in thresholds]
        if shape[:1] != [1]:
            raise InputError("thresholds must start with [1]: the first attempt has one level")
        for k, row in enumerate(thresholds):
            if row[-1:] != (1,) or any(low >= high for low, high in pairwise((0, *row))):
                raise InputError(f"thresholds[{k}] must rise from above 0, and end at 1")
        tables = {"thresholds": thresholds, "rho": _table("rho", self.rho, Range(0))}
        if self.symbols is not None:
            tables["symbols"] = _table("symbols", self.symbols, Range(0, whole=True))
        for name, table in tables.items():
            if [len(row) for row in table] != shape:
                raise InputError(f"{name} must have one value for each threshold: rows of {shape}")
            object.__setattr__(self, name, table)
        if self.rho[0][0] == 0:
            raise InputError("rho[0][0] = 0 is not allowed: the first attempt cannot be empty")

    def __repr__(self) -> str:
        return f"<Policy with {[len(row) for row in self.rho]} levels>"

    @property
    def attempts(self) -> int:
        """K, the most attempts that a packet gets."""
        return len(self.rho)

    def level(self, attempt: int, missing: ArrayLike) -> Any:
        """The index of the level that applies; see :meth:`lengths` for the arguments."""
        Range(0, self.attempts - 1, whole=True).check("attempt", attempt)
        if not np.all(np.less_equal(missing, 1)):
            raise InputError("missing must be at most 1: it is a share of the packet")
        return np.searchsorted(self.thresholds[int(attempt)], missing)

    def lengths(self, attempt: int, missing: ArrayLike) -> Floats:
        """The redundancy to send, in symbols per bit; 0 where nothing is missing.

        Parameters
        ----------
        attempt
            The index of the attempt to be sent: 0 for the first.
        missing
            The information x that each packet still lacks, as a share of the packet.
        """
        level = self.level(attempt, missing)
        return np.where(np.greater(missing, 0), np.array(self.rho[int(attempt)])[level], 0.0)


def _table(name: str, rows: Iterable[Iterable[Any]], allowed: Range) -> tuple[tuple[Any, ...], ...]:
    """Rows of plain Python numbers, which are immutable and compare by value."""
    try:
        return tuple(tuple(allowed.check(name, value) for value in row) for row in rows)
    except TypeError:
        raise InputError(f"{name} must hold one list of numbers for each attempt") from None
