"""One design as a picture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from harq.parameters.table import PARAMETERS
from harq.report.figures import style
from harq.report.figures.curves import LEAST_PROBABILITY
from harq.report.figures.style import LABELS

if TYPE_CHECKING:
    from harq.design import Design


def beside_fixed_rate(
    chosen: "Design", fixed: "Design | None", limits: Mapping[str, Any]
) -> Figure:
    """The length of each attempt and the failure after it, beside those at fixed rate."""
    figure, (left, right) = style.panels(1, 2, 3.5, sharey=False)
    designs, keys = [chosen, *filter(None, [fixed])], []
    attempts, width = np.arange(1, len(chosen.rho) + 1), 0.8 / len(designs)
    for n, design in enumerate(designs):
        look = style.line(str(design.scheme), marker=style.MARKERS[n])
        look["label"] = look["label"].removesuffix(", exact optimum")
        lengths = design.rho * (design.packet_bits or 1)
        places = attempts + (n - (len(designs) - 1) / 2) * width
        bars = left.bar(places, lengths, width, color=look["color"], hatch="////" * n, ec="white")
        if len(attempts) * len(designs) <= 12:
            left.bar_label(bars, fmt="%.0f" if design.packet_bits else "%.3g", size=7.5)
        right.plot(attempts, np.maximum(design.failure, LEAST_PROBABILITY), **look)
        if design.failure_interval is not None:
            bounds = np.maximum(design.failure_interval, LEAST_PROBABILITY)
            style.intervals(right, attempts, bounds, look["color"])
        figures = f": {design.throughput:.3f} bits/symbol, outage {design.outage:.1e}"
        keys.append(look | {"label": look["label"] + figures})
    unit = "symbols" if chosen.packet_bits else "symbols per bit"
    left.set_ylabel(f"{'Mean length' if chosen.policy else 'Length'} ({unit})")
    left.margins(y=0.1)
    clipped = min(design.failure.min() for design in designs) < LEAST_PROBABILITY
    note = f",\ndrawn no lower than {LEAST_PROBABILITY:g}" if clipped else ""
    right.set(ylabel=LABELS["failure"] + note, yscale="log")
    for axes in left, right:
        style.label_x(axes, "attempt")
    link = (chosen.link.parameters | dict(limits)).items()
    shown = {n: v for n, v in link if PARAMETERS[n].sweep or v != PARAMETERS[n].default}
    if "rice_k" in shown:
        shown["rice_k"] = float(f"{shown['rice_k']:.4g}")  # it may have been given in dB
    figure.suptitle(style.describe(shown), size="medium")
    style.legend(figure, keys, 2)
    return figure
