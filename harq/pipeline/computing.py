"""The jobs that compute, merge and check numbers. They run in workers.

The last argument of each maps its outputs to the keys that they are sealed with.
"""

import os
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import xarray as xr

from harq.parameters.errors import AccuracyWarning
from harq.pipeline.files import digest, read_sealed, replacing, write_text
from harq.pipeline.loading import read_dataset, read_point
from harq.pipeline.places import POINTS
from harq.study import dataset as datasets
from harq.study import tables, verification
from harq.study.grid import Point
from harq.study.point import play, solve

Outputs = Mapping[str, str]
TABLES = {
    "sweep": tables.point_table,
    "attempts": tables.attempt_table,
    "grants": tables.grant_table,
}
#: What a merge says of the points where each of these variables is 0.
REMARKS = {
    "accurate": ("miss the accuracy target", AccuracyWarning),
    "feasible": ("have limits that cannot be met, or that a named design breaks", UserWarning),
    "resolved": ("have limits that could not be resolved", UserWarning),
}


def compute_point(point: Point, threads: int, outputs: Outputs) -> None:
    """Optimise one point."""
    os.environ["HARQ_THREADS"] = str(threads)
    _save_point(point, solve(point), outputs)


def play_point(point: Point, threads: int, source_key: str | None, outputs: Outputs) -> None:
    """Play a named design at one point. If it is optimised, its source is there already."""
    os.environ["HARQ_THREADS"] = str(threads)
    found = read_point(source_key) if source_key else None
    if source_key and not found:
        raise OSError(f"its design was not found, since this point failed: {point.source}")
    _save_point(point, play(point, found), outputs)


def _save_point(point: Point, values: Mapping[str, Any], outputs: Outputs) -> None:
    if point.model:
        point.model.check_unchanged()
    dataset = datasets.point_dataset(point, values)
    # Most points take less time than HDF5 does, or than xarray's own search for their coordinates.
    scalars = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    for name in dataset.data_vars:
        dataset.variables[name].attrs["coordinates"] = scalars
    _save(dataset, outputs, "scipy")


def merge_points(plan: dict[str, Any], outputs: Outputs) -> None:
    """Gather the points of a grid, and no others, opening one file at a time."""
    keys = plan.pop("keys")
    dataset = datasets.laid_out(plan, map(_values, keys))
    _save(dataset, outputs)
    for name, (trouble, category) in REMARKS.items():
        if count := int((dataset[name] == 0).sum()):
            variable = name if name == "accurate" else "reason"
            message = f"{count} points {trouble}; see the variable {variable!r}"
            warnings.warn(message, category, stacklevel=1)


def _values(key: str) -> dict[str, Any]:
    if found := read_point(key):
        return found
    path = POINTS / key.split()[-1]
    raise OSError(f"{path} is missing or has changed: run the workflow again to rebuild it")


def write_tables(source: str, outputs: Outputs) -> None:
    """Write a dataset as the tidy tables that the outputs name."""
    dataset = read_dataset(source)
    for path, key in outputs.items():
        write_text(tables.as_csv(TABLES[Path(path).stem](dataset)), path, key)


def simulate_points(source: str, part: range, outputs: Outputs) -> None:
    """Simulate some points of a dataset, and write each comparison."""
    os.environ["HARQ_THREADS"] = "1"
    table = verification.compare(read_dataset(source), part=part)
    write_text(tables.as_csv(table), *next(iter(outputs.items())))


def join_tables(sources: list[str], outputs: Outputs) -> None:
    """Write tables that have the same columns as one."""
    split = [Path(source).read_bytes().partition(b"\n") for source in sources]
    text = b"".join([split[0][0], b"\n", *(rows for _, _, rows in split)]).decode()
    write_text(text, *next(iter(outputs.items())))


def select_figure_data(name: str, sources: list[str], outputs: Outputs) -> None:
    """Write the numbers of one of the paper's figures."""
    from harq.report.paper.data import FIGURE_DATA

    _save(FIGURE_DATA[name](**{Path(path).stem: read_dataset(path) for path in sources}), outputs)


def _save(
    dataset: xr.Dataset, outputs: Outputs, engine: Literal["netcdf4", "scipy"] = "netcdf4"
) -> None:
    ((path, key),) = outputs.items()
    _keep_if_edited(Path(path), key)
    encoding = {name: {"_FillValue": None} for name in dataset.coords}  # none is ever missing
    dataset.attrs["numerics"] = key.split()[0]  # every key begins with that hash
    with replacing(path, key) as draft:
        if engine == "scipy":
            draft.write_bytes(dataset.reset_coords().to_netcdf(engine=engine, encoding=encoding))
        else:
            dataset.to_netcdf(draft, engine=engine, encoding=encoding)


def _keep_if_edited(path: Path, key: str) -> None:
    """Copy a dataset that someone has written to, before it is replaced."""
    if read_sealed(path, key)[0] in ("edited", "damaged"):
        try:
            read_dataset(path)
        except OSError:
            return
        copy = path.with_stem(f"{path.stem}-edited-{digest(path.read_bytes())[:8].decode()}")
        shutil.copy2(path, copy)
        warnings.warn(f"it had been changed, and that version is kept as {copy}", stacklevel=1)
