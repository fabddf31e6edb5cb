"""A design: a plan, the link that it was played on, and its performance there."""

import math
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.grant import Grant
from harq.link.link import Link, NrLdpc
from harq.link.performance import Performance
from harq.link.plan import Plan, Solution
from harq.link.policy import Policy
from harq.numerics.arrays import Floats, frozen
from harq.parameters.errors import AccuracyWarning
from harq.released import former_names

__getattr__ = former_names(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Performance):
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
    symbols
        With ``packet_bits``, the whole number of symbols in each attempt.
    rounding_loss
        With ``packet_bits``, the share of the throughput that whole symbols cost.
    policy, feedback_bits
        For ``ar-ir``: the length that each amount of missing information asks for.
    grant
        With an MCS table: the MCS, and the PRBs of each attempt.
    failure, throughput, outage, mean_attempts, late
        f_k; delivered bits per symbol; the share of packets lost; their mean number of attempts;
        and for each k, the share that is not delivered within k attempts.
    failure_error, throughput_error, accurate
        Estimated absolute errors, and whether they meet the documented target.
    packets
        On a real code, the packets decoded. Each metric then has an ``…_interval`` of 95%.
    """

    failure_error: Floats = field(repr=False)
    throughput_error: float = field(default=math.nan, repr=False)
    combining: str
    channel: Channel | Any
    scheme: str | None = None
    rho: Floats
    symbols: NDArray[np.int64] | None = None
    rounding_loss: float | None = None
    feedback: Feedback = Feedback()
    packet_bits: int | None = None
    code: NrLdpc | None = None
    policy: Policy | None = None
    feedback_bits: float | None = None
    grant: Grant | None = None

    def __post_init__(self) -> None:
        # Lengths and failures imply the metrics, in a copy with other lengths or feedback too.
        # A policy's costs, and an error that was sampled, are only known from playing the plan.
        measured = ["throughput_error"] * bool(self.policy or self.packets)
        measured += ["throughput", "mean_attempts"] * bool(self.policy)
        implied = self.link.protocol.metrics(self.rho, self.failure, self.failure_error)
        for name, value in implied.items():
            if name not in measured or math.isnan(getattr(self, name)):
                object.__setattr__(self, name, value)
        super().__post_init__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 1.1 kept those figures in one tuple.
        old = zip(("throughput", "throughput_error", "mean_attempts"), state.pop("stated", ()))  # noqa: B905
        super().__setstate__(state | {name: float(x) for name, x in old if x is not None})

    @classmethod
    def of(cls, combining: str, link: Link, solution: Solution, **more: Any) -> "Design":
        """The design with this plan and performance (internal)."""
        plan = solution.plan._replace(rho=frozen(solution.plan.rho))
        parts = vars(link.granted(plan.grant)) | plan._asdict() | vars(solution.performance)
        return cls(combining=combining, rounding_loss=solution.rounding_loss, **parts, **more)

    @property
    def link(self) -> Link:
        """The channel with its feedback and code (internal)."""
        return Link(self.channel, self.feedback, self.packet_bits, self.code)

    @property
    def plan(self) -> Plan:
        """What is sent (internal)."""
        return Plan(self.rho, self.symbols, self.policy, self.grant)

    @property
    def capacity(self) -> float:
        """C̄. Grants of any MCS are measured against one, that of Gaussian symbols (internal)."""
        channel = replace(self.channel, modulation="gaussian") if self.grant else self.channel
        return float(channel.capacity)

    @property
    def rate(self) -> Floats:
        """1/ρ_k in bits per symbol; infinite for an empty attempt."""
        return np.divide(1, self.rho, out=np.full(len(self.rho), np.inf), where=self.rho > 0)

    @property
    def rho_normalized(self) -> Floats:
        """ρ'_k = ρ_k·C̄."""
        return self.rho * self.capacity

    @property
    def residual_throughput(self) -> float:
        """χ = 1 − η/C̄, the share of the capacity that is not reached."""
        return 1 - self.throughput / self.capacity

    @property
    def versions(self) -> tuple[int, ...] | None:
        """On the 5G code, the redundancy version of each attempt."""
        return tuple(self.code.versions(self.combining, len(self.rho))) if self.code else None

    @property
    def mcs(self) -> int | None:
        """A grant's MCS index."""
        return self.grant.mcs if self.grant else None

    @property
    def prbs(self) -> tuple[int, ...] | None:
        """A grant's PRBs in each attempt."""
        return self.grant.prbs if self.grant else None

    @property
    def tbs(self) -> int | None:
        """A grant's transport block size, in bits."""
        return self.grant.tbs if self.grant else None

    @property
    def code_blocks(self) -> int | None:
        """The number of a grant's code blocks."""
        return self.grant.transport.code_blocks if self.grant else None

    @property
    def base_graph(self) -> int | None:
        """A grant's base graph, 1 or 2."""
        return self.grant.transport.block.graph if self.grant else None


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
