"""A design: the length of each attempt, and what it achieves."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harq.arrays import Floats, Result, frozen
from harq.channel import Channel
from harq.errors import AccuracyWarning
from harq.failure import Resolved, resolve
from harq.feedback import Feedback
from harq.lengths import check_design
from harq.link import Link, NrLdpc


def sent_share(failure: Floats) -> Floats:
    """The probability that each attempt is sent: 1, f_1, …, f_{K−1}."""
    return np.concatenate([[1.0], failure[:-1]])


def throughput(rho: Floats, failure: Floats) -> float:
    """η in bits per symbol."""
    return float((1 - failure[-1]) / (rho @ sent_share(failure)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Result):
    """The result of :func:`harq.optimize` or :func:`harq.evaluate`.

    Attributes
    ----------
    combining, channel, feedback, packet_bits, code
        What the design was evaluated for. A code of None is ideal.
    scheme
        The scheme that was optimised; None from :func:`harq.evaluate`.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit.
    failure
        f_k, the probability that the packet is still undecoded after k attempts.
    failure_error
        The estimated absolute error of each f_k.
    accurate
        Whether those errors meet the documented target. If not, a warning was issued.
    symbols
        With ``packet_bits``, the whole number of symbols in each attempt.
    rounding_loss
        With ``packet_bits``, the share of the throughput that whole symbols cost.
    """

    combining: str
    channel: Channel
    scheme: str | None = None
    rho: Floats
    failure: Floats
    failure_error: Floats = field(repr=False)
    accurate: bool
    symbols: NDArray[np.int64] | None = None
    rounding_loss: float | None = None
    feedback: Feedback = Feedback()
    packet_bits: int | None = None
    code: NrLdpc | None = None

    @property
    def link(self) -> Link:
        """The channel with its feedback and code (internal)."""
        return Link(self.channel, self.feedback, self.packet_bits, self.code)

    @property
    def rate(self) -> Floats:
        """1/ρ_k in bits per symbol; infinite for an empty attempt."""
        return np.divide(1, self.rho, out=np.full(len(self.rho), np.inf), where=self.rho > 0)

    @property
    def rho_normalized(self) -> Floats:
        """ρ'_k = ρ_k·C̄."""
        return self.rho * self.channel.capacity

    @property
    def throughput(self) -> float:
        """η, delivered bits per symbol sent."""
        return self.link.throughput(self.rho, self.failure)

    @property
    def throughput_error(self) -> float:
        """The absolute error of η that ``failure_error`` allows."""
        return float(abs(self.link.throughput_slope(self.rho, self.failure)) @ self.failure_error)

    @property
    def outage(self) -> float:
        """The probability that the packet is lost: f_K, and more if NACKs are missed."""
        return self.link.outage(self.failure)

    @property
    def mean_attempts(self) -> float:
        """The mean number of attempts that a packet takes."""
        return float(self.link.sent(self.failure).sum())

    @property
    def residual_throughput(self) -> float:
        """χ = 1 − η/C̄, the share of the capacity that is not reached."""
        return 1 - self.throughput / self.channel.capacity


def evaluate(combining: str, channel: Channel, rho: ArrayLike) -> Design:
    """Compute the failure probabilities and metrics of given attempt lengths.

    Parameters
    ----------
    combining
        ``"i"`` (type I), ``"chase"`` or ``"ir"`` (incremental redundancy).
    channel
        The fading channel.
    rho
        Redundancy ρ_k of each attempt, in symbols per bit: 1 to 32 values, the first positive.
        A later one may be 0; it then changes nothing, but counts as an attempt.

    Warns
    -----
    AccuracyWarning
        If the estimated error exceeds the documented target.
    """
    combining, lengths = check_design(combining, channel, rho)
    return design_from(combining, channel, lengths, resolve(combining, channel, lengths))


def design_from(
    combining: str, link: Link | Channel, rho: Floats, resolved: Resolved, **details: Any
) -> Design:
    """Wrap resolved probabilities, and warn the caller's caller if they miss their target."""
    link = link if isinstance(link, Link) else Link(link)
    if not resolved.accurate:
        warnings.warn(
            f"the accuracy target is missed for {combining} on {link.channel} with rho = "
            f"{rho.tolist()}: failure probabilities may be off by {resolved.error.max():.1e}; "
            "see the design's failure_error",
            AccuracyWarning,
            stacklevel=3,
        )
    return Design(
        combining=combining,
        **vars(link),
        rho=frozen(rho),
        failure=frozen(resolved.failure),
        failure_error=frozen(resolved.error),
        accurate=resolved.accurate,
        **details,
    )
