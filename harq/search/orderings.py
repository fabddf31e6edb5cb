"""Variable-rate Chase: one local optimum for each ordering of the lengths.

The throughput has a valley wherever two lengths tie, and is smooth between, so each start is
climbed within its own ordering, unless lengths are limited. With QAM the length 1/b, which holds
exactly one packet, is a *cliff*: no climb crosses it downwards, so it is ranked among the lengths.

Without constraints, a design is grown one attempt at a time from the best few that are one
shorter. With them, it starts from the free optimum and from a smooth rising profile, each made
feasible. Up to :data:`LISTED` attempts, the leader's retransmissions then start in every order.
Last, single attempts are moved in time or in rank, for as long as that gains.

Most starts are never climbed. Each gets an optimistic estimate of the optimum above it, and
only the most promising ones take a step, until none can beat what has been found.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter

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
#: It is 2 at K = 2, and 2·(K − 2) up to this.
BEAM = 10
#: Tuned: an attempt is moved by at most this many places, in time or in rank.
REACH = 2
#: Tuned: the steps for each batch of starts are the first number plus the second for each winner
#: sought. More are needed only where the order hardly matters.
BUDGET = 120, 20
#: Tuned: the most promising climbs whose steps are evaluated together.
TOGETHER = 4
#: Tuned: a design that trails the leader is climbed to within this share of its lag.
BEHIND = 0.3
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

_score = attrgetter("score")


def by_ordering(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    gain = ROUGH_GAINS[problem.size > LISTED] if problem.saturates else 0
    return polished(problem, list(_search(problem)), gain)


@lru_cache(maxsize=256)
def _search(problem: Problem) -> tuple[Candidate, ...]:
    if problem.size == 1:
        return tuple(fixed_rate(problem)[:1])
    pool, beam = _Pool(problem), min(max(2 * (problem.size - 2), 2), BEAM)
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
        pool.explore([[_appended(shorter[0].rho)], *map(_grown, shorter)], winners=beam)
    if problem.size <= LISTED:
        pool.explore([_rearranged(pool.leaders(1)[0].rho)], winners=2)
    while True:
        leader = pool.leaders(1)[0]
        pool.explore([_moved(leader)], winners=1)
        if pool.leaders(1)[0].score < leader.score + pool.worthwhile:
            return tuple(pool.leaders(beam))


def _exhausted(problem: Problem) -> bool:
    """Whether at this size, or a smaller one, two more attempts gained next to nothing."""
    sizes = range(EXHAUSTED_FROM, problem.size + 1)
    best = [_search(replace(problem, size=size))[0].value for size in sizes]
    return any(later < earlier + EXHAUSTED for earlier, later in zip(best, best[2:], strict=False))


class _Pool:
    """The best design found in each ordering."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.precision = problem, problem.precision(COARSE)
        self.worthwhile = WORTHWHILE[problem.size > LISTED]
        if problem.size <= LISTED:  # the usual resolution errs by more than is worthwhile here
            self.precision = replace(self.precision, zoom=1.0)
        self._gain = CLIMB_SHARE * self.worthwhile
        self._best: dict[bytes, Candidate] = {}
        self._climbed: set[bytes] = set()

    def leaders(self, count: int) -> list[Candidate]:
        return best_first(heapq.nlargest(2 * count, self._best.values(), _score))[:count]

    def climb(self, rho: Floats) -> None:
        """Climb to the end, into whichever ordering that leads."""
        self._climbed.add(self._keep(climb(self.problem, rho, self.precision, self._gain)))

    def explore(self, families: Iterable[Iterable[Floats]], winners: int) -> None:
        """Climb from those starts that could end among the best ``winners``."""
        # An ordering that an earlier batch dropped gets another chance, from a nearer start.
        tried, climbs = set(self._climbed), []
        for starts in families:
            new: dict[bytes, Floats] = {}
            for rho in map(self.problem.inside, starts):
                new.setdefault(self._ordering(rho), rho)  # the nearer starts come first
            for start in self._together([new[key] for key in new if key not in tried]):
                tried.add(self._keep(start))
                if start.delivered > HOPELESS:
                    climbs.append(Climb(start, self.precision, self._gain, not self.problem.boxed))
        budget = BUDGET[0] + BUDGET[1] * winners
        while budget > 0 and (hopeful := self._hopeful(climbs, winners)):
            moving = [path for path in hopeful if not path.done]
            for path, trial in zip(moving, self._together([p.trial for p in moving]), strict=True):
                path.advance(trial)
            budget -= len(moving)
            for path in hopeful:
                ordering = self._keep(path.best)
                if path.done or ordering in self._climbed:
                    climbs.remove(path)
                    self._climbed.add(ordering)

    def _hopeful(self, climbs: list[Climb], winners: int) -> list[Climb]:
        scores = heapq.nlargest(winners, map(_score, self._best.values()))
        bar = scores[-1] + self.worthwhile if len(scores) == winners else -math.inf
        # A design behind the leader is only grown from, so its value need not be as sharp.
        hopeful = (
            path
            for path in climbs
            if path.hope > bar and path.hope > BEHIND * scores[0] + (1 - BEHIND) * path.best.score
        )
        return heapq.nlargest(TOGETHER, hopeful, attrgetter("hope"))

    def _keep(self, design: Candidate) -> bytes:
        ordering = self._ordering(design.rho)
        self._best[ordering] = max(design, self._best.get(ordering, design), key=_score)
        return ordering

    def _ordering(self, rho: Floats) -> bytes:
        return np.argsort(np.append(rho, self.problem.cliffs), kind="stable").tobytes()

    def _together(self, designs: list[Floats]) -> list[Candidate]:
        """Designs evaluated at once, which is cheap where they differ in few attempts."""
        if not designs:
            return []
        lengths = self.problem.inside(np.array(designs))
        results = chase_together(self.problem.channel, lengths, self.precision)
        return [Candidate(self.problem, *parts) for parts in zip(lengths, *results, strict=True)]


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
