"""Designs, simulations and progress as text for the command line."""

import dataclasses
import json
import math
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InfeasibleError
from harq.parameters.notation import spelling
from harq.parameters.table import DEFAULTS

if TYPE_CHECKING:
    from harq import Design, Policy, Trial
    from harq.parameters.request import Progress

ESTIMATES = ("throughput", "outage", "mean_attempts")
DESIGN_FIELDS = (
    *("rho", "rho_normalized", "rate", "failure", "failure_error"),
    *("throughput", "throughput_error", "outage", "mean_attempts", "residual_throughput"),
    *("accurate", "symbols", "rounding_loss", "packets", "failure_interval"),
    *(f"{name}_interval" for name in ESTIMATES),
)
#: The title always has these parameters, or has them in words.
IN_WORDS = ("snr_db", "m", "rice_k", "modulation", "packet_bits")


def design_json(design: "Design") -> str:
    """Every field of a design and of its link. What is infinite or absent is null."""
    head = {"scheme": design.scheme, "combining": design.combining, "K": len(design.rho)}
    link = design.link.parameters | {"capacity": design.channel.capacity, "feasible": True}
    policy = dataclasses.asdict(design.policy) if design.policy else None
    adaptive = {"feedback_bits": design.feedback_bits, "policy": policy}
    return _json(head | link | {name: getattr(design, name) for name in DESIGN_FIELDS} | adaptive)


def infeasible_json(error: InfeasibleError) -> str:
    """The limits that cannot be met together."""
    return _json({"feasible": False, "limits": error.limits, "reason": str(error)})


def design_table(design: "Design") -> str:
    """A design's attempts, then its metrics."""
    channel, mean = design.channel, "mean " * bool(design.policy)
    title = f"{design.scheme or design.combining} at {channel.snr_db:g} dB, m = {channel.m:g}"
    title += f", Rice factor {channel.rice_k:g}" * (channel.rice_k > 0) + f", {channel.modulation}"
    for name, value in design.link.parameters.items():
        if name not in IN_WORDS and value != DEFAULTS[name]:
            title += f", {name} = {spelling(value)}"
    if design.policy:
        title += f", feedback_bits = {spelling(design.feedback_bits)}"
    columns: dict[str, Any] = {} if design.symbols is None else {"symbols": design.symbols}
    columns |= {f"{mean}rho (symbols/bit)": design.rho}
    columns |= {} if design.policy else {"rate (bits/symbol)": design.rate}
    columns |= _failure_columns(design)
    metrics = {
        "throughput": _figure(design, "throughput", " bits/symbol"),
        "capacity": f"{channel.capacity:.6g} bits/symbol",
        "residual throughput": f"{design.residual_throughput:.{3 if design.code else 6}g}",
        "outage": _figure(design, "outage"),
        "mean attempts": _figure(design, "mean_attempts"),
    }
    if design.code:
        metrics["sampling"] = f"{design.packets:,} packets decoded; 95% intervals"
    else:
        outage_error = design.link.outage(design.failure_error)
        metrics["estimated error"] = (
            f"{design.throughput_error:.0e} in throughput, {outage_error:.0e} in outage"
            + ": TARGET MISSED" * (not design.accurate)
        )
    if design.rounding_loss is not None:
        metrics["cost of rounding"] = f"{100 * design.rounding_loss:.2g}% of the throughput"
    digits = 4 if design.code else 6
    return _page(title, columns, metrics, digits) + _policy_table(design.policy)


def trial_json(trial: "Trial") -> str:
    """Every field of a simulation."""
    return _json(dataclasses.asdict(trial))


def trial_table(trial: "Trial") -> str:
    """A simulation's estimates, each with its interval."""
    columns = {"rho (symbols/bit)": trial.rho} | _failure_columns(trial)
    metrics = {name.replace("_", " "): _figure(trial, name, digits=6) for name in ESTIMATES}
    title = f"{trial.packets:,} packets, with {100 * trial.confidence:g}% confidence intervals"
    return _page(title, columns, metrics, digits=6)


def bar_size() -> dict[str, Any]:
    """The room for a bar. tqdm would draw none on a terminal that gives its size as 0."""
    columns, lines = shutil.get_terminal_size()
    return {"ncols": min(columns, 100) - 1, "nrows": lines}


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Show a long computation on standard error: a bar on a terminal, and otherwise its stages."""
    from tqdm import tqdm

    layout = "{desc}{percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
    with tqdm(
        total=1.0, bar_format=layout, delay=2, leave=False, disable=None, **bar_size()
    ) as bar:
        stages: set[str] = set()

        def show(stage: str, share: float) -> None:
            if not bar.disable:
                bar.set_description(stage, refresh=False)
                bar.update(max(min(share, 1.0) - bar.n, 0))
            elif stages and stage not in stages:  # work in one stage stays silent
                print(f"{share:4.0%} {stage}", file=sys.stderr, flush=True)
            stages.add(stage)

        yield show


def _failure_columns(result: "Design | Trial") -> dict[str, Any]:
    if result.failure_interval is None:
        return {"failure": result.failure}
    low, high = result.failure_interval.T
    return {"failure": result.failure, "from": low, "to": high}


def _figure(result: "Design | Trial", name: str, units: str = "", digits: int = 4) -> str:
    value, interval = getattr(result, name), getattr(result, f"{name}_interval")
    if interval is None:
        return f"{value:.6g}{units}"
    return f"{value:.{digits}g}{units}  ({interval[0]:.{digits}g} to {interval[1]:.{digits}g})"


def _policy_table(policy: "Policy | None") -> str:
    from tabulate import tabulate

    if policy is None:
        return ""
    rows: list[tuple[Any, ...]] = []
    for k, (thresholds, rho) in enumerate(zip(policy.thresholds, policy.rho, strict=True)):
        symbols = [policy.symbols[k]] if policy.symbols else []
        rows += zip(
            [k + 1] * len(rho), (0, *thresholds[:-1]), thresholds, *symbols, rho, strict=True
        )
    heads = ["attempt", "missing above", "up to", *["symbols"] * bool(policy.symbols)]
    table = tabulate(rows, [*heads, "rho (symbols/bit)"], floatfmt=".6g")
    return f"\n\nPolicy: the missing share of the packet chooses the length; 0 gives up.\n\n{table}"


def _page(title: str, columns: Mapping[str, Any], metrics: Mapping[str, str], digits: int) -> str:
    from tabulate import tabulate

    rows = [(k, *row) for k, row in enumerate(zip(*columns.values(), strict=True), 1)]
    attempts = tabulate(rows, ["attempt", *columns], floatfmt=f".{digits}g")
    summary = tabulate(metrics.items(), tablefmt="plain", disable_numparse=True)
    return f"{title}\n\n{attempts}\n\n{summary}"


def _json(fields: Mapping[str, Any]) -> str:
    def plain(value: Any) -> Any:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list):
            return [plain(item) for item in value]
        return None if value == math.inf else value

    return json.dumps({name: plain(x) for name, x in fields.items()}, indent=2, allow_nan=False)
