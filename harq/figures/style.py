"""One visual language: a scheme is a colour and a dash pattern, a second variable is a marker.

The colours are Okabe and Ito's, which colour-blind readers can tell apart; the dashes carry the
same information in grey print. Legends stand outside the axes.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

#: Inches across both columns of an IEEE journal page.
PAGE_WIDTH = 7.16
BLUE, GREEN, RED, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#009E73",
    "#D55E00",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
MARKERS = "os^Dv<>ph*"

LINES: dict[str, dict[str, Any]] = {
    "vr-ir": {"label": "VR-IR, exact optimum", "color": BLUE, "linestyle": "-"},
    "vr-ir-dp": {"label": "VR-IR, dynamic program", "color": GREEN, "linestyle": (0, (7, 1.2))},
    "fr-ir": {"label": "FR-IR", "color": RED, "linestyle": (0, (3, 2))},
    "vr-chase": {"label": "VR-Chase", "color": ORANGE, "linestyle": (0, (5, 1.5, 1, 1.5))},
    "fr-chase": {"label": "FR-Chase", "color": PURPLE, "linestyle": (0, (1, 1.2))},
    "vr-i": {"label": "VR type I", "color": SKY, "linestyle": (0, (4, 1, 1, 1, 1, 1))},
    "fr-i": {"label": "FR type I", "color": "0.35", "linestyle": (0, (1, 3))},
}
CAPACITY: dict[str, Any] = {
    "label": r"Ergodic capacity $\bar C$",
    "color": "black",
    "linewidth": 1.8,
}

LABELS = {
    "snr_db": r"Mean SNR $\bar\gamma$ (dB)",
    "m": "Nakagami shape $m$",
    "K": "Attempt limit $K$",
    "attempt": "Attempt $k$",
    "rice_k": r"Rice factor $\kappa$",
    "max_outage": "Outage target (1: none)",
    "modulation": "Modulation",
    "throughput": r"Throughput $\eta$ (bits/symbol)",
    "residual_throughput": r"Residual throughput $\chi = 1 - \eta/\bar C$",
    "outage": "Outage $f_K$",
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


@contextmanager
def styled() -> Iterator[None]:
    """Make and save figures inside this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def panels(
    rows: int, columns: int, height: float, *, sharey: Any = True, width: float = PAGE_WIDTH
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, list(
        figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False).flat
    )


def line(scheme: str) -> dict[str, Any]:
    """How a scheme is drawn; one that is not listed gets a plain line."""
    return LINES.get(scheme, {"label": scheme, "color": "black"})


def value_label(axis: str, value: object) -> str:
    """For example "K = 4"."""
    if axis == "modulation":
        return str(value).upper().replace("QAM", "-QAM").replace("GAUSSIAN", "Gaussian")
    if axis == "max_outage" and value == 1:
        return "no outage target"
    return _VALUES[axis].format(f"{value:.10g}".replace("-", "−"))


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
