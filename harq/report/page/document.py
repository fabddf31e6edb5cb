"""The page's HTML: Plotly's script and ours, a description of the grid, and the packed arrays.

The page computes no HARQ: it only selects from the dataset.
"""

from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from plotly.offline import get_plotlyjs

from harq.parameters.notation import spelling
from harq.parameters.table import PARAMETERS
from harq.report import lines
from harq.report.axes import axis_label, axis_text, scale_of
from harq.report.contents import (
    STATUS_TEXTS,
    Status,
    annotated,
    baselines_of,
    designs_of,
    has_policy,
    own_design_note,
)
from harq.report.page.arrays import pack
from harq.study.tables import scalar_axes

#: What can be plotted, with its label and whether it is a probability.
METRICS = {
    "throughput": ("Throughput (bits/symbol)", False),
    "outage": ("Outage", True),
    "missed_deadline": ("Share of packets late", True),
    "mean_attempts": ("Mean attempts", False),
    "residual_throughput": ("Residual throughput, 1 − throughput/capacity", False),
    "nominal_throughput": ("Throughput of the paper's design (bits/symbol)", False),
    "nominal_outage": ("Outage of the paper's design", True),
}
#: These become one module, in this order. Only the last one starts anything.
SCRIPTS = (
    *("text.js", "data.js", "state.js", "view.js", "traces.js", "plot.js", "pointer.js"),
    *("notes.js", "values.js", "design.js", "saving.js", "controls.js"),
)
#: For the curves of an axis other than the scheme.
COLOURS = (lines.BLUE, lines.RED, lines.GREEN, lines.ORANGE, lines.PURPLE, lines.SKY, lines.WINE)
LINE_WIDTH = 2


def render(data: xr.Dataset, name: str) -> str:
    """The page of a sweep's dataset."""
    data = annotated(data)
    axes = {str(n): _axis(data, str(n)) for n in (*data["throughput"].dims, *scalar_axes(data))}
    metrics = [m for m in METRICS if m == "throughput" or (m in data and data[m].count())]
    arrays, left_out = pack(data, metrics)
    designs, baselines, names = designs_of(data), baselines_of(data), data["scheme"].values.tolist()
    sweep = {
        "name": name,
        "axes": [*axes.values()],
        "arrays": arrays,
        "metrics": [[metric, *METRICS[metric]] for metric in metrics],
        "statuses": [[status.name.lower(), STATUS_TEXTS.get(status, "")] for status in Status],
        "lines": [_line(line) for line in lines.lines_of(data).values()],
        "baselines": [names.index(baselines[n]) if n in baselines else None for n in names],
        "adaptive": [has_policy(designs.get(n, {"scheme": n})) for n in names],
        "colours": COLOURS,
    }
    constant = [p for n, p in PARAMETERS.items() if n in data.coords and n not in axes]
    constant = [p for p in constant if not data[p.name].ndim]
    page = jinja2.Template(
        _source("page.html.jinja"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return page.render(
        sweep=sweep,
        points=data["throughput"].size,
        flagged={text: int((data["status"] == kind).sum()) for kind, text in STATUS_TEXTS.items()},
        left_out=left_out,
        designs=designs,
        defaults={p.name: axis_text(p.name, data[p.name].item()) for p in constant},
        attributes=data.attrs,
        style=_source("page.css"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_source, SCRIPTS)),
    )


def _source(file: str) -> str:
    return (Path(__file__).parent / file).read_text("utf-8")


def _axis(data: xr.Dataset, name: str) -> dict[str, Any]:
    values = data[name].values.ravel().tolist()
    usual = PARAMETERS[name].default if name in PARAMETERS else None
    return {
        "name": name,
        "label": axis_label(name),
        # As text, since JSON has no infinity.
        "values": [spelling(value) for value in values],
        "texts": [axis_text(name, value) for value in values],
        "numeric": not isinstance(values[0], str),
        "usual": len(values) - 1 if name == "K" else values.index(usual) if usual in values else 0,
        "scale": scale_of(name, values),
        "note": own_design_note(data, name),
    }


def _line(line: dict[str, Any]) -> dict[str, Any]:
    lengths = () if line["linestyle"] == "-" else line["linestyle"][1]
    dash = ",".join(f"{LINE_WIDTH * length:g}px" for length in lengths) or "solid"
    return {"color": line["color"], "dash": dash, "width": LINE_WIDTH}
