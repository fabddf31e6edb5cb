"""A design: a plan, the link that it was played on, and its performance there."""

import math
import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harq.link.channel import Channel
from harq.link.feedback import Feedback
from harq.link.grant import Grant
from harq.link.link import Link, NrLdpc
from harq.link.performance import Performance, Sample
from harq.link.plan import Lengths, Plan, Solution, rate_of
from harq.link.policy import Adaptive, Policy
from harq.link.protocol import Protocol
from harq.link.rule import Rule
from harq.numerics.arrays import Floats
from harq.parameters.errors import AccuracyWarning
from harq.parameters.plans import Written, written_in
from harq.released import former_names

__getattr__ = former_names(__name__)

#: An optimum that loses more than this share of its packets gets a warning.
HOPELESS = 0.99


class OfPlan:
    """What a result says of the plan that it played. Whatever that plan does not have is None."""

    plan: Any

    def _variable(self, name: str) -> Any:
        return self.plan and self.plan.variables.get(name)

    @property
    def mcs(self) -> int | None:
        """A grant's MCS index."""
        return self._variable("mcs")

    @property
    def prbs(self) -> tuple[int, ...] | None:
        """The PRBs of each attempt: of a grant, or of a rule at its most frequent MCS."""
        return self._variable("prbs")

    @property
    def tbs(self) -> int | None:
        """A grant's transport block size, in bits."""
        return self._variable("tbs")

    @property
    def code_blocks(self) -> int | None:
        """The number of a grant's code blocks."""
        return self._variable("code_blocks")

    @property
    def base_graph(self) -> int | None:
        """A grant's base graph, 1 or 2."""
        return self._variable("base_graph")

    @property
    def target_bler(self) -> float | None:
        """The share of first attempts that a rule's outer loop lets fail."""
        return getattr(self.plan, "target_bler", None)

    @property
    def retx_sizes(self) -> tuple[float, ...] | None:
        """A rule's PRBs in each retransmission, as a fraction of the first attempt's."""
        return getattr(self.plan, "retx_sizes", None)

    @property
    def mcs_share(self) -> Floats | None:
        """For each MCS index from 0 to 28, the share of the packets that a rule sent with it."""
        return self._variable("mcs_share")

    @property
    def target_reached(self) -> bool | None:
        """Whether a rule's outer loop brought the NACKs that it hears to their target."""
        return getattr(self.plan, "reached", None)


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Performance, OfPlan):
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
    target_bler, retx_sizes, mcs_share, target_reached
        With channel reports: the rule, the share of each MCS index, and whether its outer loop
        reaches the target. ``failure[0]`` is the first BLER that it does reach.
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
    rule: Rule | None = None
    sample: Sample | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        # The metrics follow from the other fields, in a copy with other lengths or feedback too.
        if self.grant:
            vars(self)["channel"] = self.channel.showing(self.grant.modulation)
        protocol = Protocol(self.feedback, self.packet_bits)
        if self.sample and np.array_equal(self.sample.failure, self.failure):
            vars(self).update(vars(self.sample.performance(protocol, self.rho)))
        else:
            vars(self).update(self._without_sample(protocol))
        super().__post_init__()

    def _without_sample(self, protocol: Protocol) -> dict[str, Any]:
        implied = self.plan.metrics(protocol, self)
        if self.packets and not self._has(implied):  # the intervals cannot follow
            return implied | {f.name: None for f in fields(self) if f.name.endswith("_interval")}
        if self.packets and not math.isnan(self.throughput_error):
            del implied["throughput_error"]  # it comes from the interval
        return implied

    def _has(self, metrics: dict[str, Any]) -> bool:
        """Whether the design's own metrics are these, or were left out."""
        pairs = ((getattr(self, x), metrics[x]) for x in ("throughput", "outage", "mean_attempts"))
        return all(math.isnan(own) or math.isclose(own, other) for own, other in pairs)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Release 1.1 kept those figures in one tuple.
        old = zip(("throughput", "throughput_error", "mean_attempts"), state.pop("stated", ()))  # noqa: B905
        super().__setstate__(state | {name: float(x) for name, x in old if x is not None})

    @classmethod
    def of(cls, combining: str, link: Link, solution: Solution, **more: Any) -> "Design":
        """The design with this plan and performance (internal)."""
        plan, performance, rounding_loss, sample = solution
        parts = vars(link) | plan.fields | vars(performance) | more
        parts["packet_bits"] = link.protocol_for(plan).packet_bits
        return cls(combining=combining, rounding_loss=rounding_loss, sample=sample, **parts)

    @property
    def plan(self) -> Plan:
        """What is sent (internal)."""
        if self.policy:
            return Adaptive(self.policy, self.rho)
        return self.grant or self.rule or Lengths(self.rho, self.symbols)

    @property
    def link(self) -> Link:
        """The channel with its feedback and code, without what the plan sets (internal)."""
        if self.plan.implied:
            return Link(self.channel.without_mcs(), self.feedback, None, self.code)
        return Link(self.channel, self.feedback, self.packet_bits, self.code)

    @property
    def written(self) -> Written:
        """The plan's written form, with the parameters that it carries (internal)."""
        return written_in(self.link.parameters | self.plan.written)

    @property
    def capacity(self) -> float:
        """C̄. Grants of any MCS are measured against one, that of Gaussian symbols (internal)."""
        return float(self.link.capacity)

    @property
    def rate(self) -> Floats:
        """1/ρ_k in bits per symbol; infinite for an empty attempt."""
        return rate_of(self.rho)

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


def warn_of_target(result: Any, stacklevel: int) -> None:
    """Say so if the result is that of a rule whose outer loop does not reach its target."""
    if result.target_reached is False:
        first, target = result.failure[0], result.target_bler
        causes = (
            "the highest MCS is too safe"
            if first < target
            else "even the lowest MCS fails more often"
        )
        warnings.warn(
            f"the target BLER of {100 * target:g}% cannot be reached: {100 * first:.3g}% of the "
            f"first attempts fail, because {causes}, or the feedback errs too often",
            stacklevel=stacklevel,
        )


def announced(design: Design) -> Design:
    """The design, with a warning to the caller's caller if it needs one."""
    warn_of_target(design, stacklevel=4)
    if design.scheme and design.outage > HOPELESS:
        warnings.warn(
            f"almost nothing gets through: the best {design.scheme} design that was found delivers "
            f"{100 * (1 - design.outage):.2g}% of its packets on {design.link.channel}",
            stacklevel=3,
        )
    if not design.accurate:
        warnings.warn(
            f"the accuracy target is missed for {design.combining} on {design.channel} with rho = "
            f"{design.rho.tolist()}: failure probabilities may be off by "
            f"{design.failure_error.max():.1e}; see the design's failure_error",
            AccuracyWarning,
            stacklevel=3,
        )
    return design
