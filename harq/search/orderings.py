"""Variable-rate Chase: one local optimum for each ordering of the lengths.

The throughput has a valley wherever two lengths tie, so a climb mostly stays in the ordering
where it starts. With QAM the length 1/b, which holds exactly one packet, is a *cliff*: no climb
crosses it downwards, so it is ranked among the lengths.

Without constraints, a design is grown one attempt at a time from the best few that are one
shorter. With them, it starts from the free optimum and from a smooth rising profile, each made
feasible. Up to :data:`LISTED` attempts, the leader's retransmissions then start in every order.
Last, single attempts are moved in time or in rank, for as long as that gains.

Most starts are never climbed. Each gets an optimistic estimate of the optimum above it, and
only the most promising one takes a step, until none can beat what has been found.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from harq.arrays import Floats
from harq.failure.chase import chase_together
from harq.search.finish import FINALISTS, polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import Climb, climb, make_feasible
from harq.search.openings import LEAN, profile
from harq.search.problem import COARSE, Candidate, Problem, best_first

#: Tuned: up to this K every order is tried, and differences are followed more closely.
LISTED = 5
#: Tuned: the most designs that are kept to grow from. A wide beam finds more than far moves do.
#: It is 1 at K = 2, and 2·(K − 2) up to this.
BEAM = 10
#: Tuned: an attempt is moved by at most this many places, in time or in rank.
REACH = 2
#: Tuned: full climbs for each batch of starts, beyond the winners sought. More starts than this
#: look promising only where the order hardly matters.
SPARE_CLIMBS = 6
#: Tuned: once two more attempts have gained less than this in ln η, further ones are appended and
#: climbed, but not reordered. Gains count from this K on.
EXHAUSTED, EXHAUSTED_FROM = 2e-6, 4
#: Tuned: a start that delivers less than this is dropped: its gradient is mostly noise.
HOPELESS = 0.01
#: Tuned: a new length lies this share below the longest one or a cliff, or above the longest.
BESIDE = 0.1
#: Tuned: with QAM the last climb ends at these gains, up to LISTED attempts and beyond. Corners
#: make a finer one slow, and what it finds is far less than the ordering can lose.
ROUGH_GAINS = 1e-8, 1e-7
#: Tuned: the least gain in ln η that is followed up, up to LISTED attempts and beyond.
WORTHWHILE = COARSE / 20, COARSE / 2
#: Tuned: a climb goes on until a step gains less than this share of that.
CLIMB_SHARE = 0.2


def by_ordering(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    gain = ROUGH_GAINS[problem.size > LISTED] if problem.saturates else 0
    return polished(problem, list(_search(problem)), gain)


@lru_cache(maxsize=256)
def _search(problem: Problem) -> tuple[Candidate, ...]:
    if problem.size == 1:
        return tuple(fixed_rate(problem)[:1])
    pool, beam = _Pool(problem), min(max(2 * (problem.size - 2), 1), BEAM)
    if problem.constrained:
        for rho in _search(problem.unconstrained())[0].rho, profile(problem, 1):
            for lean in 0, LEAN:
                pool.climb(make_feasible(problem, rho, lean))
    else:
        shorter = _search(replace(problem, size=problem.size - 1))
        if _exhausted(replace(problem, size=problem.size - 1)):
            # A finer climb would follow the noise, and shorten the attempts that it cannot see.
            longer = [_appended(design.rho) for design in shorter[:FINALISTS]]
            return tuple(
                best_first([climb(problem, rho, pool.precision, COARSE) for rho in longer])
            )
        pool.climb(_appended(shorter[0].rho))
        pool.explore([_grown(design) for design in shorter], winners=beam)
    if problem.size <= LISTED:
        pool.explore([_rearranged(pool.ranked[0].rho)], winners=2)
    while True:
        leader = pool.ranked[0]
        pool.explore([_moved(leader)], winners=1)
        if pool.ranked[0].score < leader.score + pool.worthwhile:
            return tuple(pool.ranked[:beam])


def _exhausted(problem: Problem) -> bool:
    """Whether at this size, or a smaller one, two more attempts gained next to nothing."""
    sizes = range(EXHAUSTED_FROM, problem.size + 1)
    best = [_search(replace(problem, size=size))[0].value for size in sizes]
    return any(later < earlier + EXHAUSTED for earlier, later in zip(best, best[2:], strict=False))


class _Pool:
    """The optima found so far, and the orderings that need no further start."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.precision = problem, problem.precision(COARSE)
        self.worthwhile = WORTHWHILE[problem.size > LISTED]
        self.ranked: list[Candidate] = []
        self._settled: set[bytes] = set()

    def climb(self, rho: Floats) -> None:
        self._keep(climb(self.problem, rho, self.precision, CLIMB_SHARE * self.worthwhile))

    def _keep(self, optimum: Candidate) -> None:
        self._settled.add(self._ordering(optimum.rho))
        self.ranked = best_first([*self.ranked, optimum])

    def explore(self, families: Iterable[Iterable[Floats]], winners: int) -> None:
        """Climb from those starts that could end among the best ``winners``."""
        # A dropped ordering gets another chance from a nearer start, where that start can make the
        # difference. Among many smooth orderings it would only use up the climbs, so there it is
        # entered in the pool's own set, which bans it for good.
        retry = self.problem.size <= LISTED or len(self.problem.cliffs)
        tried = set(self._settled) if retry else self._settled
        gain = CLIMB_SHARE * self.worthwhile
        climbs = [
            Climb(start, self.precision, gain)
            for starts in families
            for start in self._untried(starts, tried)
            if start.delivered > HOPELESS
        ]
        ended = 0
        while climbs and ended < winners + SPARE_CLIMBS:
            path = max(climbs, key=lambda path: path.hope)
            to_beat = self.ranked[winners - 1 : winners]
            if to_beat and path.hope < to_beat[0].score + self.worthwhile:
                return
            if path.done:
                self._keep(path.best)
                climbs.remove(path)
                ended += 1
            elif path.steps and any(
                self._ordering(path.trial) == self._ordering(known.rho) for known in self.ranked
            ):
                climbs.remove(path)
            else:
                path.advance(self.problem.candidate(path.trial, self.precision))

    def _ordering(self, rho: Floats) -> bytes:
        return np.argsort(np.append(rho, self.problem.cliffs), kind="stable").tobytes()

    def _untried(self, starts: Iterable[Floats], tried: set[bytes]) -> list[Candidate]:
        """The starts with a new ordering. They differ in few attempts, so are cheap together."""
        designs = []
        for rho in map(self.problem.inside, starts):
            if self._ordering(rho) not in tried:
                tried.add(self._ordering(rho))
                designs.append(rho)
        if not designs:
            return []
        results = chase_together(self.problem.channel, np.array(designs), self.precision)
        return [Candidate(self.problem, *parts) for parts in zip(designs, *results, strict=True)]


