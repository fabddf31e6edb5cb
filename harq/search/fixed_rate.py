"""The best common length ρ for all attempts.

The throughput has up to one peak for each number of attempts that a packet typically takes, so
the search scans ln ρ downwards, and then refines every peak that could be the highest. Three facts
bound the scan. η ≤ 1/ρ. Failure falls as ρ grows, so ρ·η(ρ) rises: no shorter length ρ' can do
better than η(ρ)·ρ/ρ'. And constraints hold for every ρ above some least one.
"""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from harq.failure.model import Precision
from harq.numerics.floats import TINY
from harq.search.local import MOST_STEPS, ROUGHLY, make_feasible
from harq.search.problem import COARSE, FINE, Candidate, Problem

#: Chosen: with QAM the scan stops this close to a cliff; η is then as close to its limit.
CLOSEST = 1e-10
#: Derived: a design that delivers less than this has a slope that coarse probabilities cannot see.
UNDECODABLE = 10 * COARSE
#: Tuned: a step of the scan is this share of the information's spread, or of the way to a cliff,
#: and at most LONGEST_STEP in ln ρ.
STEP_SHARE, LONGEST_STEP = 0.8, 0.25
#: Peaks lie at least 1/K apart in ln ρ, so a law that hardly fades needs no shorter step than this.
SHORTEST_STEP = 1e-3
#: Tuned: the spread σ/C̄ is taken as at least this over √shape, where saturation makes it vanish.
LEAST_SPREAD = 0.02
#: Tuned: cliffs matter if saturation is within this many σ of the capacity.
SATURATION_SPREADS = 5
#: Tuned: the first guess exceeds the mean need by two spreads, and by at most this share.
GUESS_MARGIN = 0.7
#: Derived: η is flat at a peak, so this share of a step leaves an error far below FINE.
PEAK_TOLERANCE = 1e-6
#: Chosen: the least feasible ln ρ is found to this, and then moved to the safe side.
ROOT_TOLERANCE = 1e-12


def fixed_rate(
    problem: Problem, window: float = 10 * COARSE, rival: float = -math.inf
) -> list[Candidate]:
    """The peaks within ``window`` of the highest in ln η, best first.

    Peaks that far below ``rival`` are not sought. Where the first length has a range of its own,
    the others follow it as far as that allows.
    """
    coarse, fine = problem.precision(COARSE), problem.precision(FINE)
    most = math.log(problem.longest)
    least = (
        math.log(max(problem.first[0], TINY)) if problem.first[1] >= problem.longest else -math.inf
    )
    if problem.size == 1:
        least, most = (math.log(max(float(end[0]), TINY)) for end in problem.box)
    if least >= most:
        return [_at(problem, most, fine)]

    # Only a length below this can beat the rival, so the limits must hold there.
    bounded = problem.constrained and window - rival < most and not problem.first[0]
    if bounded and _at(problem, window - rival, coarse).margin.min() < -ROUGHLY:
        return []

    # Any decent feasible design bounds the scan from above.
    traits, peaks = problem.traits, []
    shares = problem.size if problem.combining == "ir" else 1
    spread = traits.spread / math.sqrt(shares)
    guess = math.log((1 + min(2 * spread, GUESS_MARGIN) + COARSE) / traits.capacity / shares)
    if problem.constrained:
        lowest = min(max(guess - math.log(2 * problem.size), least), most)
        least = _least_feasible(problem, lowest, most, fine)
        peaks.append(_at(problem, least, fine))
    guesses = np.clip([guess, guess + math.log(shares)], least, most)
    best = max(rival, *(_at(problem, x, coarse).value for x in guesses))

    log_rho = min(max(window - best, least), most)
    if problem.first[0] == problem.first[1]:  # then η ≤ 1/ρ need not hold for the later attempts
        log_rho = min(max(log_rho, guesses[1] + 1), most)
    scan = [(log_rho, _at(problem, log_rho, coarse))]
    floor = max(least, guess - math.log(1 / UNDECODABLE))
    while log_rho > floor and (last := scan[-1][1]).delivered > UNDECODABLE:
        best = max(best, last.value)
        log_rho = max(log_rho - max(_step(problem, last), best - window - last.value), floor)
        scan.append((log_rho, _at(problem, log_rho, coarse)))

    top = max((candidate for _, candidate in scan), key=lambda candidate: candidate.value)
    for (high, right), (low, left) in itertools.pairwise(scan):
        rise, fall = _slope(left), _slope(right)
        if right.value + high - low < rival - window:
            continue
        # A peak lies below the tangent on its right, and below the bound from ρ·η.
        promising = fall < 0 and right.value + (high - low) * min(1, -2 * fall) > best - window
        if (promising and (rise > 0 or left.value < right.value)) or (left is top and rise > 0):
            peaks.append(_refine(problem, low, high, fine))
        elif left is top or (promising and _cliff(problem, left) < 2 * CLOSEST):
            peaks.append(_at(problem, low, fine))  # at a cliff's edge the peak is no turning point
    if scan[0][0] == most or not (peaks or rival > -math.inf):
        peaks.append(_at(problem, scan[0][0], fine))
    return sorted(peaks, key=lambda candidate: -candidate.value)


