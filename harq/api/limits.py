"""Whether a design keeps the limits of a point that it was not made for."""

from collections.abc import Mapping
from typing import Any

from harq.design import Design
from harq.parameters.notation import spelling
from harq.parameters.table import DEFAULTS

#: Derived: a design that was put on a limit may pass it by this share, through rounding.
ROUNDING = 1e-9


def broken(design: Design, values: Mapping[str, Any]) -> dict[str, str]:
    """For each limit among these parameters that the design breaks, a sentence that says so.

    A sampled figure is judged by its estimate. The first rate is kept by any lower one.
    """
    assert design.late is not None
    values = {**DEFAULTS, **values}
    longest = max(map(max, design.policy.rho)) if design.policy else design.rho.max()
    figures = {
        "max_outage": design.outage,
        "max_mean_attempts": design.mean_attempts,
        "max_first_failure": design.failure[0],
        "max_late": design.late[min(values["deadline"], len(design.late)) - 1],
        "first_rate": design.rate[0],
        "max_symbols": longest * (design.packet_bits or 0),
        "max_prbs": max(design.prbs or [0]),
    }
    return {
        name: f"{name} = {spelling(values[name])} is broken: the design has {figure:.6g}"
        for name, figure in figures.items()
        if figure > values[name] * (1 + ROUNDING)
    }
