"""The search for the lengths that maximise the throughput, on any model of the failure."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from harq.failure.model import FailureModel, Resolved
from harq.link.plan import Lengths, Solution
from harq.link.protocol import Protocol, used_attempts
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.parameters.errors import InputError, UnresolvedError
from harq.parameters.request import Request
from harq.parameters.schemes import Scheme
from harq.parameters.table import COUNT
from harq.search.blocks import whole_blocks
from harq.search.dynamic_program import dynamic_program
from harq.search.edges import ALIKE, best_on_edges
from harq.search.feasibility import largest_feasible, problem_for
from harq.search.finish import NEAR_LIMIT, certified, lengthened_to_limits, polished
from harq.search.fixed_rate import UNDECODABLE, fixed_rate
from harq.search.multistart import multi_start, onto_the_steps
from harq.search.openings import by_opening
from harq.search.orderings import by_ordering
from harq.search.problem import COARSE, FINE, Candidate, Problem, best_first
from harq.search.sizes import prefers_fewer, with_fewer_attempts
from harq.search.type_i import variable_type_i

#: The searches that the table of schemes names. Each returns local optima, best first, and has
#: converged on that one.
SEARCHES = {
    search.__name__: search
    for search in (fixed_rate, variable_type_i, by_ordering, by_opening, dynamic_program)
}
#: Tuned: whole symbols are sought near this many local optima.
ROUNDED_OPTIMA = 3
#: Derived: a climb ends long before an attempt with a purpose is this short beside the longest.
VANISHED = 1e-6
#: Derived: lengths stay this share clear of the edge of a step. Written with six significant
#: digits, as lengths or as rates, they move by at most 5e-6.
CLEARANCE = 6e-6


def solve(request: Request, protocol: Protocol, model: FailureModel) -> Solution:
    """The best lengths, or an :class:`harq.InfeasibleError`."""
    scheme = request.scheme
    problem = largest_feasible(request, problem_for(request, protocol, model))
    optima, resolved = continuous(scheme, problem)
    best = _solution(request, problem, optima, resolved)
    if not scheme.exact:
        return best
    ceiling, tie = protocol.throughput(optima[0], resolved.failure), max(FINE, model.traits.finest)
    settled = scheme.fixed
    if model.traits.coarse:
        best, reached, complete = _on_edges(request, problem, best)
        ceiling, settled = max(ceiling, reached), settled or complete
    record = math.log(_merits(best)[0] + TINY)
    for rough in [] if settled else with_fewer_attempts(problem, optima[0], record):
        promised = math.exp(rough.score + COARSE), protocol.outage(rough.failure) / 2
        if not prefers_fewer(promised, _merits(best), 2 * COARSE * (not protocol.packet_bits)):
            continue
        with contextlib.suppress(UnresolvedError):
            smaller = replace(rough.problem, model=model)
            optima, resolved = continuous(scheme, smaller, rough.rho)
            ceiling = max(ceiling, protocol.throughput(optima[0], resolved.failure))
            rival = _solution(request, smaller, optima, resolved)
            fewer, more = sorted([rival, best], key=lambda found: used_attempts(found.plan.rho))
            best = fewer if prefers_fewer(_merits(fewer), _merits(more), tie) else more
    if best.rounding_loss is not None and ceiling:
        return best._replace(rounding_loss=max(1 - _merits(best)[0] / ceiling, best.rounding_loss))
    return best


def _on_edges(request: Request, problem: Problem, best: Solution) -> tuple[Solution, float, bool]:
    """The solution on the best edges of a model's steps, unless ``best`` is better.

    With it come the throughput of real lengths there, and whether no edge was left out.
    """
    protocol, fixed, ceiling = problem.protocol, request.scheme.fixed, 0.0
    blocks = [request.granularity / protocol.packet_bits] if protocol.packet_bits else []
    # With whole symbols the search for real lengths gives the cost of rounding, and a good start.
    for unit in [0.0, *blocks]:
        rho, complete = best_on_edges(problem, best.plan.rho, fixed, unit)
        smaller = replace(problem, size=len(rho))
        if not (complete or unit):
            rho = onto_the_steps(smaller, rho, fixed)
        with contextlib.suppress(UnresolvedError):
            rho, resolved = lengthened_to_limits(smaller, rho)
            ceiling = max(ceiling, protocol.throughput(rho, resolved.failure))
            rival = _solution(request, smaller, [rho], resolved)
            best = rival if _merits(rival)[0] > _merits(best)[0] * (1 - ALIKE) else best
    return best, ceiling, complete


def local_optima(scheme: Scheme, problem: Problem) -> list[Candidate]:
    """What the scheme's search finds, best first."""
    upper = problem.box[1]
    if np.isfinite(upper).all():
        longest = problem.candidate(upper, problem.precision(COARSE))
        if longest.delivered < UNDECODABLE:  # no gradient would lead there
            return [longest]
    if not scheme.exact:
        return SEARCHES[scheme.search](problem)
    if scheme.fixed or problem.size == 1:
        return fixed_rate(problem)
    if problem.traits.familiar:
        return SEARCHES[scheme.search](problem)
    # Only the search over orderings is too costly to run beside the multi-start.
    usual = [] if scheme.search == "by_ordering" else SEARCHES[scheme.search](problem)
    found = multi_start(problem)
    return (
        best_first(usual + found) if not usual or found[0].score > usual[0].score + FINE else usual
    )


