"""The lengths that the limits allow, and whether any of them meets the other limits.

Every failure falls as any length grows. So the limits on probabilities can be met if and only if
the longest design that is allowed meets them.
"""

import math
from dataclasses import replace

import numpy as np

from harq.failure.model import FailureModel
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.parameters.errors import InfeasibleError
from harq.parameters.notation import spelling
from harq.parameters.request import Limits, Request
from harq.search.finish import HONOURED, certified
from harq.search.problem import Problem

#: Chosen: an unfamiliar model is tried at lengths that grow by this factor, this many times.
GROWTH, GROWTHS = 4, 20
#: Derived: a count of blocks within this of a whole number is that number, not a rounding error.
ROUNDING = 1e-9


def problem_for(request: Request, protocol: Protocol, model: FailureModel) -> Problem:
    """The problem with the request's limits on lengths, in whole blocks if it has packet_bits."""
    limits, bits, block = request.limits, protocol.packet_bits, request.granularity
    first, longest = (0.0, math.inf), math.inf
    if limits.first_rate is not None:
        rho = 1 / limits.first_rate
        if bits:
            rho = math.ceil(bits * rho / block * (1 - ROUNDING)) * block / bits
        first = rho, rho
    if bits and limits.max_symbols is not None:
        longest = limits.max_symbols // block * block / bits
        if longest == 0 or first[0] > longest:
            other = "first_rate" if longest else "granularity"
            raise InfeasibleError(
                f"max_symbols = {limits.max_symbols} cannot be met: {other} asks for "
                f"{max(round(first[0] * bits), block)} symbols in the first attempt",
                ["max_symbols", other],
            )
    if request.scheme.fixed:
        longest = min(longest, first[1])
    return Problem(model, protocol, request.size, limits, first, longest)


def largest_feasible(request: Request, problem: Problem) -> Problem:
    """The problem with as many attempts as can meet the limits, or an error that names those.

    Only the mean number of attempts is easier to limit with fewer of them.
    """
    least = first = unmet(problem) if problem.constrained else {}
    while "max_mean_attempts" in least and not request.scheme.fixed:
        problem = replace(problem, size=problem.size - 1)
        least = unmet(problem) if problem.constrained else {}
    if least:
        attempts = f"{problem.size} attempt{'s' * (problem.size > 1)}"
        lines = [_refusal(request.limits, name, value) for name, value in first.items()]
        lines += [
            f"With at most {attempts} sent, {_refusal(request.limits, name, value)}"
            for name, value in least.items()
            if name not in first
        ]
        raise InfeasibleError("\n".join(lines), [*first | least, *_on_lengths(request.limits)])
    return problem


def unmet(problem: Problem) -> dict[str, float]:
    """The limits that even the longest design misses, each with the least that can be reached."""
    (rows, bounds, names), upper = problem.constraints, problem.box[1]
    least = np.zeros(problem.size)  # an attempt without a bound can be as sure as we like
    if not problem.traits.familiar:
        upper = _long_enough(problem)
    if np.isfinite(upper).all() and np.all(bounds > 0):
        resolved, margin = certified(problem, upper)
        least, missed = resolved.failure, margin < 0
    else:
        if np.isfinite(upper[0]):
            least[:1] = problem.model.resolve(upper[:1]).failure
        # A limit that only endless attempts would reach cannot be shown to hold.
        endless = np.any(rows[:, 1:] > 0, axis=1)
        missed = (bounds <= 0) | (rows @ least > bounds * (1 - HONOURED * endless))
    values = rows @ least - bounds + [getattr(problem.limits, name) for name in names]
    return {names[row]: float(values[row]) for row in np.flatnonzero(missed)}


def _long_enough(problem: Problem) -> Floats:
    """The first of ever longer designs that meets the limits; the last if failures level off."""
    rows, bounds, _ = problem.constraints
    for power in range(GROWTHS):
        rho = problem.inside(np.full(problem.size, GROWTH**power / problem.traits.capacity))
        if np.all(rows @ problem.model.resolve(rho).failure < bounds * (1 - HONOURED)):
            break
    return rho


def _on_lengths(limits: Limits) -> list[str]:
    return [name for name in ("first_rate", "max_symbols") if getattr(limits, name) is not None]


def _refusal(limits: Limits, name: str, least: float) -> str:
    """Why a limit cannot be met, given the ``least`` value that designs reach or approach."""
    limit = getattr(limits, name)
    given = " and ".join(f"{n} = {spelling(getattr(limits, n))}" for n in _on_lengths(limits))
    head = f"{name} = {spelling(limit)} cannot be met{' with ' + given if given else ''}"
    shown = next((text for d in (4, 6, 9) if float(text := f"{least:.{d}g}") > limit), None)
    if given and shown:
        return f"{head}: the least that can be reached is {shown}"
    return f"{head}: an attempt can always fail, so it stays above {shown or spelling(limit)}"
