"""What a search is asked for. Every value in it has been checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from harq.parameters.schemes import SCHEMES, Scheme
from harq.parameters.table import DEFAULTS, names, or_none

#: Told what a long computation is doing, and the share of it that is done.
Progress = Callable[[str, float], None]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The limits on a design. Each is None if it limits nothing."""

    max_outage: float | None = None
    max_mean_attempts: float | None = None
    max_first_failure: float | None = None
    first_rate: float | None = None
    max_symbols: int | None = None
    deadline: int | None = None
    max_late: float | None = None

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Limits":
        """The limits among these parameters."""
        given = {name: or_none(name, values.get(name)) for name in names("limits")}
        if (given["max_mean_attempts"] or 0) >= values["K"]:
            del given["max_mean_attempts"]
        return cls(**given)


@dataclass(frozen=True)
class Sampling:
    """For a model that is sampled: the seed, whom to tell, and about how many packets to send."""

    seed: int = 0
    progress: Progress | None = field(default=None, compare=False)
    packets: int | None = None


@dataclass(frozen=True)
class Request:
    """The best design of ``size`` attempts for a scheme.

    Attributes
    ----------
    granularity
        The symbols in a block, if lengths are whole symbols.
    feedback_bits
        For adaptive lengths: 1 to 4, or inf.
    payload_bytes, first_prbs, max_prbs, rbg_size
        For a grant, which has exactly one of the first two.
    """

    scheme: Scheme
    size: int
    limits: Limits = Limits()
    granularity: int = 1
    feedback_bits: float = math.inf
    payload_bytes: int | None = None
    first_prbs: int | None = None
    max_prbs: int = DEFAULTS["max_prbs"]
    sampling: Sampling = Sampling()
    rbg_size: int = 1

    @classmethod
    def of(cls, values: Mapping[str, Any], sampling: Sampling = Sampling()) -> "Request":
        """The request with these parameters."""
        others = {n: or_none(n, values[n]) for n in names("search") if n not in ("scheme", "K")}
        scheme = SCHEMES[values["scheme"]]
        return cls(scheme, values["K"], Limits.of(values), sampling=sampling, **others)
