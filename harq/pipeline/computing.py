"""The jobs that compute, merge and check numbers. They run in workers.

The last argument of each maps its outputs to the keys that they are sealed with.
"""

import os
import warnings
from collections.abc import Mapping
from typing import Any, Literal

import pandas as pd
import xarray as xr

from harq.errors import AccuracyWarning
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
    # For so small a file, the classic format is five times quicker than HDF5 to write and to read.
    _save(datasets.point_dataset(point, solve(point)), outputs, engine="scipy")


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
    dataset = read_dataset(source)
    for table, output in zip(
        (datasets.point_table, datasets.attempt_table), outputs.items(), strict=True
    ):
        _save_table(table(dataset), *output)


def simulate_points(source: str, scheme: str, outputs: Outputs) -> None:
    """Simulate the points of one scheme, and write each comparison."""
    os.environ["HARQ_THREADS"] = "1"
    _save_table(verification.compare(read_dataset(source), scheme), *next(iter(outputs.items())))


def select_figure_data(name: str, sources: dict[str, str], outputs: Outputs) -> None:
    """Write the numbers of one of the paper's figures."""
    from harq.paper.data import FIGURE_DATA

    _save(
        FIGURE_DATA[name](**{grid: read_dataset(path) for grid, path in sources.items()}), outputs
    )


def _numerics(outputs: Outputs) -> str:
    """Every key begins with the hash of the numerical code."""
    return next(iter(outputs.values())).split()[0]


def _save(
    dataset: xr.Dataset, outputs: Outputs, engine: Literal["netcdf4", "scipy"] = "netcdf4"
) -> None:
    ((path, key),) = outputs.items()
    dataset = dataset.assign_attrs(numerics=_numerics(outputs))
    encoding = {name: {"_FillValue": None} for name in dataset.coords}  # none is ever missing
    with replacing(path, key) as draft:
        dataset.to_netcdf(draft, engine=engine, encoding=encoding)


def _save_table(table: pd.DataFrame, path: str, key: str) -> None:
    with replacing(path, key) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")
