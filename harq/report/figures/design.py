"""One design as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harq.link.performance import only_bounded
from harq.parameters.table import DEFAULTS
from harq.report.figures import style
from harq.report.figures.curves import LEAST_PROBABILITY, UPPER_BOUND, Look, key_of
from harq.report.figures.style import LABELS

if TYPE_CHECKING:
    from harq.design import Design

#: More bars than this leave no room for their numbers.
MOST_LABELLED = 12


def beside_fixed_rate(
    chosen: "Design", fixed: "Design | None", limits: Mapping[str, Any]
) -> Figure:
    """The length of each attempt and the failure after it, beside those at fixed rate."""
    figure, (left, right) = style.panels(1, 2, 3.5, sharey=False)
    designs, keys = [chosen, *filter(None, [fixed])], []
    width = 0.8 / len(designs)
    for n, design in enumerate(designs):
        look = style.line(str(design.scheme), marker=style.MARKERS[n])
        lengths = design.prbs or design.rho * (design.packet_bits or 1)
        places = np.arange(1, len(lengths) + 1) + (n - (len(designs) - 1) / 2) * width
        bars = left.bar(places, lengths, width, color=look["color"], hatch="////" * n, ec="white")
        if len(lengths) * len(designs) <= MOST_LABELLED:
            left.bar_label(
                bars, fmt="%.0f" if design.prbs or design.packet_bits else "%.3g", size=7.5
            )
        _failures(right, design, look)
        name = look["label"].removesuffix(", exact optimum")
        keys.append(look | {"label": f"{name}: {_summary(design)}"})
    unit = "PRBs" if chosen.prbs else "symbols" if chosen.packet_bits else "symbols per bit"
    if chosen.target_bler and chosen.written.get("payload_bytes"):
        unit += " at the most used MCS"
    left.set_ylabel(f"{'Mean length' if chosen.policy else 'Length'} ({unit})")
    left.margins(y=0.1)
    if chosen.prbs:
        left.locator_params("y", integer=True)
    right.set(ylabel=LABELS["failure"], yscale="log")
    for axes in left, right:
        style.label_x(axes, "attempt")
    if any(design.failure.min() < LEAST_PROBABILITY for design in designs):
        keys.append(key_of(UPPER_BOUND))
    figure.suptitle(_title(chosen, limits), size="medium")
    style.legend(figure, keys, 2)
    return figure


def _failures(axes: Axes, design: "Design", look: Look) -> None:
    attempts, below = np.arange(1, len(design.failure) + 1), design.failure < LEAST_PROBABILITY
    axes.plot(attempts, np.where(below, np.nan, design.failure), **look)
    highest = np.full(len(attempts), LEAST_PROBABILITY)
    if design.failure_interval is not None:
        style.intervals(axes, attempts[~below], design.failure_interval[~below], look["color"])
        highest = np.maximum(highest, design.failure_interval[:, 1])
    if below.any():
        colours = {"color": look["color"], "markerfacecolor": look["color"]}
        axes.plot(attempts[below], highest[below], **UPPER_BOUND | colours)


def _summary(design: "Design") -> str:
    outage = f"{design.outage:.1e}"
    if design.outage_interval and only_bounded(design.outage, design.outage_interval[1]):
        outage = f"below {design.outage_interval[1]:.1e}"
    figures = f"{design.throughput:.3f} bits/symbol, outage {outage}"
    if design.target_bler:
        reached = None if design.target_reached else design.failure[0]
        return f"{style.rule_text(design.target_bler, design.retx_sizes or (), reached)}; {figures}"
    if not (grant := design.grant):
        return figures
    modulation = style.value_text("modulation", grant.modulation)
    return f"MCS {grant.mcs} ({modulation}), TBS {grant.tbs} bits, {figures}"


def _title(design: "Design", limits: Mapping[str, Any]) -> str:
    """The link and the limits, as far as they are not the paper's."""
    link = design.link
    given = link.parameters | dict(limits) | design.written
    values = {name: x for name, x in given.items() if name in DEFAULTS and x != DEFAULTS[name]}
    if link.model:
        values = {"model": link.model.text, **link.model.arguments} | values
    else:
        values = {"m": link.parameters["m"]} | values
    if "rice_k" in values:
        values["rice_k"] = float(f"{values['rice_k']:.4g}")  # it may have been given in dB
    if "mcs_table" in values:  # which says that this is the 5G code
        del values["code"]
    return style.describe(values)
