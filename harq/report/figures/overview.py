"""Figures that suit any grid, from one point to thousands.

The axis with the most values runs along x and each scheme is a curve. With few schemes, markers
show a second axis. The others become columns and rows of panels. Where that would be too many
panels, evenly spread ones are drawn, and the figure says so.
"""

import itertools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harq.parameters.schemes import SCHEMES
from harq.parameters.table import PARAMETERS
from harq.report.figures import style
from harq.report.figures.style import CAPACITY, LABELS, MARKERS, line

MOST_COLUMNS, MOST_ROWS, MOST_CURVES = 4, 5, 10
#: Among axes with equally many values, the earlier one is preferred for x.
PREFERENCE = tuple(dict.fromkeys(["snr_db", "max_outage", "K", "m", "rice_k", *[*PARAMETERS][1:]]))
INFEASIBLE: dict[str, Any] = {"label": "Limits cannot be met", "marker": "x", "linestyle": ""}
#: The logarithmic outage axis stops here; smaller values are not resolved for every scheme.
LEAST_OUTAGE = 1e-12


def throughput(data: xr.Dataset) -> Figure:
    """The throughput of each scheme, under the capacity."""
    bounds = data.get("throughput_interval")
    return _facets(data.throughput, LABELS["throughput"], capacity=data.capacity, bounds=bounds)


def gain(data: xr.Dataset) -> Figure:
    """The gain of each variable-rate scheme over fixed rate with the same combining."""
    present = data.scheme.values.tolist()
    pairs = {name: SCHEMES[name].baseline for name in present if SCHEMES[name].baseline != name}
    pairs = {name: baseline for name, baseline in pairs.items() if baseline in present}
    if not pairs:
        figure, axes = style.canvas(1.2)
        text = "No gain to show: the grid needs a pair of schemes, such as fr-ir and vr-ir."
        axes.text(0.5, 0.5, text, ha="center", va="center")
        return figure
    fixed = data.throughput.sel(scheme=list(pairs.values())).assign_coords(scheme=list(pairs))
    percent = 100 * (data.throughput.sel(scheme=list(pairs)) / fixed - 1)
    return _facets(percent.round(6), "Gain over fixed rate (%)")


def outage(data: xr.Dataset) -> Figure:
    """The share of packets lost."""
    label = LABELS["outage"]
    if data.outage.min() < LEAST_OUTAGE:
        label += f", drawn no lower than {LEAST_OUTAGE:g}"
    bounds = data.outage_interval.clip(LEAST_OUTAGE) if "outage_interval" in data else None
    return _facets(data.outage.clip(LEAST_OUTAGE), label, log=True, bounds=bounds)


def mean_attempts(data: xr.Dataset) -> Figure:
    """The mean number of attempts."""
    bounds = data.get("mean_attempts_interval")
    return _facets(data.mean_attempts, LABELS["mean_attempts"], bounds=bounds)


def redundancy(data: xr.Dataset) -> Figure:
    """The length of each attempt, at the largest K."""
    lengths = data.rho_normalized.isel(K=[-1])
    return _facets(lengths, LABELS["rho_normalized"], x="attempt", log=bool(lengths.max() > 5))


def _facets(
    values: xr.DataArray,
    label: str,
    *,
    x: str | None = None,
    log: bool = False,
    capacity: xr.DataArray | None = None,
    bounds: xr.DataArray | None = None,
) -> Figure:
    by_size = sorted((n for n in PREFERENCE if n in values.dims), key=lambda n: -values.sizes[n])
    x = x or by_size[0]
    fixed = {n: values[n].item() for n in by_size if n != x and values.sizes[n] == 1}
    varied = [n for n in by_size if n != x and n not in fixed]
    few = [n for n in varied if values.sizes[n] * values.sizes["scheme"] <= MOST_CURVES]
    marked = "code" if "code" in few else next(iter(few), None)
    varied = [n for n in varied if n != marked]
    columns = _choices(values, varied[:1], MOST_COLUMNS)
    rows = _choices(values, varied[1:], MOST_ROWS)

    height = 1.2 + (2.9 if len(rows) == 1 else 1.75 * len(rows))
    figure, grid = style.panels(len(rows), len(columns), height, sharey="row")
    for axes, (row, column) in zip(grid, itertools.product(rows, columns), strict=True):
        where = fixed | row | column
        positions = style.lay_out_x(axes, x, values[x].values.tolist())
        _curves(axes, positions, values.sel(where), x, marked)
        if bounds is not None:
            for family in bounds.sel(where).transpose("scheme", ..., x, "bound"):
                for curve in family.values.reshape(-1, len(positions), 2):
                    style.intervals(axes, positions, curve, line(family.scheme.item())["color"])
        if capacity is not None:
            bound = capacity.broadcast_like(values.isel(scheme=0, drop=True)).sel(where)
            axes.plot(
                positions,
                bound.transpose(x, ...),
                **(CAPACITY | {"linewidth": 0.7} if bound.ndim > 1 else CAPACITY),
                zorder=1,
                marker="_" if values.sizes[x] == 1 else "",
            )
        axes.set(
            yscale="log" if log and (values > 0).any() else "linear",
            title=style.describe(column | row, "\n" if len(row) > 1 else ", "),
        )
        axes.label_outer()
    figure.supylabel(label + ", with 95% intervals" * (bounds is not None), size="medium")

    title, total = style.describe(fixed), int(np.prod([values.sizes[n] for n in varied]))
    if len(grid) < total:
        title += f"   ({len(grid)} of {total} panels; the dataset has all)"
    figure.suptitle(title.strip(), size="medium")
    keys = [line(name, exact="code" not in values.dims) for name in values.scheme.values[::-1]]
    keys += [CAPACITY] * (capacity is not None)
    keys += style.marker_keys(marked, values[marked].values) if marked else []
    keys += [INFEASIBLE | {"color": "0.2"}] * bool(x != "attempt" and values.isnull().any())
    style.legend(figure, keys, 5 if len(keys) in (5, 9, 10) else 4)
    return figure


def _curves(
    axes: Axes, positions: Sequence[Any], values: xr.DataArray, x: str, marked: str | None
) -> None:
    count = len(positions)
    size, every = 4 if marked or count == 1 else 2.5, (count - 1) // 12 + 1
    for scheme in values.scheme.values:
        family = values.sel(scheme=scheme).transpose(..., x).values.reshape(-1, count)
        look = line(scheme, markersize=size, markevery=every)
        for curve, marker in zip(family, MARKERS, strict=False):
            axes.plot(positions, curve, marker=marker if marked or count <= 12 else "", **look)
            if x != "attempt" and len(unmet := np.array(positions)[np.isnan(curve)]):
                edge = {"transform": axes.get_xaxis_transform(), "color": look["color"]}
                axes.plot(unmet, np.full(len(unmet), 0.03), **INFEASIBLE | edge)


def _choices(values: xr.DataArray, names: list[str], most: int) -> list[dict[Hashable, Any]]:
    """At most ``most`` combinations of these axes' values, evenly spread."""
    combinations = list(itertools.product(*(values[name].values for name in names)))
    chosen = np.unique(np.linspace(0, len(combinations) - 1, most).round().astype(int))
    return [dict(zip(names, combinations[i], strict=True)) for i in chosen]
