"""The search for the lengths that maximise the throughput, on the exact model."""

from typing import Any

import numpy as np

from harq.design import Design, design_from
from harq.failure.exact import ExactModel, Resolved
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.parameters.request import Request
from harq.parameters.schemes import Scheme
from harq.parameters.table import COUNT
from harq.search.blocks import whole_blocks
from harq.search.dynamic_program import dynamic_program
from harq.search.empty_attempts import with_fewer_attempts
from harq.search.feasibility import problem_for, refuse_unmet, unmet
from harq.search.finish import NEAR_LIMIT, certified, lengthened_to_limits, polished
from harq.search.fixed_rate import UNDECODABLE, fixed_rate
from harq.search.openings import by_opening
from harq.search.orderings import by_ordering
from harq.search.problem import COARSE, Candidate, Problem, best_first
from harq.search.type_i import variable_type_i

#: The searches that the table of schemes names. Each returns local optima, best first, and has
#: converged on that one.
SEARCHES = {
    search.__name__: search
    for search in (fixed_rate, variable_type_i, by_ordering, by_opening, dynamic_program)
}
#: Tuned: whole symbols are sought near this many local optima.
ROUNDED_OPTIMA = 3


def solve(request: Request) -> Design:
    """The best design, or an :class:`harq.InfeasibleError`."""
    scheme = request.scheme
    problem = problem_for(request, ExactModel(scheme.combining, request.link.channel))
    if problem.constrained:
        refuse_unmet(request, unmet(problem))
    optimum = continuous(scheme, problem)
    designs = [_design(request, problem, *optimum)]
    if scheme.exact and not scheme.fixed and (fewer := with_fewer_attempts(problem, optimum[0][0])):
        designs.append(_design(request, fewer[0], *continuous(scheme, *fewer)))
    return max(designs, key=lambda design: design.throughput)


def local_optima(scheme: Scheme, problem: Problem) -> list[Candidate]:
    """What the scheme's search finds, best first."""
    upper = problem.box[1]
    if np.isfinite(upper).all():
        longest = problem.candidate(upper, problem.precision(COARSE))
        if longest.delivered < UNDECODABLE:  # no gradient would lead there
            return [longest]
    search = fixed_rate if scheme.exact and problem.size == 1 else SEARCHES[scheme.search]
    return search(problem)


def continuous(
    scheme: Scheme, problem: Problem, known: Floats | None = None
) -> tuple[list[Floats], Resolved]:
    """The optimum over real lengths and the next best ones, and the optimum's probabilities."""

    def optima_of(posed: Problem) -> list[Candidate]:
        optima = local_optima(scheme, posed)
        if known is not None and problem.size > 1:
            rival = posed.candidate(known, posed.precision(COARSE))
            if rival.score > optima[0].score:
                return polished(posed, best_first([rival, *optima]))
        return optima

    # The free optimum comes first, so that a constraint that it meets changes nothing at all.
    # Where the model is costly, it is sought only if no constraint binds.
    optima = optima_of(problem) if problem.constrained and problem.model.finest else None
    if optima is None or optima[0].margin.min() > NEAR_LIMIT:
        free = optima_of(problem.unconstrained())
        rows, bounds, _ = problem.constraints
        if np.all(rows @ free[0].failure < bounds + 10 * COARSE):  # not clearly broken
            resolved, margin = certified(problem, free[0].rho)
            if np.all(margin >= 0):
                return [optimum.rho for optimum in free[:ROUNDED_OPTIMA]], resolved
    optima = optima or optima_of(problem)
    rho, resolved = lengthened_to_limits(problem, optima[0].rho)
    return [rho, *(optimum.rho for optimum in optima[1:ROUNDED_OPTIMA])], resolved


def _design(request: Request, problem: Problem, optima: list[Floats], resolved: Resolved) -> Design:
    """The optimum in whole symbols, if they are asked for, with its empty attempts."""
    link, rho, empty = request.link, optima[0], (0, problem.empty)
    details: dict[str, Any] = {"scheme": request.scheme.name}
    if bits := link.packet_bits:
        ideal = link.throughput(rho, resolved.failure)
        counts = whole_blocks(request.scheme, problem, optima, request.granularity / bits)
        if (most := max(counts) * request.granularity) > COUNT.high:
            raise InputError(f"the design needs {most:.1e} symbols in one attempt")
        symbols = np.array(counts) * request.granularity
        rho = symbols / bits
        resolved = certified(problem, rho)[0]
        loss = 1 - link.throughput(rho, resolved.failure) / ideal if ideal else 0.0
        details |= {"symbols": np.pad(symbols, empty), "rounding_loss": loss}
    failure, error = (
        np.pad(values, empty, "edge") for values in (resolved.failure, resolved.error)
    )
    resolved = Resolved(failure, error, resolved.accurate)
    return design_from(problem.combining, link, np.pad(rho, empty), resolved, **details)
