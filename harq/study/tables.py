"""A dataset as tidy tables, and as the table of grants and rules that a scheduler loads."""

import decimal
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
PROMISED = ("throughput", "outage", "mean_attempts")
#: The significant digits of a measured figure in the table of grants.
DIGITS = 4
#: How an estimate and the ends of its interval are rounded, by the endings of their columns.
ROUNDINGS = {
    "": decimal.ROUND_HALF_EVEN,
    "_low": decimal.ROUND_FLOOR,
    "_high": decimal.ROUND_CEILING,
}
_FLAGS = ("accurate", "feasible", "resolved", "target_reached")
_COUNTS = ("symbols", *_FLAGS, *GRANT, *GRANT_ATTEMPTS)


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


def has_reports(dataset: xr.Dataset) -> xr.DataArray:
    """Where the sender gets channel reports, so that the design is a rule."""
    reports = xr.DataArray(dataset.get("cqi_period_ms", np.inf)) < np.inf
    designs = json.loads(dataset.attrs.get("designs", "{}"))
    return reports & ~dataset.scheme.isin([name for name in designs if "mcs" in designs[name]])


def prbs_at_mcs(dataset: xr.Dataset) -> xr.DataArray:
    """The MCS whose PRBs the dataset has, where those of a rule change with the MCS; else NaN."""
    if "mcs_share" not in dataset.data_vars:
        return xr.full_like(dataset.throughput, np.nan)
    payload, first = (dataset.get(name, np.inf) for name in ("payload_bytes", "first_prbs"))
    return dataset.mcs_share.idxmax("mcs_index").where((payload < np.inf) | (first == np.inf))


def grant_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each point with an MCS table: its grant or its rule, and what that promises.

    A search on sampled packets can end below the grant of a lower SNR, or miss it. That grant is no
    worse at the higher SNR, so the row then takes it, with the figures that it had there.
    ``measured_at_snr_db`` says where those come from.
    """
    designs = json.loads(dataset.attrs.get("designs", "{}"))
    axes = [*map(str, dataset.throughput.dims), *scalar_axes(dataset)]
    order = ["snr_db", *(name for name in axes if name not in ("snr_db", "modulation"))]
    points = point_table(dataset)
    places = points.loc[np.isfinite(points.mcs_table.astype(float)), order]
    # Each curve in one block of rows, by rising SNR.
    curves = places.groupby(order[1:], sort=False).ngroup()
    places = places.loc[curves.sort_values(kind="stable").index].astype({"mcs_table": int})
    rows = _results(dataset, points).iloc[_source_points(dataset, designs)[places.index]]
    places = _as_played(places, designs)
    if "cqi_period_ms" in places and np.isfinite(places.cqi_period_ms).all():
        rows = rows.loc[:, (rows.notna() & ~rows.isin([""])).any()]
        rows = rows.drop(columns="measured_at_snr_db", errors="ignore")
    return pd.concat([places, rows.set_axis(places.index)], axis="columns")


def _results(dataset: xr.Dataset, points: pd.DataFrame) -> pd.DataFrame:
    """What to set at each point and what was measured there, in the order of the ``points``."""
    size, attempts = dataset.sizes["attempt"], _table(dataset, ("attempt",))
    each = {k + 1: attempts[k::size].reset_index(drop=True) for k in range(size)}
    modulations = {bits: name for name, bits in MODULATION_BITS.items()}
    status = points.feasible.map({1: "feasible", 0: "infeasible"}).fillna("unresolved")
    columns: dict[str, Any] = {"status": status}
    if "target_bler" in points:
        columns |= {name: points[name] for name in ("target_bler", "target_reached")}
        columns |= {f"retx_size_{k}": each[k].retx_sizes for k in range(2, size + 1)}
        mcs = prbs_at_mcs(dataset).transpose(*dataset.throughput.dims)
        columns["prbs_at_mcs"] = pd.array(mcs.values.ravel(), "Int64")
    columns |= {"mcs": points.mcs, "modulation": points.bits_per_symbol.map(modulations)}
    columns["tbs"] = points.tbs
    for k, attempt in each.items():
        columns |= {f"{stem}_{k}": attempt[name] for name, stem in GRANT_ATTEMPTS.items()}
    columns["first_failure"] = _rounded(each[1].failure, ROUNDINGS[""])
    for name in PROMISED:
        columns |= {name + end: _rounded(points[name + end], way) for end, way in ROUNDINGS.items()}
    columns["measured_at_snr_db"] = points.snr_db.where(points.throughput.notna())
    columns["reason"] = points.get("reason", "")
    return pd.DataFrame(columns)


def _rounded(values: pd.Series, rounding: str) -> pd.Series:
    context = decimal.Context(DIGITS, rounding)
    # From its text, since the binary 0.1 lies above a tenth and would be rounded up to 0.1001.
    return values.map(lambda value: float(context.create_decimal(str(value))))


def _as_played(places: pd.DataFrame, designs: dict[str, Any]) -> pd.DataFrame:
    """The parameters of these points, with the values that named designs keep in their place."""
    rows = [played_at(designs.get(row["scheme"], {}), row) for row in places.to_dict("records")]
    kept = dict.fromkeys(name for row in rows for name in row)
    return pd.DataFrame([DEFAULTS | row for row in rows], places.index, [*kept])


def _source_points(dataset: xr.Dataset, designs: dict[str, Any]) -> np.ndarray:
    """For each point, the position of the point whose result its row takes.

    For a grant that is searched at each SNR, this is the best feasible one at its SNR or below.
    A design that stays the same keeps its own figures. So does a rule, which may well lose more
    packets at a higher SNR, since it sends a higher MCS there.
    """
    dims = dataset.throughput.dims
    axis = dims.index("snr_db")
    throughput = np.where(dataset.feasible == 1, dataset.throughput, -np.inf)
    own = np.arange(throughput.size).reshape(throughput.shape)
    records = throughput == np.maximum.accumulate(throughput, axis)
    best = np.maximum.accumulate(np.where(records, own, 0), axis)
    fixed = [name for name, x in designs.items() if "scheme" not in x or "snr_db" in x]
    keeps = (dataset.scheme.isin(fixed) | has_reports(dataset)).broadcast_like(dataset.throughput)
    return np.where(keeps.transpose(*dims), own, best).ravel()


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
        if name in dataset.data_vars and variable.dims == dims:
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
        counted = name in _COUNTS and name in columns
        whole = counted or (isinstance(allowed, Range) and allowed.whole)
        if whole and not np.isinf(frame[name]).any():
            frame[name] = frame[name].astype("Int64")
    return frame
