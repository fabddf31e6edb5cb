"""A figure of one variable that suits any grid, from one point to thousands.

The axis with the most values runs along x and each scheme is a curve. With few schemes, markers
show a second axis. The others become columns and rows of panels. Where that would be too many
panels, evenly spread ones are drawn, and the figure says so.
"""

import itertools
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harq.report.figures import style
from harq.report.figures.curves import Look, Painter, looks_of, set_titles
from harq.report.figures.style import CAP, CAPACITY
from harq.study.tables import scalar_axes

MOST_COLUMNS, MOST_ROWS, MOST_CURVES = 4, 5, 10
#: Among axes with equally many values, the earlier one is preferred for x.
PREFERENCE = ("snr_db", "max_outage", "K", "m", "rice_k")
#: The variables that have a line to compare them with: its variable, and its look.
REFERENCES = {
    "throughput": ("capacity", CAPACITY),
    "outage": ("max_outage", CAP),
    "missed_deadline": ("max_late", CAP | {"label": "Largest share allowed"}),
}


def axes_by_size(data: xr.Dataset) -> list[str]:
    """The axes of a sweep but the scheme, the one with the most values first."""
    dims = [str(name) for name in data["throughput"].dims if name != "scheme"]
    ordered = dict.fromkeys([*(name for name in PREFERENCE if name in dims), *dims])
    return sorted(ordered, key=lambda name: -data.sizes[name])


def one_cut(data: xr.Dataset) -> dict[str, Any]:
    """One value of each axis: the largest K, the middle SNR, or else the first."""
    places = {"K": -1, "snr_db": data.sizes.get("snr_db", 0) // 2}
    return {n: data[n].values.tolist()[places.get(n, 0)] for n in axes_by_size(data)}


def facets(
    data: xr.Dataset,
    name: str,
    label: str,
    *,
    x: str | None = None,
    log: bool = False,
    note: str = "",
    looks: Mapping[str, Look] | None = None,
) -> Figure:
    """The variable ``name`` of an annotated sweep. For a part, ``looks`` are those of the whole."""
    by_size, looks = axes_by_size(data), looks or looks_of(data)
    x = x or by_size[0]
    fixed = {n: data[n].item() for n in by_size if n != x and data.sizes[n] == 1}
    varied = [n for n in by_size if n != x and n not in fixed]
    few = [n for n in varied if data.sizes[n] * data.sizes["scheme"] <= MOST_CURVES]
    marked = "code" if "code" in few else next(iter(few), None)
    varied = [n for n in varied if n != marked]
    columns, rows = choices(data, varied[:1], MOST_COLUMNS), choices(data, varied[1:], MOST_ROWS)
    places = [column | row for row, column in itertools.product(rows, columns)]

    heading = style.describe(fixed | scalar_axes(data))
    if len(places) < (total := math.prod(data.sizes[n] for n in varied)):
        heading += f"\n({len(places)} of {total} panels; the dataset has all)"
    titles = [
        style.describe(place, style.PAGE_CHARACTERS // (len(columns) + 1)) for place in places
    ]
    lines = len(rows) * max(title.count("\n") for title in titles)
    height = 1.2 + (2.9 if len(rows) == 1 else 1.75 * len(rows)) + lines * style.LINE_HEIGHT
    figure, grid = style.panels(len(rows), len(columns), height, sharey="row")
    painter = Painter(name, x, looks, marked, log and bool(data[name].notnull().any()))
    lanes = 0
    for axes, place in zip(grid, places, strict=True):
        cut = data.sel(fixed | place)
        lanes = max(lanes, painter.draw(axes, cut))
        draw_reference(axes, cut, painter)
        axes.label_outer()
    set_titles(grid, titles, lanes)
    figure.supylabel(label + ", with 95% intervals" * (f"{name}_interval" in data), size="medium")
    style.heading(figure, f"{heading}\n{note}".strip())
    keys = [looks[scheme] for scheme in data["scheme"].values[::-1]]
    keys += style.marker_keys(marked, data[marked].values.tolist()) if marked else []
    keys += painter.keys.values()
    style.legend(figure, keys, 5 if len(keys) in (5, 9, 10) else 4)
    return figure


def draw_reference(axes: Axes, cut: xr.Dataset, painter: Painter) -> None:
    """Draw the capacity or the limit that goes with the painter's variable, if there is one."""
    name, look = REFERENCES.get(painter.name, ("", {}))
    if name not in cut.variables:
        return
    values = cut[name] if name == "capacity" else cut[name].where(cut[name] < 1)
    if values.notnull().any():
        x = painter.x
        positions = style.lay_out_x(axes, x, cut[x].values.tolist())
        heights = values.broadcast_like(cut[x]).transpose(x, ...).values.reshape(len(positions), -1)
        thin: Look = {"linewidth": 0.7} if heights.shape[1] > 1 else {}
        axes.plot(positions, heights, **look | thin, zorder=1, marker="_" * (len(positions) == 1))
        painter.keys[look["label"]] = look


def choices(data: xr.Dataset, names: list[str], most: int) -> list[dict[Hashable, Any]]:
    """At most ``most`` combinations of these axes' values, evenly spread."""
    combinations = list(itertools.product(*(data[name].values.tolist() for name in names)))
    chosen = np.unique(np.linspace(0, len(combinations) - 1, most).round().astype(int))
    return [dict(zip(names, combinations[i], strict=True)) for i in chosen]
