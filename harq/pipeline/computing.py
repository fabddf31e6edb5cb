"""The jobs that compute, merge and check numbers. They run in workers."""

import io
import warnings
from pathlib import Path
from typing import Any, Literal

import netCDF4
import pandas as pd
import xarray as xr
from scipy.io import netcdf_file

from harq.errors import AccuracyWarning
from harq.pipeline.files import read_sealed, replacing
from harq.pipeline.fingerprints import fingerprint, grid_seal, point_seal
from harq.study import dataset as datasets
from harq.study import verification
from harq.study.grid import Grid, Point
from harq.study.point import VARIABLES, solve


def compute_point(point: Point, output: str) -> None:
    """Optimise one point."""
    seal = point_seal(point)
    # For so small a file, the classic format is five times quicker than HDF5 to write and to read.
    save(datasets.point_dataset(point, solve(point)), output, seal, engine="scipy")


def merge_points(grid: Grid, folder: Path, output: str) -> None:
    """Gather the points of ``grid``, and no others, opening one file at a time."""
    dataset = datasets.assemble(grid, (_read_point(point, folder) for point in grid.points()))
    save(dataset, output, grid_seal(grid))
    if missed := int((dataset.accurate == 0).sum()):
        message = (
            f"{missed} points of {output} miss the accuracy target; see its variable 'accurate'"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=1)


def write_tables(source: str, points: str, attempts: str) -> None:
    """Write a dataset as two tidy tables."""
    dataset = load(source)
    _save_table(datasets.point_table(dataset), points)
    _save_table(datasets.attempt_table(dataset), attempts)


def simulate_points(source: str, scheme: str, output: str) -> None:
    """Simulate the points of one scheme, and write each comparison."""
    _save_table(verification.compare(load(source), scheme), output)


def select_figure_data(name: str, sources: dict[str, str], output: str) -> None:
    """Write the numbers of one of the paper's figures."""
    from harq.paper.data import FIGURE_DATA

    save(FIGURE_DATA[name](**{grid: load(path) for grid, path in sources.items()}), output)


def load(path: str) -> xr.Dataset:
    """Read a whole file. Going through memory keeps clear of HDF5's locks and of odd paths."""
    with netCDF4.Dataset("result", memory=Path(path).read_bytes()) as file:
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load().drop_encoding()


def save(
    dataset: xr.Dataset,
    path: str,
    seal: str | None = None,
    engine: Literal["netcdf4", "scipy"] = "netcdf4",
) -> None:
    """Write a dataset whole, with the hash of the numerical code that made it."""
    dataset = dataset.assign_attrs(numerics=fingerprint("points"))
    encoding = {name: {"_FillValue": None} for name in dataset.coords}  # as CF requires
    with replacing(path, seal) as draft:
        dataset.to_netcdf(draft, engine=engine, encoding=encoding)


def _read_point(point: Point, folder: Path) -> dict[str, Any]:
    path = folder / point.path
    state, content = read_sealed(path, point_seal(point))
    if state != "current":
        raise OSError(f"{path} is {state}: run the workflow again to rebuild it")
    with netcdf_file(io.BytesIO(content)) as file:
        return {name: file.variables[name].data for name in VARIABLES if name in file.variables}


def _save_table(table: pd.DataFrame, path: str) -> None:
    with replacing(path) as draft:
        table.to_csv(draft, index=False, lineterminator="\n")
