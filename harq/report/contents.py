"""What the figures and the page read from a sweep's dataset, beyond its plain variables."""

import json
from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr

from harq.link.performance import only_bounded
from harq.parameters.schemes import SCHEMES
from harq.study.tables import prbs_at_mcs


class Status(IntEnum):
    """How a point stands to its limits. Only a named design has figures that break them."""

    MET = 0
    BROKEN = 1
    INFEASIBLE = 2
    UNRESOLVED = 3
    MISSING = 4


STATUS_TEXTS = {
    Status.BROKEN: "Breaks a limit",
    Status.INFEASIBLE: "Limits cannot be met",
    Status.UNRESOLVED: "Not resolved",
    Status.MISSING: "Not computed",
}


def annotated(data: xr.Dataset) -> xr.Dataset:
    """A sweep with the variables that are derived for showing it.

    ``status``
        The :class:`Status` of each point.
    ``prbs_at_mcs``
        For a rule whose PRBs change with the MCS, the most used one, which ``prbs`` belongs to.
    ``missed_deadline``
        ``late`` at the point's deadline, if it has one.
    ``outage_ceiling``, ``missed_deadline_ceiling``
        An upper bound, where the value itself would mislead on a logarithmic scale: if it lies
        far below the end of its interval, as a measured 0 does, or below its estimated error.
    """
    data = data.assign(status=_status(data), prbs_at_mcs=prbs_at_mcs(data))
    last_attempts = {"outage": data["K"]}
    if "late" in data:
        # A packet gets no more than K attempts, however late its deadline.
        last = data["deadline"].clip(max=data["K"]).where(np.isfinite(data["deadline"]))
        last_attempts["missed_deadline"] = last
        for name in {"late", "late_interval"} & set(data):
            data[name.replace("late", "missed_deadline")] = _at(data[name], last)
    for name, last in last_attempts.items():
        value, error = data[name], _at(data["failure_error"], last)
        ceiling = (value + error).where(value < error)
        if f"{name}_interval" in data:
            high = data[f"{name}_interval"].sel(bound="high", drop=True)
            ceiling = ceiling.where(high.isnull(), high.where(only_bounded(value, high)))
        data[f"{name}_ceiling"] = ceiling
    return data


def _at(values: xr.DataArray, attempt: xr.DataArray) -> xr.DataArray:
    return values.where(values["attempt"] == attempt).sum("attempt", min_count=1)


def _status(data: xr.Dataset) -> xr.DataArray:
    unmet, has_figures = data.get("feasible", 1) == 0, data["throughput"].notnull()
    status = xr.where(
        has_figures,
        xr.where(unmet, Status.BROKEN, Status.MET),
        xr.where(unmet, Status.INFEASIBLE, Status.MISSING),
    )
    return status.where(data.get("resolved", 1) != 0, Status.UNRESOLVED)


def designs_of(data: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The settings of each named design on the scheme axis, in its order."""
    designs = json.loads(data.attrs.get("designs", "{}"))
    return {name: designs[name] for name in data["scheme"].values.tolist() if name in designs}


def has_policy(settings: dict[str, Any]) -> bool:
    """Whether the feedback chooses the lengths of a design with these settings."""
    return SCHEMES[settings["scheme"]].adaptive if "scheme" in settings else "policy" in settings


def baselines_of(data: xr.Dataset) -> dict[str, str]:
    """For each scheme or design, the fixed-rate scheme with its combining, if the sweep has it."""
    names, designs = data["scheme"].values.tolist(), designs_of(data)
    pairs = {
        name: f"fr-{designs[name]['combining']}" if name in designs else SCHEMES[name].baseline
        for name in names
    }
    return {name: fixed for name, fixed in pairs.items() if fixed in names and fixed != name}


def own_design_note(data: xr.Dataset, axis: str) -> str:
    """Why a probability may rise along an axis, or that the designs stay the same along it."""
    designs = designs_of(data).items()
    kept = [name for name, settings in designs if "scheme" not in settings or axis in settings]
    every = "SNR" if axis == "snr_db" else "point"
    if data[axis].size == 1:
        return ""
    if len(kept) == data.sizes["scheme"]:
        return f"Each design is the same at every {every}."
    note = f"Every {every} has its own design, so a curve may rise."
    return note + f" The same at every {every}: {', '.join(kept)}." * bool(kept)


def with_gain(data: xr.Dataset, over: dict[str, str]) -> xr.Dataset:
    """The schemes that are keys of ``over``, with their ``gain`` in percent over its values.

    Two estimates are taken as independent, so their relative widths add in quadrature.
    """
    own = data.sel(scheme=list(over))
    rival = data.sel(scheme=list(over.values())).assign_coords(scheme=list(over))
    base = rival["throughput"].where(rival["throughput"] > 0)
    ratio = own["throughput"] / base
    # Rounding keeps the noise of equal throughputs from filling an axis.
    own["gain"] = (100 * (ratio - 1)).round(6)
    if "throughput_interval" in data:
        sides = own["throughput_interval"] - own["throughput"]
        opposite = (rival["throughput_interval"] - base).roll(bound=1)
        spread = 100 * np.hypot(sides, ratio * opposite) / base
        own["gain_interval"] = own["gain"] + spread * xr.DataArray([-1, 1], dims="bound")
    return own
