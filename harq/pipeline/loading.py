"""Reading results back: a point, a dataset, or a sweep that is not finished."""

import io
import json
import os
import warnings
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from harq.parameters.errors import InputError
from harq.pipeline.files import read_sealed
from harq.pipeline.fingerprints import point_key
from harq.pipeline.places import DATASET_FILE, PLAN_FILE, POINTS
from harq.study.dataset import assemble, with_scalar_coordinates
from harq.study.grid import Point, read_grid
from harq.study.point import VARIABLES


def load(sweep: str | os.PathLike[str]) -> xr.Dataset:
    """Return the dataset of a sweep, whether it is finished or not.

    Points that are not computed yet are NaN. A warning gives their number, and so does the
    attribute ``missing_points``.

    Parameters
    ----------
    sweep
        Its folder, ``results/<name>``, for the grid of its latest run; or a dataset's own file.
    """
    path = Path(sweep).expanduser()
    file, plan_file = (path, None) if path.is_file() else (path / DATASET_FILE, path / PLAN_FILE)
    plan = json.loads(plan_file.read_text()) if plan_file and plan_file.is_file() else None
    if plan is None and not file.is_file():
        others = sorted(other.parent.name for other in path.parent.glob(f"*/{DATASET_FILE}"))
        hint = f": {path.parent} has {', '.join(others)}" if others else ": no run has started it"
        raise InputError(f"{path} is not the folder of a sweep{hint}")
    state = read_sealed(file, "")[0]
    if state != "missing" and (plan is None or state != "damaged"):
        try:
            dataset = read_dataset(file)
        except OSError as error:
            raise InputError(f"{file} cannot be read as netCDF: {error}") from None
        if plan is None or all(dataset.attrs.get(name) == value for name, value in plan.items()):
            return with_scalar_coordinates(dataset).assign_attrs(missing_points=0)

    assert plan
    grid = read_grid(json.loads(plan["grid"]))
    if not (folder := path.absolute().parent / POINTS.name).is_dir():  # reached through a link
        folder = path.resolve().parent / POINTS.name
    dataset = assemble(grid, (read_point(p, folder, plan["numerics"]) for p in grid.points()))
    if missing := int(np.isnan(dataset.feasible).sum()):
        message = f"{missing:,} of the {grid.size:,} points of {path} are missing, and are NaN"
        warnings.warn(message, stacklevel=2)
    return dataset.assign_attrs(numerics=plan["numerics"], missing_points=missing)


def read_dataset(path: str | Path) -> xr.Dataset:
    """Read a whole file. Going through memory keeps clear of HDF5's locks and of odd paths."""
    with netCDF4.Dataset("result", memory=Path(path).read_bytes()) as file:
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load().drop_encoding()


def read_point(point: Point, folder: Path, numerics: str) -> dict[str, Any] | None:
    """The values of a point, if its file is sound and was made by the code with this hash."""
    state, content = read_sealed(folder / point.path, point_key(point, numerics))
    if state != "current":
        return None
    with netcdf_file(io.BytesIO(content)) as file:
        return {name: file.variables[name].data for name in VARIABLES if name in file.variables}
