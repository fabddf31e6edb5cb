"""The results of a grid as an xarray dataset, and as tables."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from harq import __version__
from harq.parameters.errors import Range
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, IMPAIRMENTS, PARAMETERS, names
from harq.study.grid import AXES, Grid, Point
from harq.study.point import VARIABLES

#: Raised only when a name, a dimension or a meaning changes. Additions do not raise it.
SCHEMA_VERSION = 1

BOUNDS = ("low", "high")
#: The long name and the units of each coordinate.
COORDINATES = {
    name: (
        p.long_name + (f"; {p.default:g} is none" if p.optional and name != "fading" else ""),
        p.units,
    )
    for name, p in PARAMETERS.items()
} | {
    "attempt": ("attempt number", "1"),
    "level": ("level of missing information", "1"),
    "bound": ("end of the interval", "1"),
}
FLAGS = {"accurate": "missed met", "feasible": "infeasible feasible"}
#: The capacity does not depend on the correlation.
CAPACITY_AXES = tuple(name for name in names("channel") if name != "correlation")


def variables_of(axes: Mapping[str, tuple[Any, ...]]) -> list[str]:
    """The variables of a grid with these axes."""
    adaptive = any(SCHEMES[name].adaptive for name in axes["scheme"])
    optional = {
        "symbols": "packet_bits" in axes,
        "nominal_": any(name in axes for name in IMPAIRMENTS),
        "_interval": any(code != "ideal" for code in axes.get("code", ())),
        "policy_": adaptive,
    }
    return [
        name for name in VARIABLES if all(has for part, has in optional.items() if part in name)
    ]


def assemble(grid: Grid, results: Iterable[Mapping[str, Any] | None]) -> xr.Dataset:
    """The dataset of ``grid``, from the values at each of its points in order; None is missing."""
    axes = grid.axes
    shape, sizes = tuple(map(len, axes.values())), {"attempt": max(grid.K), "bound": 2, "level": 1}
    arrays = {
        name: np.full((*shape, *(sizes[dim] for dim in VARIABLES[name].dims)), np.nan)
        for name in variables_of(axes)
    }
    for index, values in zip(np.ndindex(shape), results, strict=True):
        for name, value in (values or {}).items():
            if "level" in VARIABLES[name].dims and (more := value.shape[1] - sizes["level"]) > 0:
                sizes["level"] += more
                for table in (table for table in arrays if "level" in VARIABLES[table].dims):
                    width = [(0, 0)] * (len(shape) + 1) + [(0, more)]
                    arrays[table] = np.pad(arrays[table], width, constant_values=np.nan)
            if name in arrays:
                arrays[name][(*index, *map(slice, np.shape(value)))] = value

    coordinates = {name: list(values) for name, values in axes.items()}
    variables = {name: ([*axes, *VARIABLES[name].dims], array) for name, array in arrays.items()}
    dataset = _with_inner_coordinates(with_scalar_coordinates(xr.Dataset(variables, coordinates)))
    others = [name for name in axes if name not in CAPACITY_AXES]
    dataset["capacity"] = dataset.capacity.reduce(np.fmax.reduce, others)  # any that is there
    return described(dataset, title="Optimal HARQ designs", grid=grid.as_json())


def point_dataset(point: Point, values: Mapping[str, Any]) -> xr.Dataset:
    """One point, with its parameters as scalar coordinates."""
    variables = {
        name: (VARIABLES[name].dims, np.array(value, float)) for name, value in values.items()
    }
    dataset = _with_inner_coordinates(xr.Dataset(variables, point._asdict()))
    return described(dataset, title=f"Optimal HARQ design at {point}")


def _with_inner_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    for name in "attempt", "level":
        if name in dataset.dims:
            dataset.coords[name] = np.arange(1, dataset.sizes[name] + 1)
    return dataset.assign_coords(bound=list(BOUNDS)) if "bound" in dataset.dims else dataset


def described(dataset: xr.Dataset, **attributes: str) -> xr.Dataset:
    """Add names, units and provenance, in the attributes that the CF conventions define."""
    for name, meanings in FLAGS.items():
        if name in dataset and not np.isnan(dataset.variables[name].values).any():
            dataset[name] = dataset.variables[name].astype(np.int8)
            flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": meanings}
            dataset.variables[name].attrs.update(flags)
    for key, variable in dataset.variables.items():
        if text := COORDINATES.get(str(key)) or VARIABLES.get(str(key)):
            variable.attrs.update(long_name=text[0], units=text[1])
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
    """A sweep with every parameter that it does not name, at its default."""
    absent = {name: DEFAULTS[name] for name in AXES if name not in dataset.coords}
    dataset = dataset.assign_coords(absent)
    for name in absent:
        dataset[name].attrs.update(long_name=COORDINATES[name][0], units=COORDINATES[name][1])
    return dataset


def points_of(dataset: xr.Dataset) -> Iterator[tuple[tuple[int, ...], Point]]:
    """Each point of a sweep with its index into ``throughput``."""
    axes = {
        str(name): [PARAMETERS[str(name)].check(value) for value in dataset[name].values.tolist()]
        for name in dataset.throughput.dims
    }
    for index in np.ndindex(dataset.throughput.shape):
        yield index, Point.of({name: axes[name][i] for name, i in zip(axes, index, strict=True)})


def point_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each point."""
    return _table(dataset, ())


def attempt_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each attempt of each feasible point."""
    return _table(dataset, ("attempt",)).dropna(subset="rho")


def _table(dataset: xr.Dataset, dims: tuple[str, ...]) -> pd.DataFrame:
    """The variables with these inner dimensions. An interval is two columns."""
    columns = {}
    for name, variable in VARIABLES.items():
        if name in dataset and variable.dims == dims:
            columns[name] = dataset[name]
        elif name in dataset and variable.dims == (*dims, "bound"):
            for bound in BOUNDS:
                columns[name.replace("interval", bound)] = dataset[name].sel(bound=bound, drop=True)
    table = xr.Dataset(columns).reset_coords(drop=True)
    order = [name for name in (*AXES, "attempt") if name in table.dims]
    frame = table.to_dataframe(order).reset_index()
    for name in frame.columns:  # counts without a decimal point, where none of them is inf
        allowed = PARAMETERS[name].allowed if name in PARAMETERS else None
        whole = name == "symbols" or (isinstance(allowed, Range) and allowed.whole)
        if whole and not np.isinf(frame[name]).any():
            frame[name] = frame[name].astype("Int64")
    return frame
