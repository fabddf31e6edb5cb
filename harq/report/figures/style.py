"""One visual language: a scheme is a colour and a dash pattern, a second variable is a marker.

The colours are Okabe and Ito's, which colour-blind readers can tell apart; the dashes carry the
same information in grey print. Legends stand outside the axes.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from harq.parameters.notation import PERCENT
from harq.parameters.table import PARAMETERS

#: Inches across both columns of an IEEE journal page.
PAGE_WIDTH = 7.16
BLUE, GREEN, RED = "#0072B2", "#009E73", "#D55E00"
ORANGE, PURPLE, SKY = "#E69F00", "#CC79A7", "#56B4E9"
#: Two more than that palette has for lines on white. The first is from Tol's muted one.
WINE, GREY = "#882255", "#595959"
MARKERS = "os^Dv<>ph*"

LINES: dict[str, dict[str, Any]] = {
    "ar-ir": {"label": "AR-IR, adaptive", "color": WINE, "linestyle": (0, (8, 1.2, 2.5, 1.2))},
    "vr-ir": {"label": "VR-IR, exact optimum", "color": BLUE, "linestyle": "-"},
    "vr-ir-dp": {"label": "VR-IR, dynamic program", "color": GREEN, "linestyle": (0, (7, 1.2))},
    "fr-ir": {"label": "FR-IR", "color": RED, "linestyle": (0, (3, 2))},
    "vr-chase": {"label": "VR-Chase", "color": ORANGE, "linestyle": (0, (5, 1.5, 1, 1.5))},
    "fr-chase": {"label": "FR-Chase", "color": PURPLE, "linestyle": (0, (1, 1.2))},
    "vr-i": {"label": "VR type I", "color": SKY, "linestyle": (0, (4, 1, 1, 1, 1, 1))},
    "fr-i": {"label": "FR type I", "color": GREY, "linestyle": (0, (1, 3))},
}
CAPACITY: dict[str, Any] = {
    "label": r"Ergodic capacity $\bar C$",
    "color": "black",
    "linewidth": 1.8,
}

LABELS = {name: parameter.label for name, parameter in PARAMETERS.items()} | {
    "snr_db": r"Mean SNR $\bar\gamma$ (dB)",
    "m": "Nakagami shape $m$",
    "K": "Attempt limit $K$",
    "attempt": "Attempt $k$",
    "rice_k": r"Rice factor $\kappa$",
    "max_outage": "Outage target (1: none)",
    "correlation": "Correlation $r$ between attempts",
    "missed_nack": "Probability of a missed NACK",
    "missed_ack": "Probability of a missed ACK",
    "control_symbols": "Control symbols an attempt",
    "throughput": r"Throughput $\eta$ (bits/symbol)",
    "residual_throughput": r"Residual throughput $\chi = 1 - \eta/\bar C$",
    "outage": "Outage",
    "failure": "Failure probability $f_k$",
    "mean_attempts": "Mean attempts",
    "rho_normalized": r"Redundancy $\rho^{\prime}_k = \rho_k \bar C$",
}
_VALUES = {
    "snr_db": r"$\bar\gamma$ = {} dB",
    "m": "$m$ = {}",
    "K": "$K$ = {}",
    "rice_k": r"$\kappa$ = {}",
    "max_outage": r"outage $\leq$ {}",
}
_SETTINGS = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "lines.markerfacecolor": "white",
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.3,
    "hatch.linewidth": 0.4,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def styled() -> AbstractContextManager[None]:
    """Make and save figures inside this, whatever the user's matplotlibrc says."""
    return matplotlib.style.context(["default", _SETTINGS])


def panels(
    rows: int, columns: int, height: float, *, sharex: Any = True, sharey: Any = True
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=sharex, sharey=sharey, squeeze=False)
    return figure, list(grid.flat)


