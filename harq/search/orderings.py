"""Variable-rate Chase: one local optimum for each ordering of the lengths.

The throughput has a valley wherever two lengths tie, and is smooth between, so each start is
climbed within its own ordering, unless lengths are limited. With QAM the length 1/b, which holds
exactly one packet, is a *cliff*: no climb crosses it downwards, so it is ranked among the lengths.

Without constraints, a design is grown one attempt at a time from the best few that are one
shorter, the *beam*. With them, it starts from the free optimum and from a smooth rising profile,
each made feasible. Up to :data:`LISTED` attempts, the leader's retransmissions then start in every
order. Last, single attempts are moved in time or in rank, for as long as that gains.

Most starts are never climbed. Each has a *bound*, an optimistic ln η of the optimum above it. Only
the most promising take a step, until none can beat what has been found or the budget is spent.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike

from harq.numerics.arrays import Floats
from harq.search.finish import FINALISTS, polished
from harq.search.fixed_rate import fixed_rate
from harq.search.local import Climb, climb, make_feasible
from harq.search.openings import LEAN, profile
from harq.search.problem import COARSE, Candidate, Problem, best_first

#: Tuned: up to this K every order is tried, and differences are followed more closely.
LISTED = 5
#: Tuned: the most designs in the beam, and how far in ln η they may trail.
BEAM, WINDOW = 6, 4e-4
#: Tuned: from MANY attempts on, the best few differ only in attempts that are hardly sent. The beam
#: is then NARROW, and its leader also grows by a retransmission of the SHORT lowest ranks anywhere.
MANY, NARROW, SHORT = 8, 2, 4
#: Tuned: an attempt is added this many places from the end, or moved so far in time or in rank.
MOVE = 2
#: Tuned: the steps for each batch of starts are the first number plus the second for each winner
#: sought. More are needed only where the order hardly matters.
BUDGET = 120, 20
#: Tuned: the most promising climbs whose steps are evaluated together.
TOGETHER = 6
#: Tuned: a design that trails the leader is climbed to within this share of its lag.
BEHIND = 0.3
#: Tuned: once two more attempts have gained less than this in ln η, further ones are appended and
#: climbed, but not reordered. Gains count from this K on.
EXHAUSTED, EXHAUSTED_FROM = 2e-6, 4
#: Tuned: a start that delivers less than this is dropped: its gradient is mostly noise.
LEAST_START = 0.01
#: Tuned: a new length lies this share below the longest one or a cliff, or above the longest.
BESIDE = 0.1
#: Tuned: with QAM the last climb ends at these gains, up to LISTED attempts and beyond. Corners
#: make a finer one slow, and what it finds is far less than the ordering can lose.
ROUGH_GAINS = 1e-8, 1e-7
#: Tuned: the least gain in ln η that is followed up, up to LISTED attempts and beyond.
WORTHWHILE = COARSE / 20, COARSE / 2
#: Tuned: beyond LISTED attempts, all designs resolve this share of the longest attempt's deviation.
RESOLVED = 0.8
#: Tuned: a climb goes on until a step gains less than this share of WORTHWHILE.
CLIMB_SHARE = 0.2

Ordering = tuple[int, ...]
_score = attrgetter("score")


def by_ordering(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    gain = ROUGH_GAINS[problem.size > LISTED] if problem.traits.saturates else 0
    return polished(problem, _search(problem), gain)


@lru_cache(maxsize=256)
def _search(problem: Problem) -> list[Candidate]:
    if problem.size == 1:
        return _beam(problem)
    if not problem.constrained and _exhausted(_shorter(problem)):
        # A finer climb would follow the noise, and shorten the attempts that it cannot see.
        longer = [_appended(design.rho) for design in _search(_shorter(problem))[:FINALISTS]]
        return best_first([climb(problem, x, problem.precision(COARSE), COARSE) for x in longer])
    pool = _Pool(problem)
    if problem.constrained:
        for rho in _search(problem.unconstrained())[0].rho, profile(problem, 1):
            for lean in 0, LEAN:
                pool.climb(make_feasible(problem, rho, lean))
    else:
        for design in _beam(problem):
            pool.keep(design)
    if problem.size <= LISTED:
        first, *rest = pool.leaders()[0].rho
        pool.explore(([first, *order] for order in itertools.permutations(rest)), winners=2)
    record = -math.inf
    while (leader := pool.leaders()[0]).score >= record + pool.worthwhile:
        record = leader.score
        pool.explore(_moved(leader), winners=1)
    return pool.leaders()


@lru_cache(maxsize=256)
def _beam(problem: Problem) -> list[Candidate]:
    """The designs to grow from, best first."""
    if problem.size == 1:
        return fixed_rate(problem)[:1]
    pool, beam = _Pool(problem), BEAM if problem.size < MANY else NARROW
    pool.explore(_grown(_beam(_shorter(problem))), beam)
    leaders = pool.leaders()[:beam]
    return [design for design in leaders if design.score > leaders[0].score - WINDOW]


def _exhausted(problem: Problem) -> bool:
    """Whether at this size, or a smaller one, two more attempts gained next to nothing."""
    return problem.size >= EXHAUSTED_FROM + 2 and (
        _exhausted(_shorter(problem))
        or _beam(problem)[0].value < _beam(_shorter(problem, 2))[0].value + EXHAUSTED
    )


def _shorter(problem: Problem, attempts: int = 1) -> Problem:
    return replace(problem, size=problem.size - attempts)


class _Pool:
    """The best design found in each ordering."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.precision = problem, problem.precision(COARSE)
        self.worthwhile = WORTHWHILE[problem.size > LISTED]
        if problem.size <= LISTED:  # the usual resolution errs by more than is worthwhile here
            self.precision = replace(self.precision, zoom=1.0)
        elif not (problem.constrained or len(problem.cliffs)):
            deviation = problem.traits.capacity_std * _beam(_shorter(problem))[0].rho.max()
            self.precision = replace(self.precision, width=RESOLVED * deviation)
        self._gain = CLIMB_SHARE * self.worthwhile
        self._best: dict[Ordering, Candidate] = {}
        self._climbed: set[Ordering] = set()

    def leaders(self) -> list[Candidate]:
        return best_first(heapq.nlargest(2 * BEAM, self._best.values(), _score))[:BEAM]

    def climb(self, rho: Floats) -> None:
        """Climb to the end, into whichever ordering that leads."""
        self._climbed.add(self.keep(climb(self.problem, rho, self.precision, self._gain)))

    def explore(self, starts: Iterable[ArrayLike], winners: int) -> None:
        """Climb from those starts that could end among the best ``winners``."""
        # An ordering that an earlier batch dropped gets another chance, from a new start.
        new: dict[Ordering, Floats] = {}
        for rho in self.problem.inside(np.array(list(starts))):
            new.setdefault(self._ordering(rho), rho)  # the first in each ordering
        climbs = []
        for start in self._together([new[key] for key in new if key not in self._climbed]):
            self.keep(start)
            if start.delivered > LEAST_START:
                climbs.append(
                    Climb.start(start, self.precision, self._gain, not self.problem.boxed)
                )
        budget = BUDGET[0] + BUDGET[1] * winners
        while budget > 0 and (chosen := self._promising(climbs, winners)):
            moving = [path for path in chosen if not path.done]
            trials = dict(zip(moving, self._together([p.step.trial for p in moving]), strict=True))
            budget -= len(moving)
            for old in chosen:
                path = climbs[climbs.index(old)] = old if old.done else old.advanced(trials[old])
                ordering = self.keep(path.best)
                if path.done or ordering in self._climbed:
                    climbs.remove(path)
                    self._climbed.add(ordering)

    def _promising(self, climbs: list[Climb], winners: int) -> list[Climb]:
        scores = heapq.nlargest(winners, map(_score, self._best.values()))
        bar = scores[-1] + self.worthwhile if len(scores) == winners else -math.inf
        bar = max(bar, scores[0] - WINDOW)
        # A design behind the leader is only grown from: it must promise to close BEHIND of its lag.
        promising = (
            path
            for path in climbs
            if path.bound > bar and path.bound > BEHIND * scores[0] + (1 - BEHIND) * path.best.score
        )
        return heapq.nlargest(TOGETHER, promising, attrgetter("bound"))

    def keep(self, design: Candidate) -> Ordering:
        ordering = self._ordering(design.rho)
        self._best[ordering] = max(design, self._best.get(ordering, design), key=_score)
        return ordering

    def _ordering(self, rho: Floats) -> Ordering:
        lengths = rho.tolist() + self.problem.cliffs.tolist()
        return tuple(sorted(range(len(lengths)), key=lengths.__getitem__))

    def _together(self, designs: list[Floats]) -> list[Candidate]:
        """Designs evaluated at once, which is cheap where they differ in few attempts."""
        if not designs:
            return []
        lengths = self.problem.inside(np.array(designs))
        results = self.problem.model.together(lengths, self.precision)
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


