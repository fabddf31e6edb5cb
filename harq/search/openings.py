"""Variable-rate IR: one local optimum for each way to open.

Where the fading is mild compared with the rate, the first attempts almost never decode, and it
pays to split that *opening* into j equal attempts for their diversity. Short retransmissions
follow. Each j has its own local optimum, and their throughput rises and then falls with j.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from harq.numerics.arrays import Floats
from harq.search.finish import polished
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, LAST_STEP, TIE, Candidate, Problem, best_first

#: Tuned: the walk over j stops after this many openings that are no better.
PATIENCE = 2
#: Tuned: the usual lean of :func:`make_feasible`, which lengthens mostly the last attempts.
LEAN = 3
#: Tuned: without fading the opening has about this share of the attempts.
OPENING_SHARE = 0.4
#: Tuned: the starts beyond a cusp and short of it, as shares of its length; and how near is on it.
CUSP_SIDES, ON_CUSP = (1.03, 0.5), 0.01
#: Derived: a start holds at least this much more than the packet, well clear of rounding.
LEAST_SURPLUS = 1e-9
#: Chosen: gives the retransmissions some length where the information hardly varies.
LEAST_SPREAD = 1e-6


def by_opening(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    precision, gain = problem.precision(COARSE), LAST_STEP * COARSE
    saturated = problem.traits.saturates and problem.traits.mostly_saturated
    found: dict[int, list[Candidate]] = {}

    def score(opening: int) -> float:
        return max(candidate.score for candidate in found[opening])

    def try_opening(opening: int, shape: Callable[[Problem, int], Floats]) -> None:
        for rho in _starts(problem, shape(problem, opening)):
            rival = max(map(score, found), default=-math.inf) - COARSE
            end = climb(problem, rho, precision, gain, rival)
            found.setdefault(opening, []).append(end)
            if _leapt(rho, end) and all(_leapt(rho, other) for other in found[opening]):
                rival = max(rival, end.score - COARSE)
                found[opening].append(climb(problem, rho, precision, gain, rival, confined=True))

    most = problem.size
    if problem.limits.max_mean_attempts is not None:
        most = min(most, math.ceil(problem.limits.max_mean_attempts))
    if problem.limits.max_late is not None and problem.limits.deadline:
        most = min(most, problem.limits.deadline)
    fewest = math.floor(1 / (problem.traits.capacity * problem.longest))
    usual = 1 if saturated else round(problem.size * OPENING_SHARE * (1 - problem.traits.spread))
    untried = [min(max(usual, fewest, 1), most)]
    while untried:
        for opening in untried:
            try_opening(opening, _ladder if saturated else profile)
            if saturated and problem.constrained:
                try_opening(opening, profile)
        # Several openings may lead to the same optimum, so the walk goes on from all of them.
        best = max(map(score, found))
        leaders = [opening for opening in found if score(opening) > best - TIE * COARSE]
        near = range(max(min(leaders) - PATIENCE, 1), min(max(leaders) + PATIENCE, most) + 1)
        untried = [opening for opening in near if opening not in found]
    optima, record = [candidate for group in found.values() for candidate in group], -math.inf
    while (leader := best_first(optima)[0]).score > record + COARSE:
        record = leader.score
        for rho, cusp in _across_cusps(leader):
            optima.append(climb(problem, rho, precision, gain, record - COARSE, wall=cusp))
    return polished(problem, best_first(optima))


def _leapt(start: Floats, end: Candidate) -> bool:
    """Whether a climb left the attempts that held the packet at its start too short for that.

    One long step can pass over the optimum above that cliff, into the next opening.
    """
    cliffs = end.problem.cliffs
    return bool(len(cliffs)) and end.opening.sum() > 1 + np.sum(start.cumsum() <= cliffs[0])


def _across_cusps(leader: Candidate) -> Iterator[tuple[Floats, int]]:
    """Starts whose retransmissions hold the packet one attempt sooner or later, and their cusp.

    With QAM, a packet survives the loss of its first attempt only once the others can hold it. For
    m < 1 the failure rises steeply just short of that length, which leaves an optimum on each side.
    """
    rho, past = leader.rho, leader.past_cusps
    if len(past) and leader.problem.traits.diversity < 1:
        rest = np.cumsum((rho * ~leader.opening)[1:])
        now = int(np.searchsorted(past, -ON_CUSP * leader.problem.cliffs[0]))
        for cusp in {now - 1, now + 1} & set(range(len(past) + 1)):
            k = min(cusp, len(past) - 1)  # later than the last attempt is never
            if rest[k] > max(past[k], 0):
                scale = (1 - past[k] / rest[k]) * CUSP_SIDES[cusp - k]
                yield np.where(leader.opening, rho, rho * scale), k


def _starts(problem: Problem, shape: Floats) -> Iterator[Floats]:
    """A rough design, made feasible."""
    rho = within_bounds(problem, shape)
    if not problem.constrained:
        yield rho
        return
    # Cliffs make the start matter. Where the model is costly, only near ones count.
    twice = problem.traits.mostly_saturated if problem.traits.finest else problem.traits.saturates
    for lean in (1, 2 * problem.size) if twice else (LEAN,):
        yield make_feasible(problem, rho, lean)


def profile(problem: Problem, opening: int) -> Floats:
    """The usual shape of an optimum, from the spread of the opening's information.

    The opening ends a little below the mean need and the last attempt well above it. The
    retransmissions between are shortest where decoding is likeliest. The numbers here and in
    :func:`_ladder` are tuned to resemble optima. They set only where a climb starts.
    """
    traits, rest = problem.traits, problem.size - opening
    spread = problem.traits.spread / math.sqrt(opening)
    first = math.exp(-spread * min(0.45 * math.log(rest + 1) + 0.15 * rest**0.5 - 0.3, 1.8))
    first = max(first / traits.capacity, (1 + 0.2 * spread + LEAST_SURPLUS) / traits.bits)
    last = math.exp(min(3 * spread, 0.8 * spread**0.4)) / traits.capacity
    place = (np.arange(rest) + 1) / max(rest, 1)
    shape = 1 + 2 * (place - 0.35) ** 2 + 0.3 * math.log(rest + 1) * place**8
    retransmissions = max(last - first, (spread + LEAST_SPREAD) * first) * shape / shape.sum()
    return np.concatenate([np.full(opening, first / opening), retransmissions])


def _ladder(problem: Problem, opening: int) -> Floats:
    """For saturated QAM: an opening that barely holds the packet, and then rising lengths.

    A surplus pays while it spares the second attempt. From much too small a one no climb recovers,
    since the slope in its logarithm vanishes.
    """
    traits, rest, bits = problem.traits, problem.size - opening, problem.traits.bits
    lack = max(1 - traits.capacity / bits, 0)
    place = (np.arange(rest) + 1) / max(rest, 1)
    rungs = 2.3 / (rest + 1) / opening * place ** (1.9 - 1.8 * math.sqrt(lack))
    surplus = np.geomspace(max(0.3 * lack**2, LEAST_SURPLUS), 1)
    cost = surplus + problem.model.single((1 + surplus) / bits) * rungs[:1].sum()
    return np.append(np.full(opening, (1 + surplus[cost.argmin()]) / opening), rungs) / bits


def within_bounds(problem: Problem, rho: Floats) -> Floats:
    """The design with what an attempt may not hold passed on to the next, so that it decodes."""
    rho = rho.copy()
    for k, (lower, upper) in enumerate(zip(*problem.box, strict=True)):
        rho[k + 1 : k + 2] += max(rho[k] - upper, 0)
        rho[k] = min(max(rho[k], lower), upper)
    return rho
