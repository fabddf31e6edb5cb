"""The results of a grid as an xarray dataset, and as tables."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from harq import __version__
from harq.study.grid import AXES, Grid, Point
from harq.study.point import VARIABLES

#: Raised only when a name, a dimension or a meaning changes. Additions do not raise it.
SCHEMA_VERSION = 1

COORDINATES = {
    "scheme": ("rate policy and combining", "1"),
    "m": ("Nakagami shape", "1"),
    "snr_db": ("mean signal-to-noise ratio", "dB"),
    "K": ("largest number of attempts", "1"),
    "modulation": ("modulation", "1"),
    "rice_k": ("linear Rice factor", "1"),
    "max_outage": ("largest outage allowed; 1 is no limit", "1"),
    "attempt": ("attempt number", "1"),
}
CHANNEL_AXES = ("m", "snr_db", "modulation", "rice_k")


def assemble(grid: Grid, results: Iterable[Mapping[str, Any]]) -> xr.Dataset:
    """The dataset of ``grid``, from the values at each of its points in order."""
    axes, attempts = grid.axes, max(grid.K)
    shape = tuple(map(len, axes.values()))
    arrays = {
        name: np.full((*shape, attempts) if variable.by_attempt else shape, np.nan)
        for name, variable in VARIABLES.items()
    }
    for index, values in zip(np.ndindex(shape), results, strict=True):
        for name, variable in VARIABLES.items():
            where = (*index, slice(len(values[name]))) if variable.by_attempt else index
            arrays[name][where] = values[name]

    dataset = xr.Dataset(coords={name: list(values) for name, values in axes.items()})
    dataset.coords["attempt"] = np.arange(1, attempts + 1)
    for name, variable in VARIABLES.items():
        dataset[name] = ([*axes, "attempt"] if variable.by_attempt else [*axes]), arrays[name]
    others = {name: 0 for name in axes if name not in CHANNEL_AXES}
    dataset["capacity"] = dataset.capacity.isel(others, drop=True)
    return described(dataset, title="Optimal HARQ designs", grid=json.dumps(axes))


def point_dataset(point: Point, values: Mapping[str, Any]) -> xr.Dataset:
    """One point, with its parameters as scalar coordinates."""
    variables = {
        name: (["attempt"] if variable.by_attempt else [], values[name])
        for name, variable in VARIABLES.items()
    }
    coordinates = point._asdict() | {"attempt": np.arange(1, point.K + 1)}
    return described(xr.Dataset(variables, coordinates), title=f"Optimal HARQ design at {point}")


def described(dataset: xr.Dataset, **attributes: str) -> xr.Dataset:
    """Add the names, units and provenance that the CF conventions ask for."""
    if "accurate" in dataset:
        dataset["accurate"] = dataset.accurate.astype(np.int8)
        flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "missed met"}
        dataset.accurate.attrs.update(flags)
    for name, variable in dataset.variables.items():
        if text := COORDINATES.get(str(name)) or VARIABLES.get(str(name)):
            variable.attrs.update(long_name=text[0], units=text[1])
        if f"{name}_error" in dataset:
            variable.attrs["ancillary_variables"] = f"{name}_error"
    dataset.attrs = {
        "Conventions": "CF-1.11",
        **attributes,
        "source": f"harq {__version__}",
        "history": "computed by harq",
        "references": "L. Szczecinski, C. Correa and L. Ahumada, Variable-rate Retransmissions "
        "for Incremental Redundancy Hybrid ARQ, arXiv:1207.0229",
        "schema_version": SCHEMA_VERSION,
        "harq_version": __version__,
    }
    return dataset


def points_of(dataset: xr.Dataset) -> Iterator[tuple[tuple[int, ...], Point]]:
    """Each point of a sweep with its index into ``throughput``."""
    axes = {str(name): dataset[name].values.tolist() for name in dataset.throughput.dims}
    for index in np.ndindex(dataset.throughput.shape):
        yield index, Point(**{name: axes[name][i] for name, i in zip(axes, index, strict=True)})


def point_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each point."""
    return _table(dataset, by_attempt=False)


def attempt_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each attempt of each point."""
    return _table(dataset, by_attempt=True).query("attempt <= K")


def _table(dataset: xr.Dataset, *, by_attempt: bool) -> pd.DataFrame:
    names = [name for name, variable in VARIABLES.items() if variable.by_attempt == by_attempt]
    order = [name for name in (*AXES, "attempt") if name in dataset[names].dims]
    return dataset[names].to_dataframe(order).reset_index()