def _grown(designs: list[Candidate]) -> Iterator[ArrayLike]:
    """The designs with one more attempt at or near their end."""
    yield _appended(designs[0].rho)
    for design in designs:
        rho, last = design.rho.tolist(), _last_that_matters(design) + MOVE
        for rank, length in enumerate(_gaps(design.rho, design.problem.cliffs)):
            anywhere = design is designs[0] and rank < SHORT and len(rho) >= MANY
            first = 1 if anywhere else max(len(rho) - MOVE, 1)
            for place in range(first, min(len(rho), last) + 1):
                yield [*rho[:place], length, *rho[place:]]


def _last_that_matters(design: Candidate) -> int:
    """The last attempt whose share of the mean symbols can be seen."""
    symbols = design.rho * design.sent
    return int(np.flatnonzero(symbols > COARSE * symbols.sum())[-1])


def _moved(design: Candidate) -> Iterator[Floats]:
    """The design with one attempt sent at another time, or given another rank in length."""
    rho, cliffs, last = design.rho, design.problem.cliffs, _last_that_matters(design)
    for k, length in enumerate(rho):
        others = np.delete(rho, k)
        for place in range(max(k - MOVE, 0), min(k + MOVE + 1, len(rho))):
            if min(k, place) <= last:
                yield np.insert(others, place, length)
        if k <= last:
            rank = int((others < length).sum() + (cliffs < length).sum())
            for gap in _gaps(others, cliffs)[max(rank - MOVE, 0) : rank + MOVE + 1]:
                yield np.insert(others, k, gap)
