"""A dataset as tidy tables, and as the table of grants that a scheduler loads."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from harq.parameters.errors import Range
from harq.parameters.plans import played_at
from harq.parameters.table import DEFAULTS, MODULATION_BITS, PARAMETERS
from harq.study.variables import VARIABLES

BOUNDS = ("low", "high")
#: A grant's variables, by point and by attempt; the latter with the stems of their columns.
GRANT = ("mcs", "bits_per_symbol", "tbs", "code_blocks", "base_graph")
GRANT_ATTEMPTS = {"prbs": "prbs", "redundancy_version": "rv", "mcs_field": "mcs_field"}
PROMISED = [
    f"{name}{end}"
    for name in ("throughput", "outage", "mean_attempts")
    for end in ("", "_low", "_high")
]
_COUNTS = ("symbols", "accurate", "feasible", "resolved", *GRANT, *GRANT_ATTEMPTS)


def scalar_axes(dataset: xr.Dataset) -> dict[str, Any]:
    """The axes that the grid names and that are no dimensions, each with its one value.

    A grid has them if it names more axes than netCDF allows dimensions. Whatever reads the
    parameters of a point needs them beside the dimensions.
    """
    named = json.loads(dataset.attrs.get("grid", "{}"))
    scalars = dataset.coords.keys() - dataset.dims
    return {name: dataset[name].item() for name in named if name in scalars}


def point_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each point."""
    return _table(dataset, ())


def attempt_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each attempt of each point that has a design."""
    return _table(dataset, ("attempt",)).dropna(subset="rho")


def grant_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each point with an MCS table: its grant, and what that promises.

    A search on sampled packets can end below the grant of a lower SNR, or miss it. That grant is no
    worse at the higher SNR, so the row then takes it, with the figures that it had there.
    ``measured_at_snr_db`` says where those come from.
    """
    axes = [*map(str, dataset.throughput.dims), *scalar_axes(dataset)]
    points, attempts = point_table(dataset), _table(dataset, ("attempt",))
    modulations = {bits: name for name, bits in MODULATION_BITS.items()}
    size = dataset.sizes["attempt"]
    status = points.feasible.map({1: "feasible", 0: "infeasible"}).fillna("unresolved")
    columns = {"status": status, "mcs": points.mcs}
    columns |= {"modulation": points.bits_per_symbol.map(modulations), "tbs": points.tbs}
    for k in range(size):
        for name, stem in GRANT_ATTEMPTS.items():
            columns[f"{stem}_{k + 1}"] = attempts[name][k::size].reset_index(drop=True)
    columns["first_failure"] = attempts.failure[::size].reset_index(drop=True)
    columns |= {name: points[name] for name in PROMISED}
    columns["measured_at_snr_db"] = points.snr_db.where(points.throughput.notna())
    columns["reason"] = points.get("reason", "")

    rows = pd.DataFrame(columns).iloc[_best_so_far(dataset)].reset_index(drop=True)
    order = ["snr_db", *(name for name in axes if name not in ("snr_db", "modulation"))]
    table = pd.concat([points[order], rows], axis="columns")
    table = table[np.isfinite(table.mcs_table.astype(float))]
    # Each curve in one block of rows, by rising SNR.
    curves = table.groupby(order[1:], sort=False).ngroup()
    table = table.loc[curves.sort_values(kind="stable").index].astype({"mcs_table": int})
    return _as_played(table, json.loads(dataset.attrs.get("designs", "{}")))


def _as_played(table: pd.DataFrame, designs: dict[str, Any]) -> pd.DataFrame:
    """The table with the values that named designs keep, in place of those of their points."""
    for scheme, settings in designs.items():
        for name, value in played_at(settings, {}).items():
            if name not in table:
                table.insert(table.columns.get_loc("status"), name, DEFAULTS[name])
            own = table.scheme == scheme
            if name == "payload_bytes":  # a point's own payload comes first
                own &= np.isinf(table[name].astype(float))
            table[name] = table[name].astype(object).mask(own, value).infer_objects()
    return table


def _best_so_far(dataset: xr.Dataset) -> np.ndarray:
    """For each point, the position of the best feasible one at its SNR or below; or its own."""
    axis = dataset.throughput.dims.index("snr_db")
    throughput = np.where(dataset.feasible == 1, dataset.throughput, -np.inf)
    own = np.arange(throughput.size).reshape(throughput.shape)
    records = throughput == np.maximum.accumulate(throughput, axis)
    return np.maximum.accumulate(np.where(records, own, 0), axis).ravel()


def as_csv(table: pd.DataFrame) -> str:
    """The table's text. An apostrophe keeps a spreadsheet from taking a name for a formula."""

    def guarded(cell: object) -> object:
        return (
            f"'{cell}"
            if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
            else cell
        )

    texts = table.select_dtypes(exclude=["number", "bool"])
    return table.assign(**texts.map(guarded)).to_csv(index=False, lineterminator="\n")


def _table(dataset: xr.Dataset, dims: tuple[str, ...]) -> pd.DataFrame:
    """The variables with these inner dimensions. An interval is two columns."""
    columns = {}
    for name, variable in VARIABLES.items():
        if name in dataset and variable.dims == dims:
            columns[name] = dataset[name]
        elif name in dataset and variable.dims == (*dims, "bound"):
            for bound in BOUNDS:
                columns[name.replace("interval", bound)] = dataset[name].sel(bound=bound, drop=True)
    if "reason" in dataset and not dims:
        columns["reason"] = dataset.reason
    table = xr.Dataset(columns).reset_coords(drop=True)
    frame = table.to_dataframe([*dataset.throughput.dims, *dims]).reset_index()
    if scalars := scalar_axes(dataset):
        at = dataset.throughput.ndim
        parts = frame.iloc[:, :at], pd.DataFrame(scalars, frame.index), frame.iloc[:, at:]
        frame = pd.concat(parts, axis="columns")
    for name in frame.columns:  # counts without a decimal point, where none of them is inf
        allowed = PARAMETERS[name].allowed if name in PARAMETERS else None
        whole = name in _COUNTS or (isinstance(allowed, Range) and allowed.whole)
        if whole and not np.isinf(frame[name]).any():
            frame[name] = frame[name].astype("Int64")
    return frame
