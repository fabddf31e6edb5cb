"""Designs, simulations and progress as text for the command line."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InfeasibleError
from harq.parameters.notation import spelling
from harq.parameters.table import DEFAULTS
from harq.pipeline.terminal import bar_size

if TYPE_CHECKING:
    from harq import Design, Policy, Trial
    from harq.parameters.request import Progress

ESTIMATES = ("throughput", "outage", "mean_attempts")
GRANT_FIELDS = ("mcs", "prbs", "tbs", "code_blocks", "base_graph")
DESIGN_FIELDS = (
    *("rho", "rho_normalized", "rate", "failure", "failure_error", "late"),
    *("throughput", "throughput_error", "outage", "mean_attempts", "residual_throughput"),
    *("accurate", "symbols", "rounding_loss", "packets", "failure_interval", "late_interval"),
    *(f"{name}_interval" for name in ESTIMATES),
    *("feedback_bits", *GRANT_FIELDS, "versions"),
)
#: The title always has these parameters, or has them in words.
IN_WORDS = ("snr_db", "m", "rice_k", "modulation", "packet_bits")


def design_json(design: "Design") -> str:
    """Every field of a design and of its link. What is infinite or absent is null."""
    link, grant = design.link, design.grant
    fields: dict[str, Any] = {"scheme": design.scheme, "combining": design.combining}
    fields |= {"K": len(design.rho), **link.parameters}
    if link.model:
        fields |= {"model": link.model.text, "model_parameters": link.model.arguments}
    fields |= {"fading_log": _log(design), "capacity": design.capacity, "feasible": True}
    fields |= {name: getattr(design, name) for name in DESIGN_FIELDS}
    fields |= {
        "payload_bytes": grant and grant.payload_bytes,
        "mcs_fields": grant and grant.mcs_fields,
    }
    return _json(fields | {"policy": dataclasses.asdict(design.policy) if design.policy else None})


def infeasible_json(error: InfeasibleError) -> str:
    """The limits that cannot be met together."""
    return _json({"feasible": False, "limits": error.limits, "reason": str(error)})


def design_table(design: "Design") -> str:
    """A design's attempts, then its metrics."""
    link, grant, digits = design.link, design.grant, 4 if design.packets else 6
    metrics = {"throughput": _figure(design, "throughput", " bits/symbol")}
    if not (link.model or grant):
        metrics["capacity"] = f"{design.capacity:.6g} bits/symbol"
        metrics["residual throughput"] = (
            f"{design.residual_throughput:.{3 if design.packets else 6}g}"
        )
    metrics |= {
        "outage": _figure(design, "outage"),
        "mean attempts": _figure(design, "mean_attempts"),
    }
    if design.packets:
        metrics["sampling"] = f"{design.packets:,} packets decoded; 95% intervals"
    elif not link.model:
        outage_error = link.protocol.outage(design.failure_error)
        metrics["estimated error"] = (
            f"{design.throughput_error:.0e} in throughput, {outage_error:.0e} in outage"
            + ": TARGET MISSED" * (not design.accurate)
        )
    elif design.scheme:
        metrics["search"] = "the best of a multi-start, not a proven optimum"
    if log := _log(design):
        metrics["fading"] = (
            f"{log['samples']:,} samples and {log['gaps']:,} gaps; their mean of "
            f"{log['mean_db']:.4g} dB is scaled to {design.channel.snr_db:g} dB"
        )
    if design.rounding_loss is not None:
        metrics["cost of rounding"] = f"{100 * design.rounding_loss:.2g}% of the throughput"
    columns = _plan_columns(design) | _failure_columns(design)
    return _page(_title(design), columns, metrics, digits) + _policy_table(design.policy)


def _log(design: "Design") -> dict[str, float] | None:
    """What was read, if the fading is a user's samples."""
    own = getattr(design.channel, "fading", None)
    if not own or own.samples is None:
        return None
    mean_db = 10 * math.log10((10 ** (own.samples / 10)).mean())
    return {"samples": len(own.samples), "gaps": own.gaps, "mean_db": mean_db}


def _title(design: "Design") -> str:
    link, channel, grant = design.link, design.channel, design.grant
    title = f"{design.scheme or design.combining} "
    if link.model:
        title += f"on the model {link.model}"
    else:
        title += f"at {channel.snr_db:g} dB"
        title += f", m = {channel.m:g}" * (channel.multipath == "flat" and not channel.fading)
        title += f", Rice factor {channel.rice_k:g}" * (channel.rice_k > 0)
        title += f", {channel.modulation}" * (not grant)
    said = (*IN_WORDS, "code", "mcs_table") if grant else IN_WORDS
    for name, value in link.parameters.items():
        if name not in said and value != DEFAULTS[name]:
            title += f", {name} = {spelling(value)}"
    if design.feedback_bits:
        title += f", feedback_bits = {spelling(design.feedback_bits)}"
    if grant:
        blocks = f"{design.code_blocks} code block{'s' * (design.code_blocks != 1)}"
        payload = f" for {grant.payload_bytes} bytes" if grant.payload_bytes else ""
        title += (
            f"\nMCS {grant.mcs} of table {grant.mcs_table} ({grant.modulation}, code rate "
            f"{grant.scheme.rate:.3f}): TBS {grant.tbs} bits{payload}, {blocks} on base graph "
            f"{design.base_graph}"
        )
    return title


def _plan_columns(design: "Design") -> dict[str, Any]:
    if design.grant:
        return {"PRBs": design.prbs, "MCS field": design.grant.mcs_fields, "RV": design.versions}
    if design.policy:
        return {"mean rho (symbols/bit)": design.rho}
    whole = {} if design.symbols is None else {"symbols": design.symbols}
    return whole | {"rho (symbols/bit)": design.rho, "rate (bits/symbol)": design.rate}


def trial_json(trial: "Trial") -> str:
    """Every field of a simulation."""
    return _json(dataclasses.asdict(trial))


def trial_table(trial: "Trial") -> str:
    """A simulation's estimates, each with its interval."""
    columns = {"rho (symbols/bit)": trial.rho} | _failure_columns(trial)
    metrics = {name.replace("_", " "): _figure(trial, name, digits=6) for name in ESTIMATES}
    title = f"{trial.packets:,} packets, with {100 * trial.confidence:g}% confidence intervals"
    return _page(title, columns, metrics, digits=6)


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
    columns: dict[str, Any] = {"failure": result.failure}
    if result.failure_interval is not None:
        columns["from"], columns["to"] = result.failure_interval.T
    if result.late is not None and (result.late != result.failure).any():  # NACKs are missed
        columns["not delivered"] = result.late
    return columns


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
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        if isinstance(value, Mapping):
            return {name: plain(item) for name, item in value.items()}
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(fields), indent=2, default=str)
