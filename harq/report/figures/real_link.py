"""What an impairment does to the paper's design, and what a design that allows for it achieves."""

import xarray as xr
from matplotlib.figure import Figure

from harq.parameters.table import IMPAIRMENTS
from harq.report.contents import annotated, designs_of
from harq.report.figures import style
from harq.report.figures.curves import LEAST_PROBABILITY, Look, Painter, looks_of, set_titles
from harq.report.figures.facets import draw_reference, one_cut
from harq.report.figures.style import LABELS
from harq.study.tables import scalar_axes

OWN: Look = {"label": "Designed for this link", "marker": "o", "markersize": 4}
NOMINAL: Look = {"label": "Designed for the paper's link", "marker": "+", "alpha": 0.55}


def paper_against_link(data: xr.Dataset) -> Figure:
    """Outage and throughput against each impairment, with the others at their lowest values."""
    varied = [name for name in IMPAIRMENTS if data.sizes.get(name, 0) > 1]
    data, where, lines = annotated(data), one_cut(data), looks_of(data)
    # A named design is neither of the two kinds that the markers tell apart.
    schemes = [name for name in lines if name not in designs_of(data)]
    looks = {
        name: line | (OWN if name in schemes else {"marker": ""}) for name, line in lines.items()
    }
    figure, grid = style.panels(2, len(varied), 5.2, sharex="col", sharey="row")
    kinds: dict[str, Look] = {OWN["label"]: OWN} if schemes else {}
    keys: dict[str, Look] = {}
    lanes, titles = 0, []
    for x, top, bottom in zip(varied, grid, grid[len(varied) :], strict=False):
        cut = data.sel({name: value for name, value in where.items() if name != x})
        for axes, name in (top, "outage"), (bottom, "throughput"):
            positions = style.lay_out_x(axes, x, data[x].values.tolist())
            for scheme in schemes:
                nominal = cut.sel(scheme=scheme).get(f"nominal_{name}")
                if nominal is not None and nominal.notnull().any():
                    axes.plot(positions, nominal.clip(LEAST_PROBABILITY), **lines[scheme] | NOMINAL)
                    kinds[NOMINAL["label"]] = NOMINAL
            painter = Painter(name, x, looks, log=axes is top, keys=keys)
            lanes = max(lanes, painter.draw(axes, cut))
            if axes is top:
                draw_reference(axes, cut, painter)
            axes.label_outer()
        others = {name: where[name] for name in varied if name != x}
        titles.append(style.describe(others, style.PAGE_CHARACTERS // (len(varied) + 1)))
    set_titles(grid, titles + [""] * len(varied), lanes)
    grid[0].set_ylabel(LABELS["outage"])
    grid[len(varied)].set_ylabel(LABELS["throughput"])
    fixed = {name: value for name, value in where.items() if name not in varied}
    style.heading(figure, style.describe(fixed | scalar_axes(data)))
    markers = [look | {"color": "0.2", "linestyle": ""} for look in kinds.values()]
    style.legend(figure, [*reversed(lines.values()), *markers, *keys.values()], 3)
    return figure