def continuous(
    scheme: Scheme, problem: Problem, known: Floats | None = None
) -> tuple[list[Floats], Resolved]:
    """The optimum over real lengths and the next best ones, and the optimum's probabilities."""
    smooth = replace(problem, model=problem.model.smoothed)

    def optima_of(posed: Problem) -> list[Candidate]:
        optima = local_optima(scheme, posed)
        if known is not None and problem.size > 1:
            rival = posed.candidate(known, posed.precision(COARSE))
            if rival.score > optima[0].score:
                return polished(posed, best_first([rival, *optima]))
        return optima

    def finished(posed: Problem, optima: list[Candidate]) -> list[Floats]:
        best, *others = (optimum.rho for optimum in optima[:ROUNDED_OPTIMA])
        return [onto_the_steps(posed, best, scheme.fixed) if posed.traits.step else best, *others]

    # The free optimum comes first, so that a constraint that it meets changes nothing at all.
    # Where the model is costly, it is sought only if no constraint binds.
    optima = optima_of(smooth) if problem.constrained and problem.traits.finest else None
    if optima is None or optima[0].margin.min() > NEAR_LIMIT:
        free = optima_of(smooth.unconstrained())
        rows, bounds, _ = problem.constraints
        if np.all(rows @ free[0].failure < bounds + 10 * COARSE):  # not clearly broken
            lengths = finished(problem.unconstrained(), free)
            resolved, margin = certified(problem, lengths[0])
            if np.all(margin >= 0):
                return lengths, resolved
    best, *others = finished(problem, optima or optima_of(smooth))
    rho, resolved = lengthened_to_limits(problem, best)
    return [rho, *others], resolved


def _solution(
    request: Request, problem: Problem, optima: list[Floats], resolved: Resolved
) -> Solution:
    """The optimum in whole symbols, if they are asked for, with its empty attempts."""
    protocol, rho, empty = problem.protocol, optima[0], (0, request.size - problem.size)
    symbols = loss = None
    if bits := protocol.packet_bits:
        ideal = protocol.throughput(rho, resolved.failure)
        counts = whole_blocks(request.scheme, problem, optima, request.granularity / bits)
        if (most := max(counts) * request.granularity) > COUNT.high:
            raise InputError(f"the design needs {most:.1e} symbols in one attempt")
        symbols = np.array(counts) * request.granularity
        rho, symbols = symbols / bits, np.pad(symbols, empty)
        resolved = certified(problem, rho)[0]
        loss = 1 - protocol.throughput(rho, resolved.failure) / ideal if ideal else 0.0
    else:
        if problem.traits.step:
            rho, resolved = lengthened_to_limits(problem, problem.inside(rho * (1 + CLEARANCE)))
        rho, resolved = _with_pauses(problem, rho, resolved)
    rho = np.pad(rho, empty)
    resolved = resolved.taken(np.minimum(np.arange(request.size), problem.size - 1))
    return Solution(Lengths(rho, symbols), resolved.performance(rho, protocol), loss)


def _with_pauses(problem: Problem, rho: Floats, resolved: Resolved) -> tuple[Floats, Resolved]:
    """The design with 0 for each retransmission that is there only to let time or an ACK pass."""
    paused = np.append(rho[0], np.where(rho[1:] < VANISHED * rho[0], 0, rho[1:]))
    waits = problem.traits.correlated or problem.protocol.feedback.missed_ack
    if waits and not paused.all():
        other, margin = certified(problem, paused)
        before = problem.protocol.throughput(rho, resolved.failure)
        if np.all(margin >= 0) and problem.protocol.throughput(paused, other.failure) > before * (
            1 - FINE
        ):
            return paused, other
    return rho, resolved


def _merits(solution: Solution) -> tuple[float, float]:
    return solution.performance.throughput, solution.performance.outage
