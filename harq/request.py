"""What a solver is asked for. Every value in it has been checked."""

from collections.abc import Callable
from dataclasses import dataclass, field

from harq.link import Link
from harq.schemes import Scheme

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
    feedback_bits: float = float("inf")
    seed: int = 0
    progress: Progress | None = field(default=None, compare=False)
