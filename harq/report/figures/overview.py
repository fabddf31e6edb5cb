"""The figures of a sweep that show one variable each."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from harq.report.contents import annotated, baselines_of, own_design_note, with_gain
from harq.report.figures import style
from harq.report.figures.curves import looks_of
from harq.report.figures.facets import axes_by_size, facets
from harq.report.figures.style import LABELS

#: Lengths are on a logarithmic axis if the longest is this many times the usual one.
WIDE_LENGTHS = 5


def throughput(data: xr.Dataset) -> Figure:
    """The throughput of each scheme, under the capacity."""
    return facets(annotated(data), "throughput", LABELS["throughput"])


def gain(data: xr.Dataset) -> Figure:
    """The gain of each scheme and design over fixed rate with the same combining."""
    if not (baselines := baselines_of(data)):
        raise ValueError("a gain needs a scheme and its fixed-rate one, such as vr-ir and fr-ir")
    gains = with_gain(annotated(data), baselines)
    alone = bool((gains["gain"].isnull() & gains["throughput"].notnull()).any())
    note = "No gain is drawn where fixed rate has no design." * alone
    return facets(gains, "gain", "Gain over fixed rate (%)", note=note, looks=looks_of(data))


def outage(data: xr.Dataset) -> Figure:
    """The share of packets lost."""
    return facets(annotated(data), "outage", LABELS["outage"], log=True, note=_note(data))


def late(data: xr.Dataset) -> Figure:
    """The share of packets that miss the deadline."""
    if "deadline" in data.dims:
        data = data.sel(deadline=np.isfinite(data["deadline"]))
    data = annotated(data)
    return facets(data, "missed_deadline", "Share of packets late", log=True, note=_note(data))


def mean_attempts(data: xr.Dataset) -> Figure:
    """The mean number of attempts."""
    return facets(annotated(data), "mean_attempts", LABELS["mean_attempts"])


def redundancy(data: xr.Dataset) -> Figure:
    """The length of each attempt at the largest K: in PRBs, or relative to the capacity if any."""
    data = annotated(data.isel(K=[-1]))
    name = "rho_normalized" if data["capacity"].notnull().any() else "rho"
    if "prbs" in data and data["prbs"].count() == data["rho"].count():
        name = "prbs"
    log = bool(data[name].max() > WIDE_LENGTHS * data[name].isel(attempt=0).median())
    lengths = data[name].where(data[name] > 0) if log else data[name]
    varying = name == "prbs" and bool(data["prbs_at_mcs"].count())
    note = "A rule's PRBs are those of its most used MCS." * varying
    data = data.assign({name: lengths})
    return facets(data, name, LABELS[name], x="attempt", log=log, note=note)


def _note(data: xr.Dataset) -> str:
    return style.literal(own_design_note(data, axes_by_size(data)[0]), style.PAGE_CHARACTERS)
