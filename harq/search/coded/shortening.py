"""Shortening the first attempt on the decoder itself, where the guide is too cautious.

On a channel with little noise the code fails at a cliff, where the guide has a slope. And a design
that hardly fails teaches the guide nothing. So the first attempt is cut in steps, for as long as
the decoder shows a gain beyond its noise, and a step that shows none is halved.
"""

import numpy as np
from numpy.typing import NDArray

from harq.failure.surrogate import Guide
from harq.link.link import Link
from harq.link.performance import Performance
from harq.link.plan import Plan
from harq.parameters.request import Request
from harq.search.problem import Problem
from harq.simulation.coded import player_for
from harq.simulation.endings import performance_of
from harq.simulation.estimate import affordable, measure

Symbols = NDArray[np.int64]

#: Tuned: a first attempt that fails more often than this has corrected the guide well enough.
RARELY = 0.2
#: Tuned: the packets of each trial.
PACKETS = 4000
#: Tuned: the first step and the least, as shares of the first length.
FIRST_STEP, LEAST_STEP = 0.04, 0.005
#: Tuned: a limit is clearly met at this share of its bound.
CLEARLY = 0.5
#: Chosen: an SNR at which no symbol of 1024-QAM is ever mistaken.
NOISELESS = 1e6


def least_decodable(request: Request, link: Link, shortest: int, longest: int) -> int:
    """The first length from ``shortest`` on that decodes without noise, or else ``longest``.

    Near the highest code rate, the bits that are never sent can leave the decoder with no check
    to start from. No SNR helps then, which the guide cannot know.
    """
    rng = np.random.default_rng(0)
    for count in range(shortest, longest, request.granularity):
        play = player_for("i", link, Plan(np.ones(1), np.array([count])))
        if play(np.full((1, 1), NOISELESS), rng)[0] == 0:
            return count
    return longest


def shortened(
    request: Request, link: Link, problem: Problem, guide: Guide, symbols: Symbols, seeds: list[int]
) -> Symbols:
    """The design with the best first length found, which is never longer than the given one."""
    block, bits = request.granularity, guide.block.bits
    rows, bounds, _ = problem.constraints
    shortest, longest = round(problem.first[0] * bits), request.limits.max_symbols or np.inf
    if symbols[0] <= shortest:
        return symbols

    def played(trial: Symbols) -> Performance:
        packets = affordable(link, plan := Plan(trial / bits, trial), PACKETS)
        endings = measure(guide.combining, link, plan, packets, seeds)[0]
        return performance_of(link.protocol, trial / bits, endings)

    def cut(by: int) -> Symbols:
        """At variable rate, a second attempt takes over the symbols, which keeps the outage."""
        trial = symbols - by * ((np.arange(len(symbols)) == 0) | request.scheme.fixed)
        if not request.scheme.fixed and symbols[1:2].any() and symbols[1] + by <= longest:
            trial[1] += by
        return trial

    def load(trial: Symbols) -> np.ndarray:
        return rows @ guide(trial / bits)[0]

    best, step = played(symbols), max(round(FIRST_STEP * symbols[0] / block), 1)
    while step and symbols[0] > shortest and best.failure[0] < RARELY:
        trial = cut(min(step * block, symbols[0] - shortest))
        found = played(trial)
        assert found.throughput_interval
        assert best.throughput_interval
        safe = (rows @ found.failure <= CLEARLY * bounds) | (load(trial) <= load(symbols))
        if safe.all() and found.throughput_interval[0] > best.throughput_interval[1]:
            symbols, best = trial, found
        else:
            step = step // 2 if step // 2 * block >= LEAST_STEP * symbols[0] else 0
    return symbols
