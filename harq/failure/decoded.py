"""The model of the real code: packets are played on the decoder, and its figures are estimates."""

from dataclasses import dataclass

from harq.failure.model import Model
from harq.link.link import Link
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.parameters.request import Sampling
from harq.simulation.endings import performance_of
from harq.simulation.estimate import affordable, measure


@dataclass(frozen=True)
class Decoded(Model):
    """The 5G code on a link."""

    combining: str
    link: Link

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        count, seeds = sampling.packets or affordable(self.link, plan), [sampling.seed]
        endings, _ = measure(self.combining, self.link, plan, count, seeds, sampling.progress)
        return Solution(plan, performance_of(protocol, plan.rho, endings))
