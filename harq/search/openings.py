"""Variable-rate IR: one local optimum for each way to open.

Where the fading is mild compared with the rate, the first attempts almost never decode, and it
pays to split that *opening* into j equal attempts for their diversity. Short retransmissions
follow. Each j has its own local optimum, and their throughput rises and then falls with j.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from harq.arrays import Floats
from harq.failure.closed_form import below_threshold
from harq.search.finish import polished
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, LAST_STEP, TIE, Candidate, Problem, best_first

#: Tuned: the walk over j stops after this many openings that are no better.
PATIENCE = 2
#: Tuned: the usual lean of :func:`make_feasible`, which lengthens mostly the last attempts.
LEAN = 3
#: Tuned: without fading the opening has about this share of the attempts.
OPENING_SHARE = 0.4
#: Tuned: the starts beyond a cusp and short of it, as shares of its length.
CUSP_SIDES = 1.03, 0.5
#: Derived: a start holds at least this much more than the packet, well clear of rounding.
LEAST_SURPLUS = 1e-9
#: Chosen: gives the retransmissions some length where the information hardly varies.
LEAST_SPREAD = 1e-6


def by_opening(problem: Problem) -> list[Candidate]:
    """Local optima, best first."""
    precision, saturated = (
        problem.precision(COARSE),
        problem.saturates and problem.channel.mostly_saturated,
    )
    found: dict[int, list[Candidate]] = {}

    def score(opening: int) -> float:
        return max(candidate.score for candidate in found[opening])

    def try_opening(opening: int, shape: Callable[[Problem, int], Floats]) -> None:
        for rho in _starts(problem, shape(problem, opening)):
            rival = max(map(score, found), default=-math.inf) - COARSE
            optimum = climb(problem, rho, precision, LAST_STEP * COARSE, rival)
            found.setdefault(opening, []).append(optimum)

    most = problem.size
    if problem.limits.max_mean_attempts is not None:
        most = min(most, math.ceil(problem.limits.max_mean_attempts))
    fewest = math.floor(1 / (problem.channel.capacity * problem.longest))
    usual = 1 if saturated else round(problem.size * OPENING_SHARE * (1 - problem.model.spread))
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
    optima = best_first([candidate for group in found.values() for candidate in group])
    for rho in _across_cusp(optima[0]):
        optima.append(climb(problem, rho, precision, LAST_STEP * COARSE, optima[0].score - COARSE))
    return polished(problem, best_first(optima))


def _across_cusp(leader: Candidate) -> Iterator[Floats]:
    """The leader with retransmissions on the other side of a cusp, if there is one.

    With QAM, a packet survives the loss of its first attempt only if the others can hold it. For
    m < 1 the failure rises steeply just short of that length, which leaves an optimum on each side.
    """
    problem, rho = leader.problem, leader.rho
    if problem.saturates and problem.channel.m < 1:
        opening = leader.opening
        lacking, rest = problem.cliffs[0] - rho[1:] @ opening[1:], rho @ ~opening
        if lacking > 0 and rest:
            yield np.where(opening, rho, rho * lacking / rest * CUSP_SIDES[int(rest > lacking)])


def _starts(problem: Problem, shape: Floats) -> Iterator[Floats]:
    """A rough design, made feasible."""
    rho = _within_bounds(problem, shape)
    if not problem.constrained:
        yield rho
        return
    # Cliffs make the start matter. Where the model is costly, only near ones count.
    twice = problem.channel.mostly_saturated if problem.model.finest else problem.saturates
    for lean in (1, 2 * problem.size) if twice else (LEAN,):
        yield make_feasible(problem, rho, lean)


def profile(problem: Problem, opening: int) -> Floats:
    """The usual shape of an optimum, from the spread of the opening's information.

    The opening ends a little below the mean need and the last attempt well above it. The
    retransmissions between are shortest where decoding is likeliest. The numbers here and in
    :func:`_ladder` are tuned to resemble optima. They set only where a climb starts.
    """
    channel, rest = problem.channel, problem.size - opening
    spread = problem.model.spread / math.sqrt(opening)
    first = math.exp(-spread * min(0.45 * math.log(rest + 1) + 0.15 * rest**0.5 - 0.3, 1.8))
    first = max(first / channel.capacity, (1 + 0.2 * spread + LEAST_SURPLUS) / channel.symbols.bits)
    last = math.exp(min(3 * spread, 0.8 * spread**0.4)) / channel.capacity
    place = (np.arange(rest) + 1) / max(rest, 1)
    shape = 1 + 2 * (place - 0.35) ** 2 + 0.3 * math.log(rest + 1) * place**8
    retransmissions = max(last - first, (spread + LEAST_SPREAD) * first) * shape / shape.sum()
    return np.concatenate([np.full(opening, first / opening), retransmissions])


def _ladder(problem: Problem, opening: int) -> Floats:
    """For saturated QAM: an opening that barely holds the packet, and then rising lengths.

    A surplus pays while it spares the second attempt. From much too small a one no climb recovers,
    since the slope in its logarithm vanishes.
    """
    channel, rest, bits = problem.channel, problem.size - opening, problem.channel.symbols.bits
    lack = max(1 - channel.capacity / bits, 0)
    place = (np.arange(rest) + 1) / max(rest, 1)
    rungs = 2.3 / (rest + 1) / opening * place ** (1.9 - 1.8 * math.sqrt(lack))
    surplus = np.geomspace(max(0.3 * lack**2, LEAST_SURPLUS), 1)
    cost = surplus + below_threshold(channel, (1 + surplus) / bits)[0] * rungs[:1].sum()
    return np.append(np.full(opening, (1 + surplus[cost.argmin()]) / opening), rungs) / bits


def _within_bounds(problem: Problem, rho: Floats) -> Floats:
    """The design with what an attempt may not hold passed on to the next, so that it decodes."""
    rho = rho.copy()
    for k, (lower, upper) in enumerate(zip(*problem.box, strict=True)):
        rho[k + 1 : k + 2] += max(rho[k] - upper, 0)
        rho[k] = min(max(rho[k], lower), upper)
    return rho
