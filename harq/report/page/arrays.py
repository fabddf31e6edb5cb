"""A sweep's variables for the page: a row for each point, deflated, and written in base 64."""

import base64
import json
import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from harq.report.page.commands import commands_of

#: What every point has beside its metrics.
FACTS = (
    "status",
    "capacity",
    "accurate",
    "mcs",
    "bits_per_symbol",
    "tbs",
    "code_blocks",
    "base_graph",
    "target_bler",
    "target_reached",
    "prbs_at_mcs",
)
#: What a selected point shows, in the order of importance. These need no more than 32 bits.
DETAILS = {
    "lengths and failures": (
        "rho",
        "symbols",
        "prbs",
        "retx_sizes",
        "failure",
        "failure_interval",
        "late",
        "redundancy_version",
        "mcs_field",
    ),
    "shares of each MCS": ("mcs_share",),
    "policies": ("policy_threshold", "policy_rho", "policy_symbols"),
}
#: The arrays may take this many bytes a point, counted for a number of points between these two.
#: With Plotly's 5 MB, that keeps 5,000 points under 8 MB.
BYTES_A_POINT, FEWEST_POINTS, MOST_POINTS = 580, 5_000, 50_000
#: The most values that a browser is asked to unpack for one kind of detail.
MOST_VALUES = 50_000_000


def pack(data: xr.Dataset, metrics: list[str]) -> tuple[dict[str, Any], list[str]]:
    """The packed arrays that fit, and the kinds of detail that do not."""
    always = [*(name + part for name in metrics for part in ("", "_interval", "_ceiling")), *FACTS]
    arrays = {name: _numbers(data, name, "<f8") for name in always if name in data.data_vars}
    arrays["command"] = _texts(commands_of(data))
    if "reason" in data:
        arrays["reason"] = _texts(_rows(data, "reason").flat)
    room = BYTES_A_POINT * np.clip(data["throughput"].size, FEWEST_POINTS, MOST_POINTS)
    left_out = []
    for kind, names in DETAILS.items():
        present = [name for name in names if name in data.data_vars]
        if sum(data[name].size for name in present) <= MOST_VALUES:
            more = arrays | {name: _numbers(data, name, "<f4") for name in present}
            if sum(len(array["text"]) for array in more.values()) <= room or not present:
                arrays = more
                continue
        left_out.append(kind)
    return arrays, left_out


def _rows(data: xr.Dataset, name: str) -> np.ndarray:
    points = data["throughput"]
    return data[name].broadcast_like(points).transpose(*points.dims, ...).values


def _numbers(data: xr.Dataset, name: str, kind: str) -> dict[str, Any]:
    values = _rows(data, name)
    if name.endswith("symbols"):  # whole numbers stay exact
        kind = "<f8"
    return _packed(values.astype(kind).tobytes(), kind, values.shape[data["throughput"].ndim :])


def _texts(texts: Iterable[object]) -> dict[str, Any]:
    return _packed(
        json.dumps([x if isinstance(x, str) else "" for x in texts]).encode(), "json", ()
    )


def _packed(content: bytes, kind: str, shape: tuple[int, ...]) -> dict[str, Any]:
    return {"text": base64.b64encode(zlib.compress(content)).decode(), "kind": kind, "shape": shape}
