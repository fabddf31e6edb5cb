"""The model of a scheduler with channel reports: rules are played in closed loop on the decoder.

To the search, a target is what an MCS is for a grant: a format, whose lengths it climbs on. Those
are PRBs if every first attempt has the same ones, and otherwise parts of the first attempt.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from harq.failure.rule_packets import RulePackets
from harq.failure.testbed import Candidate, Format, SampledModel, Testbed
from harq.link.grant import Grant, no_first_attempt
from harq.link.link import Link
from harq.link.plan import Plan, Solution
from harq.link.protocol import Protocol
from harq.link.rule import PRACTICE_TARGET, Rule
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress, Request, Sampling
from harq.parameters.table import TARGET_BLER
from harq.simulation.closed_loop import ClosedLoop, measure_rule
from harq.simulation.coded import work_of
from harq.simulation.endings import Endings
from harq.simulation.settling import Settling
from harq.simulation.surrogate import word_of

#: Chosen: the targets that are tried, in percent. The throughput is flat between them.
TARGETS = (1, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80)
#: Chosen: under a limit on the losses, which may need them, these lower ones are tried too.
LOW_TARGETS = (0.1, 0.2, 0.5)
#: Chosen: where a limit bounds the first failure, these shares of that bound are tried too.
BELOW_BOUND = (0.98, 0.95, 0.9, 0.8, 0.7)
#: Chosen: with a payload, sizes are whole parts of the first attempt, each usually half a PRB.
PARTS = (4, 10, 20, 50)
#: Chosen: what a further attempt for each packet is worth in ln η. A rule is good to 1%, so of two
#: that are within that noise, the one with fewer attempts wins.
ATTEMPT_PRICE = 0.015
#: Chosen: where rules are all alike, as beyond the end of the MCS table, this much in ln η decides
#: for the target of today's practice, and for allowing retransmissions.
TIE = 2e-4
#: Chosen: the surrogate's loops play enough packets for so many failures at the tightest limit.
PREDICTED_FAILURES = 500
#: Chosen: a run of up to this many packets only teaches the surrogate, and needs no warm-up.
TEACHING = 4000


@dataclass(frozen=True)
class Scheduled(SampledModel):
    """The 5G code on a link whose sender chooses each MCS from reports."""

    combining: str
    link: Link

    def assess(self, plan: Plan, protocol: Protocol, sampling: Sampling = Sampling()) -> Solution:
        assert isinstance(plan, Rule)
        return measure_rule(self.combining, self.link, plan, sampling).solution(plan, protocol)

    def testbed(self, request: Request) -> Testbed:
        return RuleTestbed(request, self.link)


@lru_cache(maxsize=4096)
def _sent_as(first: Grant, prbs: tuple[int, ...]) -> Grant:
    return replace(first, prbs=prbs)


def targets_for(request: Request, missed_ack: float) -> list[float]:
    """The targets to try, from the highest down. ``max_first_failure`` bounds them.

    Missed ACKs sound like NACKs, so a loop can reach only the targets above their share.
    """
    limits = request.limits
    bounds = [
        limits.max_first_failure,
        limits.max_mean_attempts and limits.max_mean_attempts - 1,
        limits.max_late if min(limits.deadline or math.inf, request.size) == 1 else None,
        limits.max_outage if request.size == 1 else None,
    ]
    near = (float(f"{share * bound:.2g}") for bound in bounds if bound for share in BELOW_BOUND)
    highest = min(limits.max_first_failure or 1, TARGET_BLER.high)
    percents = (*TARGETS, *(LOW_TARGETS if limits.max_outage or limits.max_late else ()))
    targets = {max(target, TARGET_BLER.low) for target in (*(x / 100 for x in percents), *near)}
    allowed = sorted((target for target in targets if target <= highest), reverse=True)
    return [target for target in allowed if target > missed_ack] or allowed[:1]


class RuleTestbed(Testbed):
    """The closed loop on a link, with a surrogate that learns from it."""

    own_blocks = False
    _packets: RulePackets

    def __init__(self, request: Request, link: Link) -> None:
        self._request, self._protocol = request, link.protocol
        self._targets = np.array(targets_for(request, link.feedback.missed_ack))
        self._rule = Rule.of(
            PRACTICE_TARGET, (1.0,) * (request.size - 1), vars(request) | vars(link.code)
        )
        if not any(self._rule.first_attempts()):
            raise no_first_attempt(self._rule.written)
        self._loop = loop = ClosedLoop(request.scheme.combining, link, self._rule)
        self._plays, self._focused = 0, (0, 0)
        self._predictions: dict[tuple[Candidate, float], tuple[Floats, float]] = {}

        prbs, widest, step = loop.typical.prbs[0], request.max_prbs, request.rbg_size
        parts = next((n for n in PARTS if n >= 2 * prbs / step), PARTS[-1])
        self._first = first = request.first_prbs or parts
        if request.payload_bytes:
            narrowest = min(grant.prbs[0] for grant in loop.scheduler.firsts)
            widest, step = math.ceil(first * widest / narrowest), 1
        unit = math.ceil(prbs * self._rule.prb_symbols / first)
        start = self._settling().estimate(self._targets, np.random.default_rng(0))
        self.formats = [
            Format(index, math.ceil(rate * first * unit), unit, first, first, widest, step)
            for index, rate in enumerate(start.rate)
        ]

    def plan(self, candidate: Candidate) -> Rule:
        counts = candidate.counts[1:] + (0,) * (self._request.size - len(candidate.counts))
        # Rounded down, a size still gives the same PRBs.
        scale = 100 if self._first <= 100 else 1000
        sizes = tuple(count * scale // self._first / scale for count in counts)
        return Rule.of(float(self._targets[candidate.format.choice]), sizes, self._rule.written)

    def work(self, candidate: Candidate) -> float:
        typical = self._loop.typical
        return work_of(replace(typical, prbs=self.plan(candidate).prbs_after(typical.prbs[0])))

    def affordable(self, candidate: Candidate, packets: float) -> int:
        """Losses come in bursts, so a rule needs most of these packets, however costly each is."""
        return int(2 * packets / 3)

    def play(
        self,
        candidate: Candidate,
        packets: int,
        seeds: Sequence[int],
        progress: Progress,
        reported: bool,
    ) -> Endings:
        self._plays, self._predictions = self._plays + 1, {}
        rule, channels = self.plan(candidate), self._loop.channels(packets, seeds)
        teaching = packets <= TEACHING and not reported
        return self._loop.play(
            rule, channels, packets, progress, precise=reported, teaching=teaching
        )

    def focus(self, candidate: Candidate, paths: int, seeds: Sequence[int]) -> None:
        # The loops are run again once the surrogate has met the decoder, and for more paths.
        if self._focused == (state := (paths, min(self._plays, 2))):
            return
        limits = self._request.limits
        caps = limits.max_outage, limits.max_late, limits.max_first_failure
        rare = PREDICTED_FAILURES / min(cap or 1 for cap in caps) * min(paths / 16_000, 1) ** 2
        played = max(4 * paths, int(rare)) if self._plays else paths
        slots, rng = self._loop.channels(played, seeds).slots, np.random.default_rng(seeds)
        self._packets = RulePackets(
            self._settling(), self._targets, self.plan(candidate), paths, played, slots, rng
        )
        self._focused, self._predictions = state, {}

    def predict(self, candidate: Candidate, optimism: float = 0.0) -> Floats:
        return self._predicted(candidate, optimism)[0]

    def value(self, candidate: Candidate, optimism: float = 0.0) -> float | None:
        return self._predicted(candidate, optimism)[1]

    def expect(self, candidate: Candidate) -> Endings:
        """The loop holds the first failures steady. Later ones come several at a time."""
        predicted, burst = self.predict(candidate), self._loop.burst(self._loop.stretch)
        failure = np.pad(predicted, (0, self._request.size - len(predicted)), "edge")
        together = np.where(np.arange(len(failure)) > 0, min(2 * math.sqrt(burst), burst), 1)
        count, weight, square = (
            -np.diff(failure * together**power, prepend=1, append=0) for power in (-1.0, 0, 1)
        )
        return Endings(count, weight, square, np.zeros_like(count), burst=burst)

    def _settling(self) -> Settling:
        return Settling(self._loop.scheduler, self._loop.surrogate)

    def _predicted(self, candidate: Candidate, optimism: float) -> tuple[Floats, float]:
        """The failures; and ln η, less the price of the attempts."""
        if (candidate, optimism) in self._predictions:
            return self._predictions[candidate, optimism]
        rule, size, loop = self.plan(candidate), len(candidate.counts), self._loop
        target, grants, rows = candidate.format.choice, [], []
        for first, packets in self._packets.groups(target):
            grants.append(_sent_as(first, rule.prbs_after(first.prbs[0])[:size]))
            word, weights = word_of(grants[-1], loop.versions), self._packets.weights[packets]
            undecoded = loop.surrogate.undecoded(
                word, self._packets.lack(grants[-1], packets), optimism
            )
            rows.append([weights.sum(), *np.minimum.accumulate(undecoded @ weights)])
        shares, failures = np.array(rows, float)[:, 0], np.array(rows, float)[:, 1:]
        # Whatever the surrogate has learnt since, the loop would hold the first failure steady.
        failures *= self._packets.first_failure[target] / failures[:, 0].sum()
        feedback = self._protocol.feedback
        always, slope = feedback.sent_map(size)
        sent = np.outer(shares, always) + failures @ slope.T
        cost = np.sum(sent * (np.array([g.symbols for g in grants]) + feedback.control_symbols))
        bits = np.array([g.bits for g in grants]) @ (
            shares - failures @ feedback.outage_weights(size)
        )
        unusual = abs(math.log(rule.target_bler / PRACTICE_TARGET)) - size
        price = ATTEMPT_PRICE * sent.sum() + TIE * unusual
        found = np.minimum(failures.sum(axis=0), 1), math.log(max(bits, 1e-9) / cost) - price
        return self._predictions.setdefault((candidate, optimism), found)
