"""Reading results back: a point, a dataset, or a sweep that is not finished."""

import io
import json
import os
import warnings
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from scipy.io import netcdf_file

from harq.parameters.errors import InputError
from harq.pipeline.files import read_sealed
from harq.pipeline.places import DATASET_FILE, PLAN_FILE, POINTS
from harq.study.dataset import laid_out, with_scalar_coordinates
from harq.study.grid import read_grid
from harq.study.variables import VARIABLES


def load(sweep: str | os.PathLike[str]) -> xr.Dataset:
    """Return the dataset of a sweep, whether it is finished or not.

    Points that are not computed yet are NaN. A warning gives their number, and so does the
    attribute ``missing_points``. A dataset that you have changed is returned as it is.

    Parameters
    ----------
    sweep
        Its folder, ``results/<name>``, for the grid of its latest run; or the file of a dataset or
        of a point.
    """
    path = Path(sweep).expanduser()
    file, plan = (path, {}) if path.is_file() else (path / DATASET_FILE, _plan(path))
    if not plan and not file.is_file():
        others = sorted(other.parent.name for other in path.parent.glob(f"*/{DATASET_FILE}"))
        hint = f": {path.parent} has {', '.join(others)}" if others else ": no run has started it"
        raise InputError(f"{path} is not the folder of a sweep{hint}")
    if not (folder := path.absolute().parent / POINTS.name).is_dir():  # reached through a link
        folder = path.resolve().parent / POINTS.name
    has_points = bool(plan) and folder.is_dir()
    keys = plan.pop("keys", None)

    if (stored := _stored(file, needed=not has_points)) is not None:
        state = read_sealed(file, "")[0]
        earlier = any(stored.attrs.get(name, value) != value for name, value in plan.items())
        if not (earlier and has_points and state == "outdated"):
            if state == "damaged":
                warnings.warn(f"{file} does not match its seal: it may be damaged", stacklevel=2)
            elif earlier:
                warnings.warn(f"{file} is not from the latest run of this sweep", stacklevel=2)
            missing = stored.attrs.get("missing_points", 0)
            return with_scalar_coordinates(stored).assign_attrs(missing_points=missing)

    if keys is None:  # from release 1.1, where one hash stood for the code of all points
        points = read_grid(json.loads(plan["grid"])).points()
        keys = [f"{plan['numerics']} {point.path}" for point in points]
    dataset = laid_out(plan, (read_point(key, folder) for key in keys))
    if missing := int(dataset.resolved.isnull().sum()):
        message = f"{missing:,} of the {len(keys):,} points of {path} are missing, and are NaN"
        warnings.warn(message, stacklevel=2)
    return dataset.assign_attrs(missing_points=missing)


def _plan(folder: Path) -> dict[str, Any]:
    """What the latest run of a sweep set out to merge, if that is known."""
    try:
        return json.loads((folder / PLAN_FILE).read_bytes())
    except (OSError, ValueError):
        return {}


def _stored(file: Path, needed: bool) -> xr.Dataset | None:
    """The dataset in a file. One that cannot be read is an error only if it is ``needed``."""
    try:
        return read_dataset(file)
    except OSError as error:
        if needed and file.exists():
            raise InputError(f"{file} cannot be read as netCDF: {error}") from None
        return None


def read_dataset(path: str | Path) -> xr.Dataset:
    """Read a whole file. Going through memory keeps clear of HDF5's locks and of odd paths."""
    content = Path(path).read_bytes()
    try:
        if content.startswith((b"CDF\1", b"CDF\2")):  # netCDF4 reads past the end of a small one
            return xr.load_dataset(io.BytesIO(content), engine="scipy").drop_encoding()
        with netCDF4.Dataset("result", memory=content) as file:
            return xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load().drop_encoding()
    except (RuntimeError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise OSError(error) from error  # whatever the readers make of a damaged file


def read_point(key: str, folder: Path = POINTS) -> dict[str, Any] | None:
    """The values of the point with this key, if its file is sound and has that key."""
    state, content = read_sealed(folder / key.split()[-1], key)
    if state != "current":
        return None
    with netcdf_file(io.BytesIO(content)) as file:
        values = {name: file.variables[name].data for name in VARIABLES if name in file.variables}
        return values | {"reason": getattr(file, "reason", b"").decode()}
