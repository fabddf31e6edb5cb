"""What a solver is asked for. Every value in it has been checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from harq.link.link import Link
from harq.parameters.schemes import SCHEMES, Scheme
from harq.parameters.support import check_support, ignored
from harq.parameters.table import DEFAULTS, pick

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


@dataclass(frozen=True)
class Request:
    """The best design of ``size`` attempts for a scheme on a link.

    Attributes
    ----------
    granularity
        The symbols in a block, if the link has ``packet_bits``.
    feedback_bits
        For adaptive lengths: 1 to 4, or inf.
    seed, progress
        For a solver that simulates.
    """

    scheme: Scheme
    link: Link
    size: int
    limits: Limits = Limits()
    granularity: int = 1
    feedback_bits: float = math.inf
    seed: int = 0
    progress: Progress | None = field(default=None, compare=False)

    @classmethod
    def of(
        cls, values: Mapping[str, Any], seed: int = 0, progress: Progress | None = None
    ) -> "Request":
        """The request with these parameters, or an error if they do not work together."""
        check_support(values)
        values = {**values, **ignored(values["scheme"], values["code"])}
        given = pick(values, "limits")
        if given["max_mean_attempts"] >= values["K"]:
            del given["max_mean_attempts"]
        limits = Limits(**{name: x for name, x in given.items() if x != DEFAULTS[name]})
        scheme, link, size = SCHEMES[values["scheme"]], Link.of(values), values["K"]
        granularity, feedback_bits = values["granularity"], values["feedback_bits"]
        return cls(scheme, link, size, limits, granularity, feedback_bits, seed, progress)
