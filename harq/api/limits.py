"""Whether a design keeps the limits of a point that it was not made for."""

from collections.abc import Mapping
from typing import Any

from harq.design import Design
from harq.link.plan import ROUNDING
from harq.parameters.notation import spelling
from harq.parameters.table import DEFAULTS


def broken(design: Design, values: Mapping[str, Any]) -> dict[str, str]:
    """For each limit among these parameters that the design breaks, a sentence that says so.

    A sampled figure is judged by its estimate. A rule that reaches its target with error-free
    feedback has just that first failure.
    """
    assert design.late is not None
    values = {**DEFAULTS, **values}
    figures = {
        "max_outage": design.outage,
        "max_mean_attempts": design.mean_attempts,
        "max_first_failure": design.failure[0],
        "max_late": design.late[min(values["deadline"], len(design.late)) - 1],
    }
    if design.target_reached and not (design.feedback.missed_nack or design.feedback.missed_ack):
        figures["max_first_failure"] = design.target_bler
    found = {n: f"{x:.6g}" for n, x in figures.items() if x > values[n] * (1 + ROUNDING)}
    return {
        name: f"{name} = {spelling(values[name])} is broken: the design has {text}"
        for name, text in (found | dict(design.plan.breaches(values))).items()
    }
