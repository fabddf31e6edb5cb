"""One visual language: a scheme is a colour and a dash pattern, a second variable is a marker.

Legends stand outside the axes.
"""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from numbers import Real
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from harq.parameters.support import OWN_LAWS
from harq.parameters.table import DEFAULTS
from harq.report.axes import axis_label, axis_text, scale_of
from harq.report.lines import LINES

#: Inches across both columns of an IEEE journal page, and the characters that fit there.
PAGE_WIDTH, PAGE_CHARACTERS = 7.16, 110
#: Inches from one line of text to the next.
LINE_HEIGHT = 0.16
MARKERS = "os^Dv<>ph*"
CAPACITY: dict[str, Any] = {
    "label": r"Ergodic capacity $\bar C$",
    "color": "black",
    "linewidth": 1.8,
}

CAP: dict[str, Any] = {"label": "Outage cap", "color": "black", "linewidth": 0.6}

LABELS = {
    "snr_db": r"Mean SNR $\bar\gamma$ (dB)",
    "m": "Nakagami shape $m$",
    "K": "Attempt limit $K$",
    "attempt": "Attempt $k$",
    "rice_k": r"Rice factor $\kappa$",
    "max_outage": "Outage cap",
    "correlation": "Correlation $r$ between attempts",
    "missed_nack": "Probability of a missed NACK",
    "missed_ack": "Probability of a missed ACK",
    "control_symbols": "Control symbols an attempt",
    "doppler_hz": "Largest Doppler shift (Hz)",
    "round_trip_ms": "HARQ round trip (ms)",
    "layers": "MIMO layers",
    "lbrm_layers": "Layers that size the limited buffer (LBRM)",
    "rbg_size": "RBG size (PRBs)",
    "cqi_period_ms": "CQI period (ms)",
    "cqi_delay_ms": "CQI delay (ms)",
    "cqi_error_db": "CQI error, standard deviation (dB)",
    "olla_step_db": "OLLA step after a NACK (dB)",
    "throughput": r"Throughput $\eta$ (bits/symbol)",
    "residual_throughput": r"Residual throughput $\chi = 1 - \eta/\bar C$",
    "outage": "Outage",
    "failure": "Failure probability $f_k$",
    "mean_attempts": "Mean attempts",
    "prbs": "PRBs",
    "rho": r"Redundancy $\rho_k$ (symbols/bit)",
    "rho_normalized": r"Redundancy $\rho^{\prime}_k = \rho_k \bar C$",
}
#: The inches that a figure's height allows for its legend. A taller legend adds to the height.
_LEGEND_HEIGHT = 0.65
_VALUES = {
    "snr_db": r"$\bar\gamma$ = {} dB",
    "m": "$m$ = {}",
    "K": "$K$ = {}",
    "rice_k": r"$\kappa$ = {}",
    "max_outage": r"outage $\leq$ {}",
    "max_first_failure": r"first failure $\leq$ {}",
    "modulation": "{}",
    "code": "{}",
    "decoder": "{}",
    "multipath": "{}",
    "mcs_table": "MCS table {}",
    "payload_bytes": "{} bytes",
    "first_prbs": "{} first PRBs",
    "subcarrier_spacing": "{} kHz",
    "doppler_hz": "Doppler {} Hz",
    "max_prbs": "carrier of {} PRBs",
    "max_mean_attempts": r"mean attempts $\leq$ {}",
    "round_trip_ms": "round trip {} ms",
    "layers": "{} layers",
    "lbrm_layers": "LBRM for {} layers",
    "rbg_size": "RBGs of {} PRBs",
    "cqi_period_ms": "CQI every {} ms",
    "cqi_delay_ms": "CQI delay {} ms",
    "cqi_error_db": "CQI error {} dB",
    "olla_step_db": "OLLA step {} dB",
}
#: The values that do not fit those patterns.
_SPECIAL_VALUES: dict[tuple[str, object], str] = {
    ("max_outage", 1): "no outage cap",
    ("layers", 1): "1 layer",
    ("lbrm_layers", 1): "LBRM for 1 layer",
    ("lbrm_layers", np.inf): "full buffer",
    ("rbg_size", 1): "RBGs of 1 PRB",
    ("cqi_period_ms", np.inf): "no CQI reports",
}
_SETTINGS = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # the second, for what a name may hold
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


def line(scheme: str, **changes: Any) -> dict[str, Any]:
    """How a scheme is drawn, with any ``changes``."""
    return LINES[scheme] | changes


