"""A policy: the length of each attempt, as a table over the information still missing.

After k attempts the receiver lacks x = 1 − Σ_{l≤k} ρ_l·C(γ_l), as a share of the packet. Level i of
the next attempt applies when thresholds[i−1] < x ≤ thresholds[i].
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harq.link.performance import Performance
from harq.link.plan import Plan, length_breaches
from harq.link.protocol import Protocol, throughput
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, Range
from harq.parameters.plans import Written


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


@dataclass(frozen=True, eq=False)
class Adaptive(Plan):
    """The plan of a policy.

    ``rho`` is each attempt's mean length over the packets that are undecoded before it. Until the
    policy has been played, it is the longest instead.
    """

    policy: Policy
    rho: Floats
    symbols = None

    @classmethod
    def of(cls, policy: Policy) -> "Adaptive":
        """The plan of a policy that has not been played yet."""
        return cls(policy, np.array([max(row) for row in policy.rho]))

    @property
    def written(self) -> Written:
        tables = {"thresholds": self.policy.thresholds, "rho": self.policy.rho}
        return {"policy": {name: [*map(list, rows)] for name, rows in tables.items()}}

    @property
    def fields(self) -> dict[str, Any]:
        return super().fields | {"policy": self.policy}

    @property
    def variables(self) -> dict[str, Any]:
        policy, width = self.policy, max(map(len, self.policy.rho))
        tables = {"threshold": policy.thresholds, "rho": policy.rho, "symbols": policy.symbols}
        return {
            f"policy_{name}": [[*row, *[np.nan] * (width - len(row))] for row in rows]
            for name, rows in tables.items()
            if rows
        }

    def columns(self, versions: tuple[int, ...] | None) -> dict[str, Any]:
        return {"mean rho (symbols/bit)": self.rho}

    def breaches(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        yield from length_breaches(np.concatenate(self.policy.rho), values)
        # One message is the ACK, which also gives a packet up.
        messages = 1 + max(len(set(row) - {0}) for row in self.policy.rho)
        if messages > 2 ** values["feedback_bits"]:
            yield "feedback_bits", f"{messages} messages"

    def metrics(self, protocol: Protocol, known: Performance) -> dict[str, Any]:
        """Packets that are given up send less than the failures say, so the attempts are kept."""
        if protocol.feedback.missed_nack or protocol.feedback.missed_ack:
            raise InputError("missed_nack and missed_ack are not allowed with a policy")
        found = super().metrics(protocol, known)
        measured = {name: getattr(known, name) for name in ("mean_attempts", "throughput_error")}
        found |= {name: value for name, value in measured.items() if not np.isnan(value)}
        cost = self.rho @ protocol.sent(known.failure) + protocol.overhead * found["mean_attempts"]
        return found | {"throughput": throughput(found["outage"], float(cost))}


def _table(name: str, rows: Iterable[Iterable[Any]], allowed: Range) -> tuple[tuple[Any, ...], ...]:
    """Rows of plain Python numbers, which are immutable and compare by value."""
    try:
        return tuple(tuple(allowed.check(name, value) for value in row) for row in rows)
    except TypeError:
        raise InputError(f"{name} must hold one list of numbers for each attempt") from None
