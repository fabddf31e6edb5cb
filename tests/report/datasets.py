"""Datasets of every kind that a sweep can give, made up without the cost of computing them."""

import json

import numpy as np
import xarray as xr

#: Markup of HTML and Plotly, formulas of matplotlib and spreadsheets, and the syntax of addresses.
ODD_NAMES = [
    '=1+1, "a" & b#c%20',
    "<b>x</b><br>&amp;</script>",
    r"_cost $\frac$ \$ %{x}",
    "007",
]


def made_up(designs=None, model=None, intervals=False, **axes):
    """A feasible sweep whose throughput is smooth, and different at every point."""
    link = {} if model else {"m": [1.0], "snr_db": [0.0, 10.0, 20.0]}
    axes = {"scheme": ["fr-ir", "vr-ir"], **link, "K": [3], **axes}
    data = xr.Dataset(coords={name: list(values) for name, values in axes.items()})
    steps = [xr.DataArray(np.linspace(0, 1, len(v)), dims=n) for n, v in axes.items()]
    height = 1 + sum(np.sqrt(n + 1) * step for n, step in enumerate(steps))
    data.coords["attempt"] = np.arange(1, max(axes["K"]) + 1)
    sent = xr.ones_like(height).where(data.attempt <= data.K)
    data["throughput"], data["mean_attempts"] = height, 1 + 1 / height
    data["failure"] = sent * 10 ** (-height * data.attempt / data.K)
    data["outage"], data["rho"] = 10**-height, sent / height / data.attempt
    data["failure_error"] = 1e-9 * data.failure
    data["capacity"] = xr.DataArray(np.nan) if model else 1.2 * height.max(["scheme", "K"])
    data["rho_normalized"] = data.rho * data.capacity
    data["residual_throughput"] = 1 - height / data.capacity
    data["feasible"] = data["accurate"] = xr.ones_like(height)
    if "deadline" in axes:
        data["late"] = data.failure
    if intervals:
        sides = xr.DataArray([0.98, 1.03], coords={"bound": ["low", "high"]})
        for name in "throughput", "outage", "mean_attempts", "failure":
            data[f"{name}_interval"] = data[name] * sides
    data.attrs = {"harq_version": "0", "references": "the paper"}
    data.attrs |= {"designs": json.dumps(designs)} if designs else {}
    return data.assign_attrs({"model": model} if model else {}).copy(deep=True)


def without_design(data, reason, resolved=True, **where):
    """Make these points infeasible or unresolved."""
    for name in set(data) - {"capacity", "accurate", "reason", "resolved"}:
        data[name].loc[where] = np.nan
    if not resolved:
        data["resolved"] = data.get("resolved", xr.ones_like(data.accurate))
        data.resolved.loc[where] = 0
    return flagged(data, reason, 0 if resolved else np.nan, **where)


def flagged(data, reason, feasible=0, **where):
    """Give these points a reason, and leave their figures."""
    data["reason"] = data.get("reason", xr.full_like(data.accurate, "", object))
    data.reason.loc[where], data.feasible.loc[where] = reason, feasible
    return data


def troubled():
    """A point of every status, and a measured outage of 0."""
    designs = {"deployed": {"combining": "ir", "mcs": 19, "prbs": [17, 17, 17]}}
    axes = {"scheme": ["fr-ir", "vr-ir", "deployed"], "snr_db": [0.0, 5.0, 10.0, 15.0, 20.0]}
    data = with_grants(made_up(designs, intervals=True, **axes, max_outage=[1e-3], mcs_table=[1]))
    for scheme in "fr-ir", "vr-ir":
        without_design(data, "max_outage = 0.001 cannot be met", scheme=scheme, snr_db=0)
    without_design(data, "max_outage = 0.001 is not resolved", False, scheme="vr-ir", snr_db=5)
    flagged(data, "the outage is above max_outage = 0.001", scheme="deployed", snr_db=[0, 5])
    data.outage.loc[{"scheme": "deployed", "snr_db": 20}] = 0
    data.outage_interval.loc[{"scheme": "deployed", "snr_db": 20}] = [0, 3e-6]
    return data


