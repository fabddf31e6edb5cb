"""What an impairment does to the paper's design, and what a design that allows for it achieves."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from harq.parameters.table import IMPAIRMENTS
from harq.report.figures import style
from harq.report.figures.curves import LEAST_PROBABILITY, looks_of
from harq.report.figures.style import CAP, LABELS

OWN: dict[str, Any] = {"label": "Designed for this link", "marker": "o"}
NOMINAL: dict[str, Any] = {"label": "Designed for the paper's link", "marker": "x", "alpha": 0.55}


def paper_against_link(data: xr.Dataset) -> Figure:
    """Outage and throughput against each impairment, with the others at their lowest values.

    Of any other axis, the figure shows the largest K, the tightest limit, or the first value.
    """
    dims = [str(name) for name in data.throughput.dims if name != "scheme"]
    varied = [name for name in IMPAIRMENTS if name in dims and data.sizes[name] > 1]
    where = {name: data[name].values.tolist()[-1 if name == "K" else 0] for name in dims}
    looks = looks_of(data)
    figure, grid = style.panels(2, len(varied), 5.2, sharex="col", sharey="row")
    for x, top, bottom in zip(varied, grid, grid[len(varied) :], strict=False):
        others = {name: value for name, value in where.items() if name != x}
        cut = data.sel(others)
        positions = style.lay_out_x(bottom, x, data[x].values.tolist())
        for scheme, line in looks.items():
            curve = cut.sel(scheme=scheme)
            for prefix, look in ("nominal_", NOMINAL), ("", OWN):
                outage = curve[f"{prefix}outage"].clip(LEAST_PROBABILITY)
                top.plot(positions, outage, **line | look)
                bottom.plot(positions, curve[f"{prefix}throughput"], **line | look)
        if (cap := where.get("max_outage", 1)) < 1:
            top.axhline(cap, **CAP, zorder=1)
        rest = {name: others[name] for name in varied if name != x}
        top.set_title(style.describe(rest, style.PAGE_CHARACTERS // len(varied)))
        top.set_yscale("log" if cut.outage.notnull().any() else "linear")
    grid[0].set_ylabel(LABELS["outage"])
    grid[len(varied)].set_ylabel(LABELS["throughput"])
    figure.suptitle(style.describe({n: v for n, v in where.items() if n not in varied}), size=9.5)
    keys = [*looks.values()][::-1]
    keys += [look | {"color": "0.2", "linestyle": ""} for look in (OWN, NOMINAL)]
    style.legend(figure, keys + [CAP] * (cap < 1), 3)
    return figure
