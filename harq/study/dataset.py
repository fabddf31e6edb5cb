"""The results of a grid as an xarray dataset."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from harq import __version__
from harq.parameters.plans import played_at
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, IMPAIRMENTS, MCS_INDICES, PARAMETERS, names
from harq.study.grid import Grid
from harq.study.identity import ALWAYS, AXES, Point
from harq.study.models import own_labels
from harq.study.switches import with_either_spelling
from harq.study.tables import BOUNDS
from harq.study.variables import REASON, VARIABLES

#: Raised only when a name, a dimension or a meaning changes. Additions do not raise it.
SCHEMA_VERSION = 1

#: The long name and the units of each coordinate.
COORDINATES = {
    name: (
        p.long_name + (f"; {p.default:g} is none" if p.optional and p.default != "none" else ""),
        p.units,
    )
    for name, p in PARAMETERS.items()
} | {
    "attempt": ("attempt number", "1"),
    "level": ("level of missing information", "1"),
    "mcs_index": ("MCS index", "1"),
    "bound": ("end of the interval", "1"),
    "reason": (REASON, ""),
}
FLAGS = {
    "accurate": "missed met",
    "feasible": "infeasible feasible",
    "resolved": "unresolved resolved",
    "target_reached": "missed reached",
}
#: The capacity does not depend on how the channel moves in time.
CAPACITY_AXES = {*names("channel"), "layers"} - {"correlation", "doppler_hz", "round_trip_ms"}
#: The most dimensions that HDF5, and so netCDF-4, allows a variable.
MOST_DIMENSIONS = 32


def assemble(grid: Grid, results: Iterable[Mapping[str, Any] | None]) -> xr.Dataset:
    """The dataset of ``grid``, from the values at each of its points in order; None is missing."""
    return laid_out(grid.attributes, results)


def laid_out(
    attributes: Mapping[str, str], results: Iterable[Mapping[str, Any] | None]
) -> xr.Dataset:
    """The same from a grid's attributes, which need none of the user's files."""
    axes = {name: _coordinate(labels) for name, labels in json.loads(attributes["grid"]).items()}
    designs = json.loads(attributes.get("designs", "{}"))
    present = _variables_of(axes, designs)
    dims = _dimensions(axes, present)
    shape = tuple(len(axes[name]) for name in dims)
    sizes = {"attempt": max(axes["K"]), "bound": 2, "level": 1, "mcs_index": MCS_INDICES}
    arrays = {
        name: np.full((*shape, *(sizes[dim] for dim in VARIABLES[name].dims)), np.nan)
        for name in present
    }
    reasons = np.full(shape, "", object)
    for index, values in zip(np.ndindex(shape), results, strict=True):
        if not values:
            continue
        reasons[index] = values.get("reason", "")
        for name, value in {"resolved": True, **values}.items():
            if name not in arrays:
                continue
            if "level" in VARIABLES[name].dims and (more := value.shape[1] - sizes["level"]) > 0:
                sizes["level"] += more
                for table in (table for table in arrays if "level" in VARIABLES[table].dims):
                    width = [(0, 0)] * (len(shape) + 1) + [(0, more)]
                    arrays[table] = np.pad(arrays[table], width, constant_values=np.nan)
            arrays[name][(*index, *map(slice, np.shape(value)))] = value

    variables = {name: ([*dims, *VARIABLES[name].dims], array) for name, array in arrays.items()}
    if reasons.astype(bool).any():
        variables["reason"] = (dims, reasons)
    coordinates = {name: values if name in dims else values[0] for name, values in axes.items()}
    dataset = with_scalar_coordinates(xr.Dataset(variables, coordinates, attributes))
    others = [name for name in dims if name not in CAPACITY_AXES]
    if any({x["layers"]} != {*axes.get("layers", [1])} for x in designs.values() if "layers" in x):
        others.remove("scheme")  # a named design keeps its layers, and so their capacity
    dataset["capacity"] = dataset.capacity.reduce(np.fmax.reduce, others)  # any that is there
    return described(_with_inner_coordinates(dataset), title="Optimal HARQ designs", **attributes)


def _dimensions(axes: Mapping[str, list[Any]], variables: Iterable[str]) -> list[str]:
    """The axes that are dimensions: all of them, if these variables then fit in a netCDF file.

    Otherwise an optional axis with one value is left out. The rest always fit, since the limit on
    a grid's points allows no more than 17 axes with several values.
    """
    inner = max(len(VARIABLES[name].dims) for name in variables)
    fits = len(axes) + inner <= MOST_DIMENSIONS
    return [name for name, values in axes.items() if fits or name in ALWAYS or len(values) > 1]


def _coordinate(labels: list[Any]) -> list[Any]:
    numbers = all(not isinstance(label, str) or label in ("inf", "-inf") for label in labels)
    return [float(x) if isinstance(x, str) else x for x in labels] if numbers else labels


def _variables_of(axes: Mapping[str, list[Any]], designs: Mapping[str, Any]) -> list[str]:
    schemes = [designs.get(name, {"scheme": name}) for name in axes["scheme"]]
    grant = min(axes.get("mcs_table", [math.inf])) < math.inf
    has = {
        "symbols": grant
        or any("packet_bits" in x for x in [axes, *(played_at(x, {}) for x in schemes)]),
        "impairment": any(name in axes for name in IMPAIRMENTS),
        "code": grant or "nr-ldpc" in axes.get("code", ()),
        "policy": any(
            "policy" in x or ("scheme" in x and SCHEMES[x["scheme"]].adaptive) for x in schemes
        ),
        "deadline": "deadline" in axes,
        "grant": grant,
        "rule": min(axes.get("cqi_period_ms", [math.inf])) < math.inf
        or any("target_bler" in x for x in schemes),
    }
    return [name for name in VARIABLES if all(has[need] for need in VARIABLES[name].needs)]


def point_dataset(point: Point, values: Mapping[str, Any]) -> xr.Dataset:
    """One point, with its parameters as scalar coordinates."""
    variables = {
        name: (VARIABLES[name].dims, np.array(value, float))
        for name, value in values.items()
        if name in VARIABLES
    }
    coordinates = point.values | {"fading": str(point.fading)}
    attributes = {"title": f"HARQ design at {point}", "reason": values.get("reason", "")}
    if point.design:
        coordinates["scheme"] = point.design.name
    if model := point.model and point.model.own:
        for name in set(names("channel", "code")) - model.parameters.keys():
            del coordinates[name]
        for name, value in model.arguments.items():
            too_long = isinstance(value, int) and abs(value) >= 2**31  # for classic netCDF
            coordinates[name] = str(value) if too_long else own_labels((value,))[0]
        attributes["model"] = model.text
    dataset = _with_inner_coordinates(xr.Dataset(variables, coordinates))
    return described(dataset, **{name: text for name, text in attributes.items() if text})


def _with_inner_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    sizes = {name: dataset.sizes[name] for name in ("attempt", "level") if name in dataset.dims}
    inner: dict[str, Any] = {name: np.arange(1, size + 1) for name, size in sizes.items()}
    inner |= {"mcs_index": np.arange(MCS_INDICES)} if "mcs_index" in dataset.dims else {}
    return dataset.assign_coords(inner | ({"bound": [*BOUNDS]} if "bound" in dataset.dims else {}))


def described(dataset: xr.Dataset, **attributes: str) -> xr.Dataset:
    """Add names, units and provenance, in the attributes that the CF conventions define."""
    for key, variable in dataset.variables.items():
        if key in FLAGS and not np.isnan(variable.values).any():
            variable.values = variable.values.astype(np.int8)
            variable.attrs.update(flag_values=np.array([0, 1], np.int8), flag_meanings=FLAGS[key])
        _label(str(key), variable)
        if f"{key}_error" in dataset:
            variable.attrs["ancillary_variables"] = f"{key}_error"
    dataset.attrs = {
        **attributes,
        "source": f"harq {__version__}",
        "history": "computed by harq",
        "references": "L. Szczecinski, C. Correa and L. Ahumada, Variable-rate Retransmissions "
        "for Incremental Redundancy Hybrid ARQ, arXiv:1207.0229",
        "schema_version": SCHEMA_VERSION,
        "harq_version": __version__,
    }
    return dataset


def with_scalar_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """A sweep with every parameter that its grid does not name, at the value that it had.

    Where named designs bring values of their own that differ, the coordinate lies along ``scheme``.
    """
    if "grid" not in dataset.attrs:
        return dataset
    axes, values = json.loads(dataset.attrs["grid"]), dict(DEFAULTS)
    absent = [name for name in AXES if name not in axes and name not in dataset.variables]
    if "model" in dataset.attrs:
        absent = [name for name in absent if name not in names("channel", "code")]
    if "inf" not in axes.get("mcs_table", ["inf"]):
        values["code"] = "nr-ldpc"
    designs = json.loads(dataset.attrs.get("designs", "{}"))
    schemes = dataset["scheme"].values.ravel().tolist()
    played = [played_at(designs.get(scheme, {}), values) for scheme in schemes]
    columns = {name: [row[name] for row in played] for name in absent}
    dataset = dataset.assign_coords(
        {name: ("scheme", x) if len(set(x)) > 1 else x[0] for name, x in columns.items()}
    )
    for name in absent:
        _label(name, dataset.variables[name])
    return with_either_spelling(dataset)


def _label(name: str, variable: xr.Variable) -> None:
    if text := COORDINATES.get(name) or VARIABLES.get(name):
        variable.attrs["long_name"] = text[0]
        if variable.dtype.kind not in "UO":
            variable.attrs["units"] = text[1]