def _at(problem: Problem, log_rho: float, precision: Precision) -> Candidate:
    rho = problem.longest if log_rho >= math.log(problem.longest) else math.exp(log_rho)
    return problem.candidate(np.full(problem.size, rho), precision)


def _slope(candidate: Candidate) -> float:
    """∂ ln η/∂ ln ρ, of the lengths that follow the common one."""
    rho = candidate.rho
    return float(candidate.gradient @ (rho * (rho == rho[-1])))


def _cliff(problem: Problem, here: Candidate) -> float:
    """How far ln ρ is above the next length at which some attempts just hold the packet."""
    packets = here.rho[-1] * problem.traits.bits
    attempts = math.floor(1 / packets) + 1
    if not problem.traits.saturates or attempts > (
        problem.size if problem.combining == "ir" else 1
    ):
        return math.inf
    if problem.combining == "ir" and here.failure[attempts - 1] > 1 - COARSE:
        return math.inf  # those attempts never decode anyway
    return math.log(packets * attempts)


def _step(problem: Problem, here: Candidate) -> float:
    """A step in ln ρ that cannot pass over a peak and the valley beside it."""
    traits = problem.traits
    typical = min(max(1 / (here.rho[-1] * traits.capacity), 1), problem.size)
    if problem.combining == "chase":  # summed SNRs reach further than summed information
        typical = problem.size if typical > 1 else 1
    spread = max(traits.spread, LEAST_SPREAD / math.sqrt(traits.shape))
    step = min(max(STEP_SHARE * spread / math.sqrt(typical), SHORTEST_STEP), LONGEST_STEP)
    cliff = _cliff(problem, here)
    reached = traits.capacity + SATURATION_SPREADS * traits.capacity_std > traits.bits
    return min(step, STEP_SHARE * cliff) if reached and cliff > CLOSEST else step


def _refine(problem: Problem, low: float, high: float, precision: Precision) -> Candidate:
    """The peak between two values of ln ρ, given that η falls at the higher one."""
    seen: dict[float, Candidate] = {}

    def slope(log_rho: float) -> float:
        if log_rho not in seen:
            seen[log_rho] = _at(problem, log_rho, precision)
        # Where nothing decodes the slope is flat or noise, but the peak is certainly above.
        return _slope(seen[log_rho]) if seen[log_rho].delivered > UNDECODABLE else 1.0

    # A cliff or a valley may hide the rise: bisect until it shows.
    while slope(high) < 0 and slope(low) <= 0 and high - low >= CLOSEST:
        middle = (low + high) / 2
        beyond = slope(middle) <= 0 and seen[middle].value > seen[high].value
        low, high = (low, middle) if beyond else (middle, high)
    if slope(low) > 0 > slope(high):
        brentq(slope, low, high, xtol=PEAK_TOLERANCE * (high - low))
    return max(seen.values(), key=lambda candidate: candidate.value)


def _least_feasible(problem: Problem, low: float, high: float, fine: Precision) -> float:
    """ln of the shortest common length from ``low`` to ``high`` that meets the constraints."""

    def margin(log_rho: float) -> float:
        return float(_at(problem, log_rho, fine).margin.min())

    if margin(low) >= 0:
        return low
    rough = make_feasible(problem, np.full(problem.size, math.exp(low)))
    middle, half = math.log(rough[-1]), math.sqrt(PEAK_TOLERANCE)
    while margin(middle - half) * margin(middle + half) > 0:
        if half > MOST_STEPS or (middle + half > high and margin(high) < 0):
            return min(high, middle)  # the limit is met only within the numerical error
        half *= 8
    root = float(brentq(margin, middle - half, middle + half, xtol=ROOT_TOLERANCE))
    return min(root + 2 * ROOT_TOLERANCE, high)
