"""The jobs that compute, merge and check numbers. They run in workers.

The last argument of each maps its outputs to the keys that they are sealed with.
"""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.io import netcdf_file

from harq.parameters.errors import AccuracyWarning
from harq.pipeline.files import replacing
from harq.pipeline.loading import read_dataset, read_point
from harq.pipeline.places import POINTS
from harq.study import dataset as datasets
from harq.study import verification
from harq.study.grid import Point, read_grid
from harq.study.point import solve

Outputs = Mapping[str, str]


def compute_point(point: Point, threads: int, outputs: Outputs) -> None:
    """Optimise one point."""
    os.environ["HARQ_THREADS"] = str(threads)
    _save(datasets.point_dataset(point, solve(point)), outputs, _write_classic)


def merge_points(axes: Mapping[str, Any], outputs: Outputs) -> None:
    """Gather the points of a grid, and no others, opening one file at a time."""
    grid, numerics = read_grid(axes), _numerics(outputs)

    def values(point: Point) -> dict[str, Any]:
        if found := read_point(point, POINTS, numerics):
            return found
        raise OSError(f"{POINTS / point.path} has changed: run the workflow again to rebuild it")

    dataset = datasets.assemble(grid, map(values, grid.points()))
    _save(dataset, outputs)
    if missed := int((dataset.accurate == 0).sum()):
        message = f"{missed} points miss the accuracy target; see the variable 'accurate'"
        warnings.warn(message, AccuracyWarning, stacklevel=1)
    if infeasible := int((dataset.feasible == 0).sum()):
        message = f"{infeasible} points have limits that cannot be met; see the variable 'feasible'"
        warnings.warn(message, stacklevel=1)


def write_tables(source: str, outputs: Outputs) -> None:
    """Write a dataset as two tidy tables: of points, and of attempts."""
    dataset, (points, attempts) = read_dataset(source), outputs.items()
    _save_table(datasets.point_table(dataset), *points)
    _save_table(datasets.attempt_table(dataset), *attempts)


def simulate_points(source: str, scheme: str, outputs: Outputs) -> None:
    """Simulate the points of one scheme, and write each comparison."""
    os.environ["HARQ_THREADS"] = "1"
    _save_table(verification.compare(read_dataset(source), scheme), *next(iter(outputs.items())))


def select_figure_data(name: str, sources: list[str], outputs: Outputs) -> None:
    """Write the numbers of one of the paper's figures."""
    from harq.report.paper.data import FIGURE_DATA

    _save(FIGURE_DATA[name](**{Path(path).stem: read_dataset(path) for path in sources}), outputs)


def _numerics(outputs: Outputs) -> str:
    """Every key begins with the hash of the numerical code."""
    return next(iter(outputs.values())).split()[0]


def _write_hdf5(dataset: xr.Dataset, path: Path) -> None:
    encoding = {name: {"_FillValue": None} for name in dataset.coords}  # none is ever missing
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)


def _write_classic(dataset: xr.Dataset, path: Path) -> None:
    """A point in the classic format. HDF5, or xarray's encoding, takes longer than most points."""
    scalars = " ".join(sorted(str(name) for name in dataset.coords if name not in dataset.dims))
    with netcdf_file(path, "w", version=2) as file:
        for name, variable in dataset.variables.items():
            values, dims, attrs = variable.values, variable.dims, dict(variable.attrs)
            if name in dataset.data_vars:
                attrs["coordinates"] = scalars
                attrs |= {"_FillValue": np.float64("nan")} if values.dtype == float else {}
            if values.dtype.kind == "U":
                values, attrs["_Encoding"] = np.char.encode(values)[..., None].view("S1"), "utf-8"
                dims += (f"string{values.shape[-1]}",)
            for dim, size in zip(dims, values.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            stored = file.createVariable(name, "i" if values.dtype == int else values.dtype, dims)
            stored.data[...] = values
            _describe(stored, attrs)
        _describe(file, dataset.attrs)


def _describe(owner: object, attributes: Mapping[Any, Any]) -> None:
    for name, value in attributes.items():
        setattr(owner, name, value.encode() if isinstance(value, str) else value)


def _save(dataset: xr.Dataset, outputs: Outputs, write: Callable[..., None] = _write_hdf5) -> None:
    with replacing(*next(iter(outputs.items()))) as draft:
        write(dataset.assign_attrs(numerics=_numerics(outputs)), draft)


def _save_table(table: pd.DataFrame, path: str, key: str) -> None:
    with replacing(path, key) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")
