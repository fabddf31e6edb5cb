"""Fewer attempts than are allowed.

An attempt can cost more than it brings: in control symbols, after a missed ACK, as a whole block,
or in the mean number of attempts. It is then better left empty, and no climb in ln ρ gets there.
So the best design for K is the best over every size up to K, with empty attempts after it. Climbs
from the optimum, one attempt shorter each time, tell which sizes need a search of their own.
"""

from dataclasses import replace

import numpy as np

from harq.numerics.arrays import Floats
from harq.search.feasibility import unmet
from harq.search.fixed_rate import fixed_rate
from harq.search.local import climb, make_feasible
from harq.search.problem import COARSE, LAST_STEP, Candidate, Problem

#: Tuned: an attempt shorter than this share of the longest may be on its way to 0.
VANISHING = 0.01
#: Chosen: where throughputs tie, more attempts must lower the outage by this share to be kept.
WORTH_KEEPING = 1e-3


def with_fewer_attempts(problem: Problem, rho: Floats, rival: float) -> list[Candidate]:
    """Rough optima of the smaller sizes that may reach ``rival`` in ln η, best first.

    ``rho`` is the optimum of the ``problem``. Whole symbols can only lower what these promise.
    """
    protocol, traits, feedback = problem.protocol, problem.traits, problem.protocol.feedback
    # Otherwise an attempt of length 0 changes nothing, and a smaller size cannot do better.
    charged = bool(protocol.overhead or problem.limits.max_mean_attempts)
    # Here a climb can stall at an attempt that would better be gone.
    trapped = bool(feedback.missed_ack or feedback.missed_nack or not traits.familiar)
    trapped |= traits.correlated and problem.combining == "i"
    vanishing = rho.min() < VANISHING * rho.max() and (traits.correlated or problem.boxed)
    if not (charged or trapped or vanishing or protocol.packet_bits):
        return []
    found, rival = [], rival - COARSE
    for size in range(problem.size - 1, 0, -1):
        smaller = replace(problem, size=size, model=problem.model.smoothed)
        if smaller.constrained and unmet(smaller):
            rho = rho[:size]
            continue
        here = fixed_rate(smaller)[0] if size == 1 else _without_one(smaller, rho, rival)
        rho = here.rho
        if here.score > rival:
            found.append(here)
        elif not (charged or trapped):
            break
    return sorted(found, key=lambda candidate: -candidate.score)


def _without_one(problem: Problem, rho: Floats, rival: float) -> Candidate:
    """The optimum above ``rho`` without its last attempt, or without its shortest."""
    precision = problem.precision(COARSE)
    starts = [np.delete(rho, k) for k in sorted({problem.size, int(rho.argmin())})]
    starts = [make_feasible(problem, start) for start in starts]
    if len(starts) > 1:
        starts = [max(starts, key=lambda start: problem.candidate(start, precision).value)]
    return climb(problem, starts[0], precision, LAST_STEP * COARSE, rival)


def prefers_fewer(fewer: tuple[float, float], more: tuple[float, float], tie: float) -> bool:
    """Whether to take the design with fewer attempts, given each one's throughput and outage."""
    if abs(fewer[0] - more[0]) > tie * more[0]:
        return fewer[0] > more[0]
    return 0 < fewer[1] < more[1] * (1 + WORTH_KEEPING)