def literal(text: str, width: int = PAGE_CHARACTERS // 2) -> str:
    """A user's text, in lines of at most ``width`` characters that are never read as formulas."""
    return textwrap.fill(text, width).replace("$", r"\$")


def value_text(axis: str, value: object, width: int = PAGE_CHARACTERS // 2) -> str:
    """A value alone, as on a tick."""
    if axis == "modulation":
        return str(value).upper().replace("QAM", "-QAM").replace("GAUSSIAN", "Gaussian")
    if axis == "code":
        return "Ideal code" if value == "ideal" else "5G NR LDPC code"
    if axis == "multipath" and value != "flat":
        return str(value).upper()
    if not isinstance(value, Real) or axis_text(axis, value) in ("none", "true", "false"):
        return literal(axis_text(axis, value), width)
    return f"{value:.10g}".replace("-", "−").replace("inf", "∞")


def value_label(axis: str, value: object, width: int = PAGE_CHARACTERS // 2) -> str:
    """For example "K = 4"."""
    text = value_text(axis, value, width)
    if axis in _VALUES and (axis, value) in _SPECIAL_VALUES:
        return _SPECIAL_VALUES[axis, value]
    return _VALUES[axis].format(text) if axis in _VALUES and text != "none" else f"{axis} = {text}"


def rule_text(target_bler: float, sizes: Iterable[float], reached: float | None = None) -> str:
    """For example "target 45%, sizes 0.15, 0.2".

    ``reached`` is the first BLER of an outer loop that cannot reach its target.
    """
    text = f"target {100 * target_bler:g}%"
    if reached is not None:
        text += f" (not reached: {100 * reached:.3g}%)"
    listed = ", ".join(f"{size:g}" for size in sizes)
    return text + f", sizes {listed}" * bool(listed)


def lay_out_x(axes: Axes, axis: str, values: Sequence[Any]) -> Sequence[Any]:
    """Give the horizontal axis its name, scale and ticks, and return the values' positions."""
    label_x(axes, axis)
    if (scale := scale_of(axis, values)) == "category":
        ticks = range(0, len(values), len(values) // 9 + 1)
        texts = [value_text(axis, values[tick], width=24) for tick in ticks]
        crowded = len(texts) * max(map(len, texts)) > PAGE_CHARACTERS * axes.get_position().width
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(ticks, texts, **slant if crowded else {})
        return range(len(values))
    if scale == "log":
        axes.set_xscale("log")
    elif len(values) == 1:
        axes.set_xticks(values)
    elif all(float(value).is_integer() for value in values):
        axes.locator_params("x", integer=True)
    return values


def describe(where: Mapping[Any, Any], width: int = PAGE_CHARACTERS) -> str:
    """Parameters with their values, in lines of about ``width`` characters."""
    if any(where.get(law, DEFAULTS[law]) != DEFAULTS[law] for law in OWN_LAWS):
        where = {name: value for name, value in where.items() if name != "m"}  # it means nothing
    lines: list[str] = []
    for label in (value_label(name, value, width) for name, value in where.items()):
        if lines and _width(joined := f"{lines[-1]}, {label}") <= width:
            lines[-1] = joined
        else:
            lines.append(label)
    return "\n".join(lines)


def heading(figure: Figure, text: str) -> None:
    """Put text above all panels, and make the figure taller by each line after the first."""
    figure.suptitle(text, size="medium")
    figure.set_figheight(figure.get_figheight() + text.count("\n") * LINE_HEIGHT)


def intervals(axes: Axes, x: Any, bounds: Any, color: str) -> None:
    """A bar at each x, between the two values in that row of ``bounds``."""
    low, high = np.transpose(bounds)
    axes.errorbar(x, low, [0 * low, high - low], fmt="none", color=color, capsize=2, elinewidth=0.8)


def label_x(axes: Axes, name: str) -> None:
    """Name the horizontal axis, with whole ticks for counts."""
    axes.set_xlabel(LABELS.get(name) or axis_label(name))
    if name in ("K", "attempt"):
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))


def marker_keys(axis: str, values: Iterable[object]) -> list[dict[str, Any]]:
    """Legend entries for the variable that markers stand for."""
    return [
        {"label": value_label(axis, value), "marker": marker, "color": "0.2", "linestyle": ""}
        for value, marker in zip(values, MARKERS, strict=False)
    ]


def legend(figure: Figure, keys: Sequence[dict[str, Any]], columns: int = 6) -> None:
    """One legend under all panels, read row by row, in as many of the columns as fit."""
    for count in range(min(columns, len(keys)), 0, -1):
        order = np.argsort(np.arange(len(keys)) % count, kind="stable")
        handles = [Line2D([], [], **keys[i]) for i in order]
        box = figure.legend(handles, [""] * len(keys), loc="outside lower center", ncols=count)
        # Given at once, a label that begins with an underscore would be left out.
        for text, handle in zip(box.get_texts(), handles, strict=True):
            text.set_text(handle.get_label())
        width, height = np.array(box.get_window_extent().size) / figure.dpi
        if width < figure.get_figwidth() or count == 1:
            break
        box.remove()
    figure.set_figheight(figure.get_figheight() + max(height - _LEGEND_HEIGHT, 0))


def _width(text: str) -> int:
    """About the characters that text takes when its formulas are set."""
    return len(re.sub(r"\\[a-z]+|\$", "", text))
