"""The model of the real code: packets are played on the decoder, and its figures are estimates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harq.failure.formats import formats_for, plan_of
from harq.failure.testbed import Candidate, SampledModel, Testbed
from harq.link.link import Link
from harq.link.plan import Coded, Plan, Solution
from harq.link.protocol import Protocol
from harq.nr.pam import Singles
from harq.nr.waterfall import Word, lack_of
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress, Request, Sampling
from harq.simulation.coded import work_of
from harq.simulation.endings import Endings
from harq.simulation.estimate import affordable, measure
from harq.simulation.sampling import Sampler
from harq.simulation.surrogate import Surrogate, word_of

#: Chosen: paths serve all designs whose lengths so far are within this factor of their own.
NEAR = 1.25
#: Chosen: the paths reach failures this far below the smallest limit, whatever their design has.
BELOW_LIMIT = 0.3


@dataclass(frozen=True)
class Decoded(SampledModel):
    """The 5G code on a link."""

    combining: str
    link: Link

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        assert isinstance(plan, Coded)
        count, seeds = sampling.packets or affordable(plan), [sampling.seed]
        endings, _ = measure(self.combining, self.link, plan, count, seeds, sampling.progress)
        return endings.solution(plan, protocol)

    def testbed(self, request: Request) -> Testbed:
        return DecoderTestbed(request, self.link)


class Focus:
    """The weighted paths on which the surrogate is averaged, for any modulation and PRBs."""

    def __init__(self, sampler: Sampler, count: int, seeds: Sequence[int]) -> None:
        self.source, self.count = sampler.source, count
        rng = np.random.default_rng(seeds).spawn(1)[0]
        self._paths, weights = sampler.sample(rng, count if self.source.random else 1)
        self.weights = (weights / weights.sum()).astype(np.float32)
        self._tables: dict[tuple[int, int], Singles] = {}

    def suits(self, plan: Coded, count: int) -> bool:
        """Whether new paths for this plan would be much like these."""
        ratios = np.cumsum(plan.symbols) / np.cumsum(self.source.symbols)
        return count == self.count and max(*ratios, *1 / ratios) < NEAR

    def lack(self, bits_per_symbol: int, counts: Sequence[int]) -> Singles:
        """ln(1 − I) by attempt and path, for attempts of this many units."""
        rows = []
        for k, count in enumerate(counts):
            key, width = (bits_per_symbol, k), count if self.source.selective else 1
            if len(self._tables.get(key, ())) < width:
                self._tables[key] = lack_of(self.source.by_width(self._paths, *key, width * 5 // 4))
            rows.append(self._tables[key][width - 1])
        return np.array(rows)


class DecoderTestbed(Testbed):
    """The decoder on a link, with a surrogate that learns from it."""

    _focus: Focus

    def __init__(self, request: Request, link: Link) -> None:
        assert link.code
        self._request, self._link, self._combining = request, link, request.scheme.combining
        self._versions = tuple(link.code.versions(self._combining, request.size))
        self._surrogate = Surrogate(request.size)
        self.formats = formats_for(request, link)

    def plan(self, candidate: Candidate) -> Coded:
        counts = candidate.counts + (0,) * (self._request.size - len(candidate.counts))
        return plan_of(self._request, self._link, candidate._replace(counts=counts))

    def work(self, candidate: Candidate) -> float:
        return work_of(self.plan(candidate))

    def affordable(self, candidate: Candidate, packets: float) -> int:
        return affordable(self.plan(candidate), packets)

    def play(
        self,
        candidate: Candidate,
        packets: int,
        seeds: Sequence[int],
        progress: Progress,
        reported: bool,
    ) -> Endings:
        link, plan = self._link, self.plan(candidate)
        endings, records = measure(self._combining, link, plan, packets, seeds, progress)
        self._surrogate.learn(self._word(candidate), records)
        return endings

    def focus(self, candidate: Candidate, paths: int, seeds: Sequence[int]) -> None:
        link, plan, limits = self._link, self.plan(candidate), self._request.limits
        if not (hasattr(self, "_focus") and self._focus.suits(plan, paths)):
            caps = limits.max_outage, limits.max_late, limits.max_first_failure
            rarest = BELOW_LIMIT * min(cap or 1 for cap in caps)
            self._focus = Focus(Sampler(self._combining, link, plan, seeds, rarest), paths, seeds)

    def predict(self, candidate: Candidate, optimism: float = 0.0) -> Floats:
        failure = self._undecoded(candidate, optimism) @ self._focus.weights
        return np.minimum.accumulate(failure, dtype=float)

    def expect(self, candidate: Candidate) -> Endings:
        sent = np.minimum(np.arange(self._request.size), len(candidate.counts) - 1)
        undecoded = np.minimum.accumulate(self._undecoded(candidate, 0.0), dtype=float)[sent]
        chances = -np.diff(undecoded, axis=0, prepend=1, append=0)
        weights = self._focus.weights.astype(float) * len(self._focus.weights)
        count, weight, square = ((chances * weights**power).mean(axis=1) for power in range(3))
        return Endings(count, weight, square, np.zeros_like(count))

    def _undecoded(self, candidate: Candidate, optimism: float) -> Singles:
        word = self._word(candidate)
        lack = self._focus.lack(word.bits_per_symbol, candidate.counts)
        return self._surrogate.undecoded(word, lack, optimism)

    def _word(self, candidate: Candidate) -> Word:
        return word_of(
            plan_of(self._request, self._link, candidate), self._versions, self._combining
        )
