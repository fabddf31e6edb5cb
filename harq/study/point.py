"""What is computed and stored for one point."""

from typing import Any, NamedTuple

import numpy as np

from harq.api.evaluation import evaluate
from harq.api.optimization import solve as solve_request
from harq.design import Design, announced
from harq.link.link import Link
from harq.numerics.arrays import Floats
from harq.parameters.errors import InfeasibleError
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, IMPAIRMENTS
from harq.study.grid import Point


class Variable(NamedTuple):
    """A variable of the dataset. Units follow UDUNITS, where a symbol is a plain count.

    ``dims`` follow those of the point. A dataset has a variable if any of its points can have it.
    """

    long_name: str
    units: str
    dims: tuple[str, ...] = ()


_EACH, _LEVELS = ("attempt",), ("attempt", "level")
VARIABLES = {
    "throughput": Variable("throughput, in delivered bits per symbol", "bit"),
    "residual_throughput": Variable("residual throughput, 1 - throughput/capacity", "1"),
    "outage": Variable("probability that a packet is lost", "1"),
    "mean_attempts": Variable("mean number of attempts", "1"),
    "throughput_error": Variable("estimated absolute error of the throughput", "bit"),
    "accurate": Variable("whether the estimated errors meet the documented target", "1"),
    "capacity": Variable("ergodic mutual information, in bits per symbol", "bit"),
    "rho": Variable("redundancy, in symbols per bit", "bit-1", _EACH),
    "rho_normalized": Variable("normalised redundancy, rho times capacity", "1", _EACH),
    "rate": Variable("rate of the attempt, in bits per symbol", "bit", _EACH),
    "failure": Variable("probability of being undecoded after the attempt", "1", _EACH),
    "failure_error": Variable("estimated absolute error of the failure probability", "1", _EACH),
    "feasible": Variable("whether a design meets the limits", "1"),
    "symbols": Variable("symbols in the attempt", "1", _EACH),
    "nominal_throughput": Variable("throughput here of the design for the paper's link", "bit"),
    "nominal_outage": Variable("outage here of the design for the paper's link", "1"),
    "throughput_interval": Variable("95% interval of the throughput", "bit", ("bound",)),
    "outage_interval": Variable("95% interval of the outage", "1", ("bound",)),
    "mean_attempts_interval": Variable("95% interval of the mean attempts", "1", ("bound",)),
    "failure_interval": Variable("95% interval of the failure", "1", ("attempt", "bound")),
    "policy_threshold": Variable("most missing information of the level, per bit", "1", _LEVELS),
    "policy_rho": Variable("redundancy that the level asks for", "bit-1", _LEVELS),
    "policy_symbols": Variable("symbols that the level asks for", "1", _LEVELS),
}


def solve(point: Point) -> dict[str, Any]:
    """The value of every variable that the point has. An infeasible point has almost none."""
    link = Link.of(point._asdict())
    values: dict[str, Any] = {"capacity": link.channel.capacity, "accurate": True}
    design = _design(point)
    paper = point._replace(**{name: DEFAULTS[name] for name in IMPAIRMENTS})
    if not link.code and not SCHEMES[point.scheme].adaptive:
        nominal = design if paper == point else _design(paper)
        if nominal and paper != point:
            nominal = evaluate(nominal.combining, rho=nominal.rho, **vars(link))
        if nominal:
            values |= {"nominal_throughput": nominal.throughput, "nominal_outage": nominal.outage}
    if design is None:
        return values | {"feasible": False}
    values |= {name: getattr(design, name, None) for name in VARIABLES if name not in values}
    values |= {"feasible": True, "accurate": design.accurate}
    if policy := design.policy:
        tables = {"threshold": policy.thresholds, "rho": policy.rho, "symbols": policy.symbols}
        values |= {f"policy_{name}": _padded(rows) for name, rows in tables.items() if rows}
    for name in "throughput", "failure", "failure_error", "rho":
        if not np.isfinite(values[name]).all():
            raise ArithmeticError(f"{name} is {values[name]} at {point}")
    return {name: value for name, value in values.items() if value is not None}


def _design(point: Point) -> Design | None:
    try:
        return announced(solve_request(point._asdict()))
    except InfeasibleError:
        return None


def _padded(rows: tuple[tuple[float, ...], ...]) -> Floats:
    width = max(map(len, rows))
    return np.array([[*row, *[np.nan] * (width - len(row))] for row in rows])
