"""What is computed and stored for one point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harq.api.evaluation import evaluate
from harq.api.limits import broken
from harq.api.optimization import solve as optimum
from harq.design import Design, announced
from harq.link.link import Link
from harq.parameters.errors import InfeasibleError, UnresolvedError
from harq.parameters.plans import arguments_at
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, IMPAIRMENTS
from harq.study.identity import Point
from harq.study.plans import stored_plan
from harq.study.variables import VARIABLES

Values = dict[str, Any]
#: What the attempts that a design does not have hold; other variables keep their last value.
UNSENT = {
    "rho": 0,
    "rho_normalized": 0,
    "symbols": 0,
    "prbs": 0,
    "retx_sizes": 0,
    "rate": np.inf,
} | dict.fromkeys(
    ("redundancy_version", "mcs_field", "policy_threshold", "policy_rho", "policy_symbols"), np.nan
)


def solve(point: Point) -> Values:
    """The variables of a scheme's optimum. Where there is none, they say why."""
    values = _optimised(point)
    if point.code == "ideal" and not SCHEMES[point.scheme].adaptive:
        paper = {"scheme": point.scheme} | {name: DEFAULTS[name] for name in IMPAIRMENTS}
        nominal = Point.playing("nominal", paper, point.values, point.model)
        there = play(nominal, _optimised(nominal.source)) if nominal.source else values
        values |= {f"nominal_{x}": there[x] for x in ("throughput", "outage") if x in there}
    return values


def play(point: Point, found: Mapping[str, Any] | None) -> Values:
    """The variables of a named design. One that is optimised was ``found`` at its source."""
    link = _link(point)
    if found and found["reason"]:
        reason = f"no design is found for {point.source}: {found['reason']}"
        return _without_design(link, reason, bool(found["resolved"]))
    plan = arguments_at(stored_plan(found) if found else point.design.plan, point.values)
    try:
        design = evaluate(SCHEMES[point.scheme].combining, **vars(link), **plan)
    except InfeasibleError as error:
        return _without_design(link, str(error))
    reason = "; ".join(broken(design, point.values).values())
    return _variables(point, link, design) | {"feasible": not reason, "reason": reason}


def _optimised(point: Point) -> Values:
    link = _link(point)
    try:
        design = announced(optimum(point.values, point.model and point.model.own))
    except (InfeasibleError, UnresolvedError) as error:
        return _without_design(link, str(error), isinstance(error, InfeasibleError))
    return _variables(point, link, design) | {"feasible": True, "reason": ""}


def _link(point: Point) -> Link:
    return Link.of(point.values, point.model and point.model.own)


def _without_design(link: Link, reason: str, resolved: bool = True) -> Values:
    values = {"capacity": link.capacity, "accurate": True, "resolved": resolved}
    return values | {"feasible": False if resolved else np.nan, "reason": reason}


def _variables(point: Point, link: Link, design: Design) -> Values:
    values: Values = {name: getattr(design, name, None) for name in VARIABLES}
    values |= {"capacity": link.capacity, "resolved": True}
    values |= design.plan.variables
    if design.prbs:
        values["redundancy_version"] = np.where(design.rho > 0, design.versions or (), np.nan)
    for name in "throughput", "failure", "failure_error", "rho":
        if not np.isfinite(values[name]).all():
            raise ArithmeticError(f"{name} is {values[name]} at {point}")
    return {name: _filled(name, x, point.K) for name, x in values.items() if x is not None}


def _filled(name: str, value: Any, size: int) -> Any:
    """A variable with a value for each of the point's attempts."""
    if "attempt" not in VARIABLES[name].dims:
        return value
    array = np.array(value, float)
    unsent = np.full_like(array[-1:], UNSENT[name]) if name in UNSENT else array[-1:]
    return np.concatenate([array, *[unsent] * (size - len(array))])