def oddly_named():
    designs = {name: {"combining": "ir", "rho": [0.3, 0.1, 0.1]} for name in ODD_NAMES}
    fading = ["none", "lognorm(s=0.9)", "-a $b$ <i>c.csv:sinr_db"]
    return made_up(designs, scheme=["fr-ir", *ODD_NAMES], fading=fading)


def of_a_model(**axes):
    own = {"mean_rate": [0.5, 0.6, 0.7], "table": ["a.csv", "b $2$.csv"], "noise": [1e-4]}
    own |= {"target_bler": [0.1]}  # which is not that of a rule
    return made_up(model="own.py:failure", K=[2, 4], **own, **axes)


def grants():
    """Today's practice, equal sizes and variable sizes."""
    designs = {"practice": {"scheme": "fr-ir", "combining": "ir", "max_first_failure": 0.1}}
    axes = {"scheme": ["fr-ir", "vr-ir", "practice"], "snr_db": [0.0, 6.0, 12.0, 18.0, 24.0]}
    link = {"antennas": [2], "mcs_table": [1], "payload_bytes": [900], "multipath": ["tdlc300"]}
    return with_grants(made_up(designs, intervals=True, **axes, max_outage=[1e-2], **link))


def with_grants(data):
    """A grant at each point of a sweep of three schemes and three attempts."""
    ones = xr.ones_like(data.throughput)
    data["prbs"] = ones * xr.DataArray(
        [[14, 14, 14], [13, 2, 4], [17, 17, 17]], dims=["scheme", "attempt"]
    )
    data["mcs"] = ones * xr.DataArray([21, 22, 19], dims="scheme")
    data["symbols"] = 144 * data.prbs
    data["redundancy_version"] = ones * xr.DataArray([0, 2, 3], dims="attempt")
    data["mcs_field"] = (31 * xr.ones_like(data.prbs)).where(data.attempt > 1, data.mcs)
    fields = {"tbs": 7296, "code_blocks": 1, "base_graph": 1, "bits_per_symbol": 6}
    return data.assign({name: value * ones for name, value in fields.items()})


def rules(**axes):
    """Today's practice beside four other rules. The target is not reached at the highest SNR."""
    designs = {
        "practice": {"combining": "ir", "target_bler": 0.1, "retx_sizes": [1, 1, 1]},
        "at most 1.3 attempts": {"combining": "ir", "scheme": "vr-ir", "max_mean_attempts": 1.3},
        "everywhere": {"combining": "ir", "scheme": "vr-ir", "snr_db": 0, "doppler_hz": 100},
    }
    link = {"scheme": [*designs, "fr-ir", "vr-ir"], "K": [4], "max_outage": [1e-2]}
    link |= {"mcs_table": [2], "doppler_hz": [10.0, 100.0], "cqi_period_ms": [10.0]}
    link |= {} if "payload_bytes" in axes else {"first_prbs": [51]}
    data = made_up(designs, intervals=True, **link | axes)
    ones = xr.ones_like(data.throughput)
    sizes = [[1, 1, 1], [0.2, 0.3, 0.6], [0.2, 0.5, 1], [1, 1, 1], [0.15, 0.35, 0]]
    sizes = xr.DataArray([[1, *row] for row in sizes], dims=["scheme", "attempt"])
    targets = xr.DataArray([0.1, 0.22, 0.4, 0.3, 0.45], dims="scheme")
    data["target_bler"] = ones * targets.where((data.doppler_hz == 10) | (targets < 0.45), 0.5)
    data["target_reached"] = ones * (data.snr_db < data.snr_db.max())
    data["retx_sizes"] = (ones * sizes).where(data.attempt > 1)
    data["prbs"] = ones * np.ceil(51 * sizes)
    data["symbols"] = 144 * data.prbs
    versions = ones * xr.DataArray([0, 2, 3, 1], dims="attempt")
    data["redundancy_version"] = versions.where(data.prbs > 0)
    shares = np.pad([0.25, 0.625, 0, 0.125], (11, 14))
    data["mcs_share"] = ones * xr.DataArray(shares, coords={"mcs_index": range(29)})
    data["mcs_field"] = np.nan * data.prbs
    fields = "mcs", "tbs", "code_blocks", "base_graph", "bits_per_symbol"
    return data.assign(dict.fromkeys(fields, np.nan * ones))
