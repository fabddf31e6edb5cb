"""Adaptive lengths: the NACK says how much is missing, and so chooses the next length.

The idea is from the follow-up by the paper's authors (HAL report hal-00827950). The *prices* of
the recursion are moved until the throughput is highest and the limits are met. The
policy is then rounded, trimmed onto its limits, and evaluated by the model.
Variable rate is a policy too, so its optimum is the result wherever nothing better is found.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from harq.failure.model import FailureModel
from harq.link.plan import Solution
from harq.link.policy import Adaptive, Policy
from harq.link.protocol import Protocol
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.parameters.errors import InfeasibleError
from harq.parameters.request import Limits, Request
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import RHO
from harq.search import lengths
from harq.search.adaptive.planner import Planner, Strategy
from harq.search.adaptive.recursion import Prices
from harq.search.feasibility import ROUNDING, largest_feasible, problem_for

# The constants that are called tuned are guarded by tests/scans/adaptive.py.
#: Tuned: the penalty has settled once it changes by less than this; its effect is of second order.
SETTLED = 2e-3
#: Tuned: the margins in ln of a limit at which a price, and the trim, are near enough.
PRICED, TRIMMED = 0.02, 3e-4
#: Tuned: only below this spread σ/C̄ is feedback worth as little as the grids lose.
STEADY = 0.01
#: Tuned: the most trials in the search for a price or a trim.
TRIALS = 14


def solve(request: Request, protocol: Protocol, model: FailureModel) -> Solution:
    """The best policy found, or an :class:`harq.InfeasibleError`."""
    few, traits = request.feedback_bits == 1 or request.size == 1, model.traits
    free = request.limits == Limits() and request.granularity == 1
    # Limits and blocks can leave the atom of saturation inside a cell, and then fewer bits may win.
    fewer = [b for b in (4, 3, 2) if b < request.feedback_bits and traits.mostly_saturated]
    tried = [] if few else [request.feedback_bits, *([] if free else fewer)]
    found = [best for bits in tried if (best := _adaptive(request, protocol, model, bits))]
    # With exact feedback and free lengths the recursion weighs every policy, so variable rate can
    # win only by the error of its grids.
    exact = free and not protocol.packet_bits and request.feedback_bits == math.inf
    if few or not exact or traits.spread < STEADY:
        with contextlib.suppress(*() if few else (InfeasibleError,)):
            variable = lengths.solve(replace(request, scheme=SCHEMES["vr-ir"]), protocol, model)
            found.insert(0, _as_policy(variable))
    if not found:
        names = [name for name, limit in vars(request.limits).items() if limit is not None]
        raise InfeasibleError(f"no policy was found that meets {' and '.join(names)}", names)
    return max(found, key=_throughput)


def _throughput(solution: Solution) -> float:
    return solution.performance.throughput


def _as_policy(variable: Solution) -> Solution:
    """Variable-rate lengths, as the policy with one level for each attempt."""
    rho, symbols = variable.plan.rho, variable.plan.symbols
    whole = None if symbols is None else tuple((n,) for n in symbols)
    policy = Policy(((1,),) * len(rho), tuple((length,) for length in rho), whole)
    return Solution(Adaptive(policy, rho), variable.performance)


def _adaptive(
    request: Request, protocol: Protocol, model: FailureModel, bits: float
) -> Solution | None:
    """The policy from the recursion for so many ``bits``, if it meets the limits."""
    planner, traits, fee = _planner(request, protocol, model), model.traits, protocol.overhead
    cap = request.limits.max_outage or math.inf
    # The first penalty errs on the high side: from too low a one, every packet would be given up.
    length = max((1 + traits.spread) / traits.capacity, planner.first[0])
    plan = planner.exact(Prices(length + request.size * fee, fee))
    plan = _priced(plan, lambda _, prices: planner.exact(prices), cap)
    if bits < math.inf:
        plan = _priced(
            planner.quantised(plan, 2 ** int(bits) - 1),
            lambda old, prices: planner.improved(planner.plan(old.first, old.sets, prices)),
            cap,
        )

    feasible: list[Solution] = []

    def trimmed(log_scale: float) -> float:
        policy = _policy(request, protocol, planner, plan, math.exp(log_scale))
        played = model.assess(Adaptive.of(policy), protocol)
        assert played.performance.failure_error is not None
        worst = played.performance.outage + played.performance.failure_error[-1]
        if worst <= cap:
            feasible.append(played)
        return math.log(cap / max(worst, TINY))

    binding = plan.outage > cap * math.exp(-2 * PRICED)
    _least(trimmed, 0.0, PRICED / 10, TRIMMED if binding else math.inf)
    return max(feasible, key=_throughput, default=None)


def _planner(request: Request, protocol: Protocol, model: FailureModel) -> Planner:
    """The planner for the limits on lengths. A limit on the first failure is one of those."""
    problem = largest_feasible(request, problem_for(request, protocol, model))
    low, high = problem.first
    if most := request.limits.max_first_failure:
        root = brentq(
            lambda x: model.single(np.exp([x]))[0] - most,
            *np.log([RHO.low, RHO.high]),
            xtol=ROUNDING / 10,
        )
        low = min(max(low, math.exp(root + ROUNDING)), high, problem.longest)
    return Planner(model, request.size, (low, high), problem.longest)


def _priced(plan: Strategy, replan: Callable[[Strategy, Prices], Strategy], cap: float) -> Strategy:
    """The plan at the penalty that gives the highest throughput within a ``cap`` on the outage."""
    fee, capped, tried = plan.prices.fee, cap < 1, dict[float, Strategy]()

    def at(penalty: float) -> Strategy:
        nonlocal plan
        plan = plan if penalty == plan.prices.penalty else replan(plan, Prices(penalty, fee))
        return plan

    def margin(log_penalty: float) -> float:
        tried[log_penalty] = at(math.exp(log_penalty))
        return math.log(cap / max(plan.outage, TINY))

    for _ in range(TRIALS):
        penalty = plan.prices.penalty
        free = (plan.length + fee * plan.attempts) / max(1 - plan.outage, ROUNDING)  # 1/η
        held_by_cap = capped and plan.outage > cap * math.exp(-PRICED) and free < penalty
        if held_by_cap or abs(free / penalty - 1) < SETTLED:
            break
        if capped:  # the cap may be why the penalty is so high
            free = max(free, penalty / 2)
        at(free)
    if plan.outage > cap or (capped and plan.prices.penalty > free * (1 + SETTLED)):
        return tried[_least(margin, math.log(plan.prices.penalty), 1 / 2, PRICED, math.log(free))]
    return plan


def _least(
    trial: Callable[[float], float], x: float, step: float, near: float, floor: float = -math.inf
) -> float:
    """About the least x ≥ ``floor`` at which a margin, which rises with x, is not negative.

    It ends at a margin from 0 to ``near``. The margin may jump, so the steps are secants kept
    inside a bracket. If no trial has a margin of 0, it returns the last.
    """
    below = above = last = None
    for _ in range(TRIALS):
        margin = trial(tried := x)
        if margin >= 0:
            above = x
            if margin <= near or x <= floor:
                break
        else:
            below = x
        slope = (margin - last[1]) / (x - last[0]) if last and x != last[0] else 0
        move = (near / 2 - margin) / slope if slope > 0 and near < math.inf else None
        last = x, margin
        if below is not None and above is not None:
            width = above - below
            x = x + move if move else math.nan
            x = x if below + width / 50 < x < above - width / 50 else below + width / 2
        else:
            step *= 2
            x = max(x - math.copysign(min(abs(move or step), 2 * step), margin), floor)
    return tried if above is None else above


def _policy(
    request: Request, protocol: Protocol, planner: Planner, plan: Strategy, scale: float
) -> Policy:
    """The plan with its lengths scaled and in whole blocks, and the thresholds that suit them."""
    bits = protocol.packet_bits
    unit = request.granularity / bits if bits else 0.0

    def allowed(rho: Floats) -> Floats:
        rho = np.minimum(rho * scale, planner.longest)
        return np.unique(np.maximum(np.round(rho / unit), rho > 0) * unit if unit else rho)

    # Near saturation the first attempt has next to no surplus to trim.
    planned = plan.first * (max(scale, 1) if planner.traits.mostly_saturated else scale)
    firsts = np.clip([planned], *planner.first)
    if unit:
        least = max(math.ceil(planner.first[0] / unit * (1 - ROUNDING)), 1)
        counts = np.floor(firsts / unit + ROUNDING), np.ceil(firsts / unit - ROUNDING)
        firsts = np.maximum(np.concatenate(counts), least) * unit
    distinct = {rho.tobytes(): rho for rho in plan.sets}
    made = {key: planner.recursion.menu(allowed(rho)) for key, rho in distinct.items()}
    menus = [made[rho.tobytes()] for rho in plan.sets]
    steps = planner.recursion.backward(menus, plan.prices)
    first = firsts[(firsts + planner.recursion.opening(firsts) @ steps[0].least).argmin()]
    if scale != 1 and unit:  # a trim must be able to move it
        first = firsts[np.abs(firsts - planned).argmin()]
    thresholds, rho = zip(
        ([1.0], np.array([first])), *(step.levels() for step in steps), strict=True
    )
    if not bits:
        return Policy(thresholds, rho)
    symbols = tuple(np.round(row * bits) for row in rho)
    return Policy(
        thresholds, tuple(tuple(row / bits) for row in symbols), tuple(map(tuple, symbols))
    )
