"""The best common length ρ for all attempts.

The throughput has up to one peak for each number of attempts that a packet typically takes, so
the search scans, and then refines every peak that could be the highest. Two facts bound the
scan. Failure falls as ρ grows, so ρ·η(ρ) rises: no shorter length ρ' can do better than
η(ρ)·ρ/ρ'. And constraints hold for every ρ above some least one.
"""

import itertools
import math

import numpy as np
from scipy.optimize import brentq

from harq.failure import Precision
from harq.search.local import make_feasible
from harq.search.problem import COARSE, FINE, Candidate, Problem

#: With QAM the scan stops this close to a cliff; the throughput is then as close to its limit.
CLOSEST = 1e-10


def fixed_rate(problem: Problem, window: float = 1e-4) -> list[Candidate]:
    """The peaks within ``window`` of the highest in ln η, best first."""
    coarse, fine = problem.precision(COARSE), problem.precision(FINE)

    def at(log_rho: float, precision: Precision = coarse) -> Candidate:
        return problem.candidate(np.full(problem.size, math.exp(log_rho)), precision)

    def slope(candidate: Candidate) -> float:
        return float(candidate.gradient @ candidate.rho)

    # Any decent feasible design bounds the scan from above, since η ≤ 1/ρ.
    channel = problem.channel
    shares = problem.size if problem.combining == "ir" else 1
    spread = channel.capacity_std / channel.capacity / math.sqrt(shares)
    guess = math.log((1 + min(2 * spread, 0.7) + 1e-6) / channel.capacity / shares)
    least, peaks = -math.inf, []
    if problem.constrained:
        least = _least_feasible(problem, guess - math.log(2 * problem.size), coarse, fine)
        peaks.append(at(least, fine))
    best = max(at(max(x, least)).value for x in (guess, guess + math.log(shares)))

    log_rho = max(window - best, least)
    scan = [(log_rho, at(log_rho))]
    while log_rho > least and (last := scan[-1][1]).delivered > 1e-4:
        best = max(best, last.value)
        step = max(_step(problem, last), best - window - last.value)
        log_rho = max(log_rho - step, least)
        scan.append((log_rho, at(log_rho)))

    top = max((candidate for _, candidate in scan), key=lambda candidate: candidate.value)
    for (high, right), (low, left) in itertools.pairwise(scan):
        rise, fall = slope(left), slope(right)
        # A peak lies below the tangent on its right, and below the bound from ρ·η.
        promising = fall < 0 and right.value + (high - low) * min(1, -2 * fall) > best - window
        if (promising and (rise > 0 or left.value < right.value)) or (left is top and rise > 0):
            peaks.append(_refine(problem, low, high, fine))
        elif left is top or (promising and _cliff(problem, left) < 2 * CLOSEST):
            peaks.append(at(low, fine))  # at the edge of a cliff, the peak is no turning point
    return sorted(peaks, key=lambda candidate: -candidate.value)


def _cliff(problem: Problem, here: Candidate) -> float:
    """How far ln ρ is above the next length at which some attempts just hold the packet."""
    packets = here.rho[0] * problem.channel.symbols.bits
    attempts = math.floor(1 / packets) + 1
    if math.isinf(packets) or attempts > (problem.size if problem.combining == "ir" else 1):
        return math.inf
    if problem.combining == "ir" and here.failure[attempts - 1] > 1 - COARSE:
        return math.inf  # those attempts never decode anyway
    return math.log(packets * attempts)


def _step(problem: Problem, here: Candidate) -> float:
    """A step in ln ρ that cannot pass over a peak and the valley beside it."""
    channel = problem.channel
    typical = min(max(1 / (here.rho[0] * channel.capacity), 1), problem.size)
    if problem.combining == "chase":  # summed SNRs reach further than summed information
        typical = problem.size if typical > 1 else 1
    spread = max(channel.capacity_std / channel.capacity, 0.02 / math.sqrt(channel.fading.shape))
    step, cliff = min(0.8 * spread / math.sqrt(typical), 0.25), _cliff(problem, here)
    if cliff > CLOSEST and channel.capacity + 5 * channel.capacity_std > channel.symbols.bits:
        return min(step, 0.8 * cliff)
    return step


def _refine(problem: Problem, low: float, high: float, precision: Precision) -> Candidate:
    """The peak between two values of ln ρ, given that η falls at the higher one."""
    seen: dict[float, Candidate] = {}

    def slope(log_rho: float) -> float:
        if log_rho not in seen:
            seen[log_rho] = problem.candidate(np.full(problem.size, math.exp(log_rho)), precision)
        candidate = seen[log_rho]
        # Where nothing decodes the slope is flat or noise, but the peak is certainly above.
        return float(candidate.gradient @ candidate.rho) if candidate.delivered > 1e-4 else 1.0

    for _ in range(60):  # a cliff or a valley may hide the rise: bisect until it shows
        if slope(high) >= 0 or slope(low) > 0 or high - low < CLOSEST:
            break
        middle = (low + high) / 2
        beyond = slope(middle) <= 0 and seen[middle].value > seen[high].value
        low, high = (low, middle) if beyond else (middle, high)
    if slope(low) > 0 > slope(high):
        brentq(slope, low, high, xtol=1e-6 * (high - low))
    return max(seen.values(), key=lambda candidate: candidate.value)


def _least_feasible(problem: Problem, low: float, coarse: Precision, fine: Precision) -> float:
    """ln of the shortest common length that meets the constraints, if that is above ``low``."""

    def margin(log_rho: float) -> float:
        return float(problem.candidate(np.full(problem.size, math.exp(log_rho)), fine).margin.min())

    if margin(low) >= 0:
        return low
    rough = make_feasible(problem, np.full(problem.size, math.exp(low)), coarse, lean=0)
    middle, reach = math.log(rough[0]), 1e-3
    while margin(middle - reach) * margin(middle + reach) > 0:
        reach *= 8
    root = float(brentq(margin, middle - reach, middle + reach, xtol=1e-12))
    return root + 2e-12
