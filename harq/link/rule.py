"""A rule for a scheduler that gets channel reports: a target BLER, and the retransmissions' sizes.

The scheduler's outer loop chooses each packet's MCS so that the target share of first attempts
fails. Retransmission k has ⌈size_k × the first attempt's PRBs⌉, rounded up to whole groups, and at
most the whole carrier.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from harq.link.grant import Grant, first_attempts
from harq.link.plan import ROUNDING, Plan
from harq.numerics.arrays import Floats
from harq.parameters.plans import Written
from harq.parameters.table import DEFAULTS, PARAMETERS, or_none

#: Today's practice has this target, and sizes of 1.
PRACTICE_TARGET = 0.1


@dataclass(frozen=True)
class Rule(Plan):
    """What an engineer sets in a scheduler.

    Attributes
    ----------
    target_bler
        The share of first attempts that the outer loop lets fail.
    retx_sizes
        Each retransmission's PRBs, as a fraction of the first attempt's. 0 is not sent.
    first_prbs, payload_bytes
        One of them: the PRBs of every first attempt, or the bytes that it has to carry.
    mcs_table, prb_symbols, layers, lbrm_layers, max_prbs
        As for a :class:`harq.link.grant.Grant`.
    rbg_size
        The PRBs in a group.
    mcs_share, reached, rho
        Once the rule has been played: the share of the packets that had each MCS index; whether
        the outer loop reached its target; and each attempt's mean symbols over the mean bits.
    """

    target_bler: float
    retx_sizes: tuple[float, ...]
    first_prbs: int | None = None
    payload_bytes: int | None = None
    mcs_table: int = 1
    prb_symbols: int = DEFAULTS["prb_symbols"]
    layers: int = 1
    lbrm_layers: int | None = None
    max_prbs: int = DEFAULTS["max_prbs"]
    rbg_size: int = 1
    mcs_share: tuple[float, ...] = field(default=(), compare=False, repr=False)
    reached: bool = field(default=True, compare=False, repr=False)
    rho: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)

    @classmethod
    def of(cls, target_bler: float, sizes: tuple[float, ...], values: Mapping[str, Any]) -> "Rule":
        """The rule whose other fields are these parameters, by their flat names."""
        own = (name for name in cls.__dataclass_fields__ if name in PARAMETERS and name in values)
        fields = {name: or_none(name, values[name]) for name in own}
        return cls(target_bler, sizes, rho=np.array([1, *sizes], float), **fields)

    def __post_init__(self) -> None:
        vars(self)["symbols"] = None

    def __str__(self) -> str:
        sizes = ", ".join(f"{size:g}" for size in self.retx_sizes)
        return f"a target of {100 * self.target_bler:g}%" + f" with the sizes {sizes}" * bool(sizes)

    def prbs_after(self, first: int) -> tuple[int, ...]:
        """The PRBs of all attempts, where the first has so many."""
        groups = (math.ceil(x * first / self.rbg_size * (1 - ROUNDING)) for x in self.retx_sizes)
        return first, *(min(count * self.rbg_size, self.max_prbs) for count in groups)

    def first_attempts(self) -> Iterator[Grant]:
        """The first attempt of each MCS that is allowed."""
        return first_attempts(self.written)

    @property
    def usual(self) -> Grant:
        """What the rule sent most often."""
        first = max(self.first_attempts(), key=lambda grant: self.mcs_share[grant.mcs])
        return replace(first, prbs=self.prbs_after(first.prbs[0]))

    @property
    def written(self) -> Written:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.compare}

    @property
    def fields(self) -> dict[str, Any]:
        return super().fields | {"rule": self}

    @property
    def variables(self) -> dict[str, Any]:
        usual = self.usual
        return {
            "target_bler": self.target_bler,
            "retx_sizes": (np.nan, *self.retx_sizes),
            "mcs_share": np.array(self.mcs_share),
            "prbs": usual.prbs,
            "symbols": usual.symbols,
        }

    @property
    def heading(self) -> str:
        heading = f"Target BLER {100 * self.target_bler:g}%, with MCS table {self.mcs_table}"
        if self.payload_bytes:
            heading += (
                f"; the PRBs are those for {self.payload_bytes} bytes at MCS {self.usual.mcs}"
            )
        return heading

    def columns(self, versions: tuple[int, ...] | None) -> dict[str, Any]:
        return {"size": (1, *self.retx_sizes), "PRBs": self.usual.prbs, "RV": versions}

    def breaches(self, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        if self.target_bler > values["max_first_failure"]:
            yield "max_first_failure", f"a target of {self.target_bler:g}"
        yield from self.usual.breaches(values)
