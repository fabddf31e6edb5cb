"""The paper's two drawings."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from harq.report.figures import style
from harq.report.lines import GREEN, ORANGE, PURPLE, SKY

EMPTY: dict[str, Any] = {"facecolor": "white", "edgecolor": "0.15", "linewidth": 0.7}
HATCHES = {SKY: "", ORANGE: "////", GREEN: "....", PURPLE: "\\\\\\\\"}
FILLS: list[dict[str, Any]] = [
    EMPTY | {"facecolor": to_rgba(tint, 0.45), "hatch": hatch} for tint, hatch in HATCHES.items()
]
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "boxstyle": "round,pad=0.15"}


def frames(schedule: xr.Dataset) -> Figure:
    """Fig. 1: sub-codewords packed into frames, from the frame simulator's schedule."""
    figure, axes = style.canvas(2.7)
    room = float(schedule.frame_length)
    for frame in range(1, int(schedule.frame.max()) + 1):
        axes.add_patch(Rectangle((0, -frame), room, 0.7, **EMPTY))
        text = f"Frame {frame}, SNR $\\gamma_{frame}$"
        axes.text(-0.015 * room, 0.35 - frame, text, ha="right", va="center")
    for row in schedule.to_dataframe().itertuples():
        label = f"$P_{{{row.packet}}}$"
        _block(axes, row.start, -row.frame, row.length, row.transmission - 1, label)
    _span(axes, 0, room, -0.1, r"$N_\mathrm{F}$ symbols")
    axes.set(xlim=(-0.17 * room, 1.01 * room), ylim=(-float(schedule.frame.max()) - 0.1, 0.3))
    keys = [
        Patch(label=f"Attempt {k + 1}, $N_{{\\mathrm{{s}},{k + 1}}}$ symbols", **FILLS[k])
        for k in range(int(schedule.transmission.max()))
    ]
    keys.append(Patch(label="Lost space", **EMPTY))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), handleheight=1.3)
    return figure


def chunks() -> Figure:
    """Fig. 2: Chase attempts sorted by length, and cut into chunks that share a summed SNR."""
    figure, axes = style.canvas(3.0)
    edges = [0.0, 0.31, 0.57, 0.8, 1.0]
    count = len(edges) - 1
    for n in range(1, count + 1):
        start, end = edges[n - 1], edges[n]
        name = rf"$\mathbf{{x}}_{{\kappa_{n}}}$, SNR $\gamma_{{\kappa_{n}}}$"
        axes.text(-0.015, 0.35 - n, name, ha="right", va="center")
        axes.text(end + 0.012, 0.35 - n, rf"$N_{{\mathrm{{s}},\kappa_{n}}}$", va="center")
        for row in range(n, count + 1):
            _block(axes, start, -row, end - start, n - 1, rf"$\epsilon_{{{count},{n}}}$")
        terms = " + ".join(rf"\gamma_{{\kappa_{row}}}" for row in range(n, count + 1))
        _span(axes, start, end, -count - 0.35, "")
        text = rf"$\tilde\gamma_{{{count},{n}}} = {terms}$"
        axes.text((start + end) / 2, -count - 0.55, text, ha="center", va="top")
    axes.text(-0.015, -count - 0.6, "Summed SNR", ha="right", va="top")
    axes.set(xlim=(-0.15, 1.08), ylim=(-count - 1.2, -0.2))
    return figure


def _block(axes: Axes, x: float, y: float, width: float, kind: int, label: str) -> None:
    axes.add_patch(Rectangle((x, y), width, 0.7, **FILLS[kind]))
    axes.text(x + width / 2, y + 0.35, label, ha="center", va="center", bbox=LABEL_BOX, size=10.5)


def _span(axes: Axes, start: float, end: float, y: float, label: str) -> None:
    arrow = {"arrowstyle": "<->", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (start, y), (end, y), arrowprops=arrow)
    axes.text((start + end) / 2, y + 0.05, label, ha="center", va="bottom")
