"""The model of a scheduler with channel reports: rules are played in closed loop on the decoder."""

from dataclasses import dataclass

from harq.failure.testbed import SampledModel, Testbed
from harq.link.link import Link
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.link.rule import Rule
from harq.parameters.errors import InputError
from harq.parameters.request import Request, Sampling
from harq.simulation.closed_loop import measure_rule


@dataclass(frozen=True)
class Scheduled(SampledModel):
    """The 5G code on a link whose sender chooses each MCS from reports."""

    combining: str
    link: Link

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        assert isinstance(plan, Rule)
        return measure_rule(self.combining, self.link, plan, sampling).solution(plan, protocol)

    def testbed(self, request: Request) -> Testbed:
        raise InputError(
            "cqi_period_ms is not allowed in a search: give target_bler and retx_sizes"
        )