def _gaps(rho: Floats, cliffs: Floats) -> Floats:
    """A length below, between and above the given ones and the cliffs."""
    rising = np.sort(np.append(rho, cliffs))
    gaps = np.concatenate(
        [rising[:1] / 2, (rising[1:] + rising[:-1]) / 2, rising[-1:] * (1 + BESIDE)]
    )
    # A peak below a cliff can be close to it, and shows only from nearby.
    below = np.searchsorted(rising, cliffs)
    gaps[below] = np.maximum(gaps[below], (1 - BESIDE) * cliffs)
    return gaps


def _appended(rho: Floats) -> Floats:
    """The design with a long last attempt, which at worst is hardly sent and costs nothing."""
    return np.append(rho, (1 - BESIDE) * rho.max())


def _grown(design: Candidate) -> Iterator[Floats]:
    """The design with one more attempt at or near its end."""
    rho = design.rho
    for length in _gaps(rho, design.problem.cliffs):
        for place in range(max(len(rho) - REACH, 1), len(rho) + 1):
            yield np.insert(rho, place, length)


def _rearranged(rho: Floats) -> Iterator[Floats]:
    """The same retransmissions in every order."""
    return (rho[[0, *order]] for order in itertools.permutations(range(1, len(rho))))


def _moved(design: Candidate) -> Iterator[Floats]:
    """The design with one attempt sent at another time, or given another rank in length."""
    rho, cliffs = design.rho, design.problem.cliffs
    matters = rho * design.sent > COARSE * design.cost  # by its share of the mean symbols
    for k, length in enumerate(rho):
        others = np.delete(rho, k)
        for place in range(max(k - REACH, 0), min(k + REACH + 1, len(rho))):
            if matters[min(k, place)]:  # the earlier of the two times
                yield np.insert(others, place, length)
        if matters[k]:
            rank = int((others < length).sum() + (cliffs < length).sum())
            for gap in _gaps(others, cliffs)[max(rank - REACH, 0) : rank + REACH + 1]:
                yield np.insert(others, k, gap)