def canvas(height: float) -> tuple[Figure, Axes]:
    """A figure to draw or write on, with no ticks and no frame."""
    figure, (axes,) = panels(1, 1, height)
    axes.set_axis_off()
    return figure, axes


def line(scheme: str, *, exact: bool = True, **changes: Any) -> dict[str, Any]:
    """How a scheme is drawn, with any ``changes``; one that is not listed gets a plain line.

    Without ``exact``, as on a real code, the label claims no optimum.
    """
    look = LINES.get(scheme, {"label": scheme, "color": "black", "linestyle": "-"}) | changes
    return look if exact else look | {"label": look["label"].removesuffix(", exact optimum")}


def value_text(axis: str, value: object) -> str:
    """A value alone, as on a tick."""
    if axis == "modulation":
        return str(value).upper().replace("QAM", "-QAM").replace("GAUSSIAN", "Gaussian")
    if axis == "code":
        return "Ideal code" if value == "ideal" else "5G NR LDPC code"
    if PARAMETERS[axis].text(value) == "none":
        return "none"
    if isinstance(value, str):
        return value
    return f"{value:.10g}".replace("-", "−").replace("inf", "∞")


def value_label(axis: str, value: object) -> str:
    """For example "K = 4"."""
    text = value_text(axis, value)
    if axis == "max_outage" and value == 1:
        return "no outage target"
    if axis in ("modulation", "code"):
        return text
    return _VALUES.get(axis, f"{axis} = {{}}").format(text)


def scale_of(axis: str, values: Sequence[Any]) -> str:
    """How an axis is laid out: "linear", "log", or as "category" where neither has every value."""
    if any(isinstance(value, str) or np.isinf(value) for value in values):
        return "category"
    if axis in PARAMETERS and PARAMETERS[axis].suffix is PERCENT:
        return "log" if min(values) > 0 else "category"
    return "linear"


def lay_out_x(axes: Axes, axis: str, values: Sequence[Any]) -> Sequence[Any]:
    """Give the horizontal axis its name, scale and ticks, and return the values' positions."""
    label_x(axes, axis)
    if (scale := scale_of(axis, values)) == "category":
        ticks = range(0, len(values), len(values) // 9 + 1)
        axes.set_xticks(ticks, [value_text(axis, values[tick]) for tick in ticks])
        return range(len(values))
    if scale == "log":
        axes.set_xscale("log")
    elif len(values) == 1:
        axes.set_xticks(values)
    return values


def describe(where: Mapping[Any, Any], separator: str = ", ") -> str:
    """Parameters with their values, in lines that fit the page."""
    labels = [value_label(name, value) for name, value in where.items()]
    return "\n".join(separator.join(labels[i : i + 6]) for i in range(0, len(labels), 6))


def intervals(axes: Axes, x: Any, bounds: Any, color: str) -> None:
    """A bar at each x, between the two values in that row of ``bounds``."""
    low, high = np.transpose(bounds)
    axes.errorbar(x, low, [0 * low, high - low], fmt="none", color=color, capsize=2, elinewidth=0.8)


def label_x(axes: Axes, name: str) -> None:
    """Name the horizontal axis, with whole ticks for counts."""
    axes.set_xlabel(LABELS[name])
    if name in ("K", "attempt"):
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))


def marker_keys(axis: str, values: Iterable[object]) -> list[dict[str, Any]]:
    """Legend entries for the variable that markers stand for."""
    return [
        {"label": value_label(axis, value), "marker": marker, "color": "0.2", "linestyle": ""}
        for value, marker in zip(values, MARKERS, strict=False)
    ]


def legend(figure: Figure, keys: Sequence[dict[str, Any]], columns: int | None = None) -> None:
    """One legend under all panels, read row by row."""
    columns = min(columns or 6, len(keys))
    order = np.argsort(np.arange(len(keys)) % columns, kind="stable")
    handles = [Line2D([], [], **keys[i]) for i in order]
    figure.legend(handles=handles, loc="outside lower center", ncols=columns)
