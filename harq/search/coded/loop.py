"""Designing on a real code: predict, play the best design on the decoder, learn, and repeat.

The first rounds *explore*: they play what would be best if the decoder were a little better than
expected. Later ones play the best design itself, on ever more packets. Last, it is *confirmed* on
fresh packets, which alone give the figures that are reported. A limit counts as met only if the
upper end of its interval does. If not, the design is made safer, and there is another *look*. Look
j allows an error of RISK/2^j, so all the looks together err with a probability below RISK.

More packets let a design come closer to its limits. Their number is doubled while that gains more
throughput than the time is worth.
"""

import math
from collections import Counter
from collections.abc import Mapping

from harq.failure.model import Model
from harq.failure.testbed import Candidate, SampledModel
from harq.link.plan import Solution
from harq.link.protocol import Protocol
from harq.parameters.request import Request
from harq.search.coded.climbing import FAR_BEHIND, MISSED, Landscape, constraints_of
from harq.search.coded.refusals import hopeless, longest_designs, refute, unresolved
from harq.search.coded.verdicts import (
    LEAST_EVENTS,
    Load,
    fewest_packets,
    loads,
    packets_per_event,
    safe_share,
)
from harq.search.problem import Constraints
from harq.simulation.endings import RISK, Endings

# The constants that are called tuned are guarded by tests/scans/coded.py.
#: Tuned: the rounds that explore, their packets, and their optimism in deviations of the gap.
EXPLORING, FEW_PACKETS, OPTIMISM = 8, 1200, 0.7
#: Tuned: the bonus in ln η of a format that was never played; and exploring ends when it would
#: play one design more often than this.
NOVELTY, REPEATS = 0.06, 2
#: Tuned: later rounds grow by this factor, up to this share of the packets that will confirm.
GROWTH, LAST_ROUND = 3, 0.25
#: Tuned: the optimism with which a design is chosen for a look. It favours those that were played.
CAUTION = -0.3
#: Tuned: the fading paths of the predictions while exploring, and after that.
FEW_PATHS, PATHS = 4000, 16_000
#: Tuned: a round also climbs from this many other designs, if they trail by less than this in ln η.
RIVALS, TRAILING = 2, 0.03
#: Chosen: the fewest packets that confirm a design, and the most looks.
CONFIRMING, LOOKS = 30_000, 5
#: Chosen: what decoding one bit is worth in ln η, which is 1% for about 20 s of one core; and the
#: most bits that a look decodes for the sake of precision.
PRICE, MOST_WORK = 5e-11, 1e9
#: Tuned: about what it costs in ln η to make a design safer after a look.
SAFER = 0.01
#: Tuned: a confirmed design is challenged by one that its packets show to be this much better.
CHALLENGE = 0.015
#: What each random stream is for.
PREDICTING, SEARCHING, REPORTING, REFUTING = 1, 2, 3, 4


def solve(request: Request, protocol: Protocol, model: Model) -> Solution:
    """A good design, whose limits hold on the decoder with 95% confidence."""
    assert isinstance(model, SampledModel)
    loop = Loop(request, protocol, model)
    loop.explore()
    loop.settle()
    return loop.confirm()


