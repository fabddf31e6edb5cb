"""The model of the real code: packets are played on the decoder, and its figures are estimates."""

from dataclasses import dataclass

from harq.failure.model import Model
from harq.link.link import Link
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.parameters.errors import InputError
from harq.parameters.request import Sampling
from harq.simulation.estimate import affordable, measure, performance_of


@dataclass(frozen=True)
class Decoded(Model):
    """The 5G code on a link."""

    combining: str
    link: Link

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        assert plan.symbols is not None
        if plan.grant:
            raise InputError("a grant cannot be evaluated yet")
        count = sampling.packets or affordable(self.link, plan.symbols)
        seeds, progress = [sampling.seed], sampling.progress
        endings = measure(self.combining, self.link, plan.symbols, count, seeds, progress)
        return Solution(plan, performance_of(protocol, plan.rho, endings))
