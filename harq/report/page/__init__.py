"""A sweep as one interactive page that needs no server and no network.

The page has Plotly's script, a description of the grid, and the arrays, compressed. It computes no
HARQ: it only selects from the dataset.
"""

import base64
import zlib
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from plotly.offline import get_plotlyjs

from harq.parameters.notation import spelling
from harq.parameters.support import ignored
from harq.parameters.table import PARAMETERS
from harq.report.figures import style

#: What can be plotted, with its label and whether it is a probability.
METRICS = {
    "throughput": ("Throughput (bits/symbol)", False),
    "outage": ("Outage", True),
    "mean_attempts": ("Mean attempts", False),
    "residual_throughput": ("Residual throughput, 1 − throughput/capacity", False),
    "nominal_throughput": ("Throughput of the paper's design (bits/symbol)", False),
    "nominal_outage": ("Outage of the paper's design", True),
}
#: What a selected point shows, in the order of importance. These need no more than 32 bits.
DETAILS = {
    "lengths and failures": ("rho", "symbols", "failure", "failure_interval"),
    "policies": ("policy_threshold", "policy_rho", "policy_symbols"),
}
#: The arrays may take this many bytes a point, counted for a number of points between these two.
#: With Plotly's 5 MB, that keeps 5,000 points under 8 MB.
BYTES_A_POINT, FEWEST_POINTS, MOST_POINTS = 580, 5_000, 50_000
#: The most values that a browser is asked to unpack for one kind of detail.
MOST_VALUES = 50_000_000
SCRIPTS = ("data.js", "design.js", "plot.js")
COLOURS = (style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PURPLE, style.SKY, style.WINE)


def render(data: xr.Dataset, name: str) -> str:
    """The page of a sweep's dataset."""
    here = Path(__file__).parent
    source = (here / "page.html.jinja").read_text("utf-8")
    axes = [_axis(data[dim]) for dim in data.throughput.dims]
    arrays, left_out = _arrays(data)
    schemes, codes = (np.atleast_1d(data[axis]).tolist() for axis in ("scheme", "code"))
    sweep = {
        "name": name,
        "axes": axes,
        "arrays": arrays,
        "metrics": [[key, *METRICS[key]] for key in METRICS if key in data],
        "lines": {scheme: _line(scheme) for scheme in schemes},
        "colours": COLOURS,
        "ignored": {f"{s} {code}": [*ignored(s, code)] for s in schemes for code in codes},
    }
    return jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined).render(
        sweep=sweep,
        points=data.throughput.size,
        infeasible=int((data.feasible == 0).sum()),
        left_out=left_out,
        defaults={n: p.text(data[n].item()) for n, p in PARAMETERS.items() if n not in data.dims},
        attributes=data.attrs,
        plotly=get_plotlyjs(),
        script="".join((here / file).read_text("utf-8") for file in SCRIPTS),
    )


def _axis(coordinate: xr.DataArray) -> dict[str, Any]:
    parameter = PARAMETERS[str(coordinate.name)]
    values = [parameter.check(value) for value in coordinate.values.tolist()]
    return {
        "name": parameter.name,
        "label": parameter.label + " (dB)" * (parameter.units == "dB"),
        "option": parameter.option,
        "values": [spelling(value) for value in values],
        "texts": [parameter.text(value) for value in values],
        "default": None if parameter.sweep else spelling(parameter.default),
        "scale": style.scale_of(parameter.name, values),
    }


def _line(scheme: str) -> dict[str, str]:
    look = style.line(scheme)
    lengths = () if look["linestyle"] == "-" else look["linestyle"][1]
    return {"color": look["color"], "dash": ",".join(f"{2 * n:g}px" for n in lengths) or "solid"}


def _arrays(data: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The packed arrays that fit, and the kinds of detail that do not."""
    data = data.assign(capacity=data.capacity.broadcast_like(data.throughput))
    always = [*METRICS, *(f"{name}_interval" for name in METRICS), "capacity", "accurate"]
    arrays = {name: _packed(data, name, "<f8") for name in always if name in data}
    room = BYTES_A_POINT * np.clip(data.throughput.size, FEWEST_POINTS, MOST_POINTS)
    left_out = []
    for kind, names in DETAILS.items():
        present = [name for name in names if name in data]
        if sum(data[name].size for name in present) <= MOST_VALUES:
            more = arrays | {name: _packed(data, name, "<f4") for name in present}
            if sum(len(array["text"]) for array in more.values()) <= room or not present:
                arrays = more
                continue
        left_out.append(kind)
    return arrays, left_out


def _packed(data: xr.Dataset, name: str, kind: str) -> dict[str, Any]:
    values = data[name].transpose(*data.throughput.dims, ...).values
    if name.endswith("symbols"):  # whole numbers stay exact
        kind = "<f8"
    return {
        "text": base64.b64encode(zlib.compress(values.astype(kind).tobytes())).decode(),
        "bytes": np.dtype(kind).itemsize,
        "shape": values.shape[data.throughput.ndim :],
    }