class Loop:
    """One search. ``pool`` has the local optima that are known, best first."""

    def __init__(self, request: Request, protocol: Protocol, model: SampledModel) -> None:
        self._request, self._feedback = request, protocol.feedback
        self._testbed, self._seed = model.testbed(request), request.sampling.seed
        self._plays, self._done = Counter[int](), 0.0
        #: For each limit that has failed a look, the factor by which its aim is lowered.
        self._lowered: dict[str, float] = {}
        self._surveyed = math.inf  # the best score of the last survey
        middle = self._testbed.formats[len(self._testbed.formats) // 2]
        self.pool = [Candidate(middle, (middle.fewest,) * request.size)]

    def explore(self) -> None:
        """Find the region of the best design."""
        self._focus(FEW_PATHS)
        self.pool = self._landscape({}).peaks(self._request.size)
        played = Counter[Candidate]()
        rounds = EXPLORING if self._testbed.own_blocks else EXPLORING // 2
        for number in range(rounds):
            self._focus(FEW_PATHS)
            aims = self._visible(self._aims(self._fewest_packets(), RISK / 2), self._few_packets())
            landscape = self._landscape(aims, OPTIMISM if number else 0)
            if number:
                self._improve(landscape)
            else:  # any fair design will show what kind of decoder it is
                self.pool = landscape.peaks(self._request.size)
            chosen = self._worth_playing(landscape, played) if number else self.pool[0]
            if played[chosen] == REPEATS:
                break
            played[chosen] += 1
            self._round(chosen, self._few_packets(), "exploring", 0.4 / rounds)

    def settle(self) -> None:
        """Learn the best design's failures nearly as well as a look will."""
        self._focus(PATHS)
        packets, confirming = self._few_packets(), self._worthwhile_packets(RISK / 2)
        while packets < (last := int(LAST_ROUND * confirming)):
            packets = min(GROWTH * packets, last)
            aims = self._visible(self._aims(confirming, RISK / 2), packets)
            best = self._improve(self._landscape(aims))
            self._round(best, packets, "refining", (0.6 - self._done) * packets / last)
            self._focus(PATHS)
            if LAST_ROUND * confirming > packets > self._fewest_packets() * LAST_ROUND:
                confirming = self._worthwhile_packets(RISK / 2)

    def confirm(self) -> Solution:
        """The best design that passes a look."""
        confirmed: list[tuple[Candidate, Solution]] = []
        least = 0
        for look in range(1, LOOKS + 1):
            risk = RISK / 2**look
            packets = max(self._worthwhile_packets(risk), least)
            aims = self._aims(packets, risk)
            landscape = self._landscape(aims, CAUTION)
            self._improve(landscape)
            best = self._repair_rivals(landscape)
            if confirmed and landscape.score(best) < landscape.value(confirmed[-1][0]) + CHALLENGE:
                break
            stage = f"confirming, look {look}"
            endings = self._play(best, packets, REPORTING, stage, (1 - self._done) * 0.9)
            found = self._loads(len(best.counts), endings, risk)
            if not (unmet := {name: load for name, load in found.items() if not load.met}):
                confirmed.append((best, self._solution(best, endings)))
            elif landscape.score(best) < MISSED:  # there is nothing safer to try
                if look < LOOKS and any(load.missed for load in unmet.values()):
                    self._refute(packets)
                least = min(4 * packets, int(MOST_WORK / self._testbed.work(best)))
            least = max(least, self._tighten(best, unmet, aims, packets))
            self._focus(PATHS)
        if not confirmed:
            self._refute(packets)
            raise unresolved(self._request, self._testbed, best, unmet, packets)
        self._tell("confirmed", 1.0)
        solution = max((found for _, found in confirmed), key=lambda s: s.performance.throughput)
        if not solution.performance.throughput:
            raise hopeless(solution)
        return solution

    def _solution(self, candidate: Candidate, endings: Endings) -> Solution:
        protocol = Protocol(self._feedback, candidate.format.bits)
        return endings.solution(self._testbed.plan(candidate), protocol)

    def _landscape(self, aims: Mapping[str, float], optimism: float = 0.0) -> Landscape:
        return Landscape(self._request, self._feedback, self._testbed, aims, optimism)

    def _focus(self, paths: int) -> None:
        self._testbed.focus(self.pool[0], paths, [self._seed, PREDICTING])

    def _improve(self, landscape: Landscape) -> Candidate:
        """Climb from the best design and from the most promising others, and return the best.

        The pool lacks what was far behind, so it is surveyed anew once the best has changed much.
        """
        best = landscape.climb(self.pool[0])
        if abs(max(landscape.score(best), MISSED) - self._surveyed) > FAR_BEHIND / 2:
            self.pool = landscape.ranked([best, *landscape.survey()])
            best = landscape.climb(self.pool[0])
            self._surveyed = max(landscape.score(best), MISSED)
        behind = {c: landscape.score(best) - landscape.promise(c) for c in self.pool[1:]}
        others = sorted((c for c in behind if behind[c] < FAR_BEHIND), key=lambda c: behind[c])
        for n, rival in enumerate(others[:RIVALS]):
            others[n] = landscape.climb(rival) if behind[rival] < TRAILING else rival
        self.pool = landscape.ranked([best, *others])
        return self.pool[0]

    def _repair_rivals(self, landscape: Landscape) -> Candidate:
        """Climb from every design that would win but for its limits, and return the best.

        Most of the pool was found under looser aims, and its promise is only a guess.
        """
        for rival in sorted(self.pool[1:], key=landscape.value, reverse=True):
            if landscape.value(rival) > landscape.score(self.pool[0]) > MISSED:
                others = [candidate for candidate in self.pool if candidate != rival]
                self.pool = landscape.ranked([*others, landscape.climb(rival)])
        return self.pool[0]

    def _worth_playing(self, landscape: Landscape, played: Counter[Candidate]) -> Candidate:
        """The most promising design, with a bonus for a format that has seldom been played."""
        plays = Counter(candidate.format for candidate in played.elements())
        bonus = NOVELTY * self._testbed.own_blocks
        best = max(
            self.pool, key=lambda c: landscape.promise(c) + bonus / (1 + plays[c.format]) ** 2
        )
        if best != self.pool[0] and landscape.score(self.pool[0]) > MISSED:
            index = self.pool.index(best)
            self.pool[index] = landscape.climb(best)
            return self.pool[index]
        return self.pool[0]

    def _round(self, candidate: Candidate, packets: int, stage: str, share: float) -> None:
        """Play a design; and first the longest, if none seems to meet the limits."""
        score = self._landscape({}).score
        if score(self.pool[0]) < MISSED and all(
            score(c) < MISSED for c in longest_designs(self._request, self._testbed, self.pool[0])
        ):
            self._refute(packets)
        self._play(candidate, packets, SEARCHING, stage, share)

    def _play(
        self, candidate: Candidate, packets: int, purpose: int, stage: str, share: float
    ) -> Endings:
        """Play fresh packets, which take this ``share`` of the progress."""
        self._plays[purpose] += 1
        seeds = [self._seed, purpose, self._plays[purpose]]
        done, self._done = self._done, min(self._done + share, 1)
        return self._testbed.play(
            candidate,
            packets,
            seeds,
            lambda _, part: self._tell(stage, done + part * share),
            reported=purpose == REPORTING,
        )

    def _tell(self, stage: str, share: float) -> None:
        if self._request.sampling.progress:
            self._request.sampling.progress(stage, share)

    def _loads(self, size: int, endings: Endings, risk: float) -> dict[str, Load]:
        return loads(constraints_of(self._request.limits, self._feedback, size), endings, risk)

    def _expected(self) -> tuple[Constraints, Endings]:
        """The limits on the best design, and how its packets are expected to end."""
        constraints = constraints_of(self._request.limits, self._feedback, len(self.pool[0].counts))
        return constraints, self._testbed.expect(self.pool[0])

    def _aims(self, packets: int, risk: float) -> dict[str, float]:
        """The share of each limit that so many packets would confirm."""
        return {
            name: safe_share(packets / each, risk) * self._lowered.get(name, 1)
            for name, each in packets_per_event(*self._expected()).items()
        }

    def _visible(self, aims: Mapping[str, float], packets: int) -> dict[str, float]:
        """The aims, loosened to where so many packets see events. None would teach nothing."""
        each = packets_per_event(*self._expected())
        return {name: max(aim, LEAST_EVENTS * each[name] / packets) for name, aim in aims.items()}

    def _few_packets(self) -> int:
        return self._testbed.affordable(self.pool[0], FEW_PACKETS)

    def _fewest_packets(self) -> int:
        needed = fewest_packets(*self._expected())
        return max(self._testbed.affordable(self.pool[0], CONFIRMING), math.ceil(needed))

    def _worthwhile_packets(self, risk: float) -> int:
        """The packets of a look that bring the most throughput, less the price of their time."""
        ideal = self._landscape(self._lowered)
        ceiling = ideal.score(here := ideal.climb(self.pool[0]))
        packets, work, gains = self._fewest_packets(), self._testbed.work(here), dict[int, float]()
        while not gains or (
            packets * work < MOST_WORK and ceiling - PRICE * packets * work > max(gains.values())
        ):
            landscape = self._landscape(self._aims(packets, risk))
            score = landscape.score(here := landscape.climb(here))
            gains[packets] = max(score, MISSED) - PRICE * packets * work
            packets *= 2
        return max(gains, key=lambda count: gains[count])

    def _tighten(
        self, played: Candidate, unmet: Mapping[str, Load], aims: Mapping[str, float], packets: int
    ) -> int:
        """Lower the aims of the limits that a look did not confirm; and return the fewest packets
        for the next. Where only the interval was too wide, more packets may be the cheaper way."""
        rows, _, names = constraints_of(self._request.limits, self._feedback, len(played.counts))
        predicted, least = dict(zip(names, rows @ self._testbed.predict(played), strict=True)), 0
        for name, load in unmet.items():
            least = max(least, packets)
            room = max(load.bound - load.value, 0)
            enough = 2 * packets * ((load.high - load.value) / room) ** 2 if room else math.inf
            if load.value < load.bound / 2:  # with few events, the upper end falls as 1/packets
                least = max(least, math.ceil(2 * packets * load.high / load.bound))
            elif PRICE * enough * self._testbed.work(played) < SAFER:
                least = max(least, math.ceil(enough))
            elif name in aims:
                # The first factor would just have passed, and the second allows for bad luck.
                safe = predicted[name] / load.high * math.sqrt(load.value / load.high)
                self._lowered[name] = self._lowered.get(name, 1) * min(safe / aims[name], 1)
        return least

    def _refute(self, packets: int) -> None:
        def play(candidate: Candidate) -> Endings:
            count = self._testbed.affordable(candidate, packets)
            return self._play(candidate, count, REFUTING, "trying the longest design", 0)

        refute(self._request, self._feedback, self._testbed, self.pool[0], play)
