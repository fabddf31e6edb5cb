"""A design: the length of each attempt, and what it achieves."""

import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.failure.exact import Resolved
from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.link import Link, NrLdpc
from harq.link.policy import Policy
from harq.numerics.arrays import Floats, Result, frozen
from harq.parameters.errors import AccuracyWarning


class Stated(NamedTuple):
    """Figures that the lengths and failures do not imply, as for a policy (internal)."""

    throughput: float | None = None
    throughput_error: float | None = None
    mean_attempts: float | None = None


def _either(stated: float | None, implied: float) -> float:
    return float(implied if stated is None else stated)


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
        Redundancy ρ_k of each attempt, in symbols per bit. For a policy, its mean over the
        packets that are undecoded before that attempt.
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
    policy, feedback_bits
        For ``ar-ir``: the length that each amount of missing information asks for.
    packets, failure_interval, throughput_interval, outage_interval, mean_attempts_interval
        On a real code: the packets decoded, and a 95% interval (low, high) for each figure.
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
    policy: Policy | None = None
    feedback_bits: float | None = None
    packets: int | None = None
    failure_interval: Floats | None = field(default=None, repr=False)
    throughput_interval: tuple[float, float] | None = field(default=None, repr=False)
    outage_interval: tuple[float, float] | None = field(default=None, repr=False)
    mean_attempts_interval: tuple[float, float] | None = field(default=None, repr=False)
    stated: Stated = field(default=Stated(), repr=False)

    @property
    def throughput(self) -> float:
        """η, delivered bits per symbol sent."""
        return _either(self.stated.throughput, self.link.throughput(self.rho, self.failure))

    @property
    def throughput_error(self) -> float:
        """The estimated absolute error of η."""
        slope = self.link.throughput_slope(self.rho, self.failure)
        return _either(self.stated.throughput_error, float(abs(slope) @ self.failure_error))

    @property
    def outage(self) -> float:
        """The probability that the packet is lost: f_K, and more if NACKs are missed."""
        return self.link.outage(self.failure)

    @property
    def mean_attempts(self) -> float:
        """The mean number of attempts that a packet takes."""
        return _either(self.stated.mean_attempts, self.link.sent(self.failure).sum())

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
    def residual_throughput(self) -> float:
        """χ = 1 − η/C̄, the share of the capacity that is not reached."""
        return 1 - self.throughput / self.channel.capacity


def design_from(
    combining: str, link: Link, rho: Floats, resolved: Resolved, **details: Any
) -> Design:
    """The design with these probabilities, and any other fields."""
    return Design(
        combining=combining,
        **vars(link),
        rho=frozen(rho),
        failure=frozen(resolved.failure),
        failure_error=frozen(resolved.error),
        accurate=resolved.accurate,
        **details,
    )


def announced(design: Design) -> Design:
    """The design, with a warning to the caller's caller if it misses its accuracy target."""
    if not design.accurate:
        warnings.warn(
            f"the accuracy target is missed for {design.combining} on {design.channel} with rho = "
            f"{design.rho.tolist()}: failure probabilities may be off by "
            f"{design.failure_error.max():.1e}; see the design's failure_error",
            AccuracyWarning,
            stacklevel=3,
        )
    return design
