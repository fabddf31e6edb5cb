"""Designs and simulations as text for the command line."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from harq import Design, Trial

DESIGN_FIELDS = (
    *("rho", "rho_normalized", "rate", "failure", "failure_error"),
    *("throughput", "throughput_error", "outage", "mean_attempts", "residual_throughput"),
    *("accurate", "symbols", "rounding_loss"),
)
ESTIMATES = ("throughput", "outage", "mean_attempts")


def design_json(design: "Design") -> str:
    """Every field of a design and of its channel. The rate of an empty attempt is null."""
    head = {"scheme": design.scheme, "combining": design.combining, "K": len(design.rho)}
    channel = dataclasses.asdict(design.channel) | {"capacity": design.channel.capacity}
    return _json(head | channel | {name: getattr(design, name) for name in DESIGN_FIELDS})


def design_table(design: "Design") -> str:
    """A design's attempts, then its metrics."""
    channel = design.channel
    title = f"{design.scheme or design.combining} at {channel.snr_db:g} dB, m = {channel.m:g}"
    title += f", Rice factor {channel.rice_k:g}" * (channel.rice_k > 0) + f", {channel.modulation}"
    columns: dict[str, Any] = {} if design.symbols is None else {"symbols": design.symbols}
    columns |= {"rho (symbols/bit)": design.rho, "rate (bits/symbol)": design.rate}
    metrics = {
        "throughput": f"{design.throughput:.6g} bits/symbol",
        "capacity": f"{channel.capacity:.6g} bits/symbol",
        "residual throughput": f"{design.residual_throughput:.6g}",
        "outage": f"{design.outage:.6g}",
        "mean attempts": f"{design.mean_attempts:.6g}",
        "estimated error": f"{design.throughput_error:.0e} in throughput, "
        f"{design.failure_error[-1]:.0e} in outage" + ": TARGET MISSED" * (not design.accurate),
    }
    if design.rounding_loss is not None:
        metrics["cost of rounding"] = f"{100 * design.rounding_loss:.2g}% of the throughput"
    return _page(title, columns | {"failure": design.failure}, metrics)


def trial_json(trial: "Trial") -> str:
    """Every field of a simulation."""
    names = [field.name for field in dataclasses.fields(trial)] + ["outage", "outage_interval"]
    return _json({name: getattr(trial, name) for name in names})


def trial_table(trial: "Trial") -> str:
    """A simulation's estimates, each with its interval."""
    low, high = trial.failure_interval.T
    columns = {"rho (symbols/bit)": trial.rho, "failure": trial.failure, "from": low, "to": high}
    metrics = {
        name.replace("_", " "): "{:.6g}  ({:.6g} to {:.6g})".format(
            getattr(trial, name), *getattr(trial, f"{name}_interval")
        )
        for name in ESTIMATES
    }
    title = f"{trial.packets:,} packets, with {100 * trial.confidence:g}% confidence intervals"
    return _page(title, columns, metrics)


def _page(title: str, columns: Mapping[str, Iterable[Any]], metrics: Mapping[str, str]) -> str:
    from tabulate import tabulate

    rows = [(k, *row) for k, row in enumerate(zip(*columns.values(), strict=True), 1)]
    attempts = tabulate(rows, ["attempt", *columns], floatfmt=".6g")
    summary = tabulate(metrics.items(), tablefmt="plain", disable_numparse=True)
    return f"{title}\n\n{attempts}\n\n{summary}"


def _json(fields: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list):
            return [plain(item) for item in value]
        return None if value == math.inf else value

    return json.dumps(
        {name: plain(value) for name, value in fields.items()}, indent=2, allow_nan=False
    )
