"""The lengths that the limits allow, and whether any of them meets the other limits.

Every failure falls as any length grows. So the limits on probabilities can be met if and only if
the longest design that is allowed meets them.
"""

import math

import numpy as np

from harq.failure.exact import FailureModel
from harq.parameters.errors import InfeasibleError
from harq.parameters.notation import spelling
from harq.parameters.request import Request
from harq.search.finish import HONOURED, certified
from harq.search.problem import Problem

#: Derived: a count of blocks within this of a whole number is that number, not a rounding error.
ROUNDING = 1e-9


def problem_for(request: Request, model: FailureModel) -> Problem:
    """The problem with the request's limits on lengths, in whole blocks if it has packet_bits."""
    limits, bits, block = request.limits, request.link.packet_bits, request.granularity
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
    return Problem(model, request.link, request.size, limits, first, longest)


def unmet(problem: Problem) -> dict[str, float]:
    """The limits that even the longest design misses, each with the least that can be reached."""
    (rows, bounds, names), upper = problem.constraints, problem.box[1]
    least = np.zeros(problem.size)  # an attempt without a bound can be as sure as we like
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


def refuse_unmet(request: Request, least: dict[str, float]) -> None:
    """Raise an error that names these limits, if there are any, and what stands in their way."""
    if not least:
        return
    limits = vars(request.limits)
    causes = [name for name in ("first_rate", "max_symbols") if limits[name] is not None]
    given = " and ".join(f"{name} = {spelling(limits[name])}" for name in causes)
    lines = [
        f"{name} = {spelling(limits[name])} cannot be met{' with ' + given if given else ''}: "
        + (
            f"the least that can be reached is {value:.4g}"
            if given
            else f"an attempt can always fail, so it stays above {value:.6g}"
        )
        for name, value in least.items()
    ]
    raise InfeasibleError("\n".join(lines), [*least, *causes])
