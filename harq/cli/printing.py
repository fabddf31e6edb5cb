"""Designs, simulations and progress as text for the command line."""

import dataclasses
import decimal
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
    from harq.link.link import Link
    from harq.parameters.request import Progress
    from harq.simulation.practice import Gain

ESTIMATES = ("throughput", "outage", "mean_attempts")
#: The JSON of every result has these, as null if its plan does not.
PLAN_FIELDS = (
    *("mcs", "prbs", "tbs", "code_blocks", "base_graph"),
    *("target_bler", "retx_sizes", "target_reached", "mcs_share"),
)
DESIGN_FIELDS = (
    *("rho", "rho_normalized", "rate", "failure", "failure_error", "late"),
    *("throughput", "throughput_error", "outage", "mean_attempts", "residual_throughput"),
    *("accurate", "symbols", "rounding_loss", "packets", "failure_interval", "late_interval"),
    *(f"{name}_interval" for name in ESTIMATES),
    *("feedback_bits", "versions"),
)
ROUNDINGS = {"rho (symbols/bit)": decimal.ROUND_CEILING, "rate (bits/symbol)": decimal.ROUND_FLOOR}
#: The title always has these parameters, or has them in words.
IN_WORDS = ("snr_db", "m", "rice_k", "modulation", "packet_bits")


def design_json(design: "Design", gain: "Gain | None" = None) -> str:
    """Every field of a design and of its link. What is infinite or absent is null."""
    fields = {"scheme": design.scheme} | _played(design, design.combining, design.link)
    fields |= {"fading_log": _log(design), "capacity": design.capacity, "feasible": True}
    if gain:
        fields |= {"gain_over_practice": gain.value, "gain_over_practice_interval": gain.interval}
    return _json(fields | {name: getattr(design, name) for name in DESIGN_FIELDS})


def trial_json(trial: "Trial", combining: str, link: Mapping[str, Any]) -> str:
    """Every field of a simulation, and of the ``link`` that these arguments gave it."""
    from harq.link.link import Link

    figures = {field.name: getattr(trial, field.name) for field in dataclasses.fields(trial)}
    del figures["plan"]
    return _json(_played(trial, combining, Link(**link)) | figures)


def _played(result: "Design | Trial", combining: str, link: "Link") -> dict[str, Any]:
    """The fields that say what was played, and on which link. ``--design`` reads them back."""
    plan = result.plan
    assert plan
    fields = {"combining": combining, "K": len(plan.rho), **link.parameters, **plan.implied}
    if link.model:
        fields |= {"model": link.model.text, "model_parameters": link.model.arguments}
    fields |= {"payload_bytes": None, "mcs_fields": getattr(plan, "mcs_fields", None)}
    fields |= {name: getattr(result, name) for name in PLAN_FIELDS} | plan.written
    policy = plan.fields.get("policy")
    return fields | {"policy": policy and dataclasses.asdict(policy)}


def infeasible_json(error: InfeasibleError) -> str:
    """The limits that cannot be met together."""
    return _json({"feasible": False, "limits": error.limits, "reason": str(error)})


def design_table(design: "Design", gain: "Gain | None" = None) -> str:
    """A design's attempts, then its metrics."""
    link, digits = design.link, 4 if design.packets else 6
    metrics = {"throughput": _figure(design, "throughput", " bits/symbol")}
    if not (link.model or design.plan.heading):
        metrics["capacity"] = f"{design.capacity:.6g} bits/symbol"
        metrics["residual throughput"] = (
            f"{design.residual_throughput:.{3 if design.packets else 6}g}"
        )
    metrics |= {
        "outage": _figure(design, "outage"),
        "mean attempts": _figure(design, "mean_attempts"),
    }
    if gain:
        low, high = gain.interval
        metrics["gain over practice"] = (
            f"{gain.value:+.1%}  ({low:+.1%} to {high:+.1%}); practice aims at 10%, with sizes of 1"
        )
    metrics |= _loop_metrics(design)
    if design.packets:
        metrics["sampling"] = f"{design.packets:,} packets decoded; 95% intervals"
    elif not link.model:
        metrics["estimated error"] = (
            f"{design.throughput_error:.0e} in throughput, {_outage_error(design):.0e} in outage"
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
    columns = design.plan.columns(design.versions) | _failure_columns(design, digits)
    return _page(_title(design), columns, metrics, digits) + _policy_table(design.policy)


def _loop_metrics(result: "Design | Trial") -> dict[str, str]:
    """What a rule's outer loop did; nothing for any other plan."""
    if result.mcs_share is None:
        return {}
    shares = [f"{n}: {share:.0%}" for n, share in enumerate(result.mcs_share) if share > 0.005]
    missed = "" if result.target_reached else ", so the TARGET IS NOT REACHED"
    return {
        "first BLER": f"{result.failure[0]:.1%}{missed}",
        "share of each MCS": ",\n".join(
            ", ".join(shares[n : n + 8]) for n in range(0, len(shares), 8)
        ),
    }


def _log(design: "Design") -> dict[str, float] | None:
    """What was read, if the fading is a user's samples."""
    own = getattr(design.channel, "fading", None)
    if not own or own.samples is None:
        return None
    mean_db = 10 * math.log10((10 ** (own.samples / 10)).mean())
    return {"samples": len(own.samples), "gaps": own.gaps, "mean_db": mean_db}


def _title(design: "Design") -> str:
    link, channel, plan = design.link, design.channel, design.plan
    title = f"{design.scheme or design.combining} "
    if link.model:
        title += f"on the model {link.model}"
    else:
        title += f"at {channel.snr_db:g} dB"
        title += f", m = {channel.m:g}" * (channel.multipath == "flat" and not channel.fading)
        title += f", Rice factor {channel.rice_k:g}" * (channel.rice_k > 0)
        title += f", {channel.modulation}" * (not plan.heading)
    said = (*IN_WORDS, "code", "mcs_table") if plan.heading else IN_WORDS
    carrier = {name: x for name, x in plan.written.items() if name in ("max_prbs", "rbg_size")}
    for name, value in (link.parameters | carrier).items():
        if name not in said and value != DEFAULTS[name]:
            title += f", {name} = {spelling(value)}"
    if design.feedback_bits:
        title += f", feedback_bits = {spelling(design.feedback_bits)}"
    return f"{title}\n{plan.heading}".strip()


def trial_table(trial: "Trial") -> str:
    """A simulation's estimates, each with its interval."""
    sizes = trial.plan.columns(None) if trial.plan and trial.prbs else {}
    columns = {name: x for name, x in sizes.items() if x} or {"rho (symbols/bit)": trial.rho}
    columns |= _failure_columns(trial, 6)
    metrics = {name.replace("_", " "): _figure(trial, name, digits=6) for name in ESTIMATES}
    metrics |= _loop_metrics(trial)
    title = f"{trial.packets:,} packets, with {100 * trial.confidence:g}% confidence intervals"
    title = f"{title}\n{trial.plan.heading if trial.plan else ''}".strip()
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


def _failure_columns(result: "Design | Trial", digits: int) -> dict[str, Any]:
    def shown(values: Any, interval: Any) -> Any:
        highs = values + result.failure_error if interval is None else interval[:, 1]
        bounds = [*map(_bound, values, highs)]
        if not any(bounds):
            return values
        return [bound or f"{x:.{digits}g}" for bound, x in zip(bounds, values, strict=True)]

    columns = {"failure": shown(result.failure, result.failure_interval)}
    if result.failure_interval is not None:
        low, high = result.failure_interval.T
        bounded = [*map(_bound, result.failure, high)]
        columns["from"] = [0.0 if bound else x for bound, x in zip(bounded, low, strict=True)]
        columns["to"] = high
    if result.late is not None and (result.late != result.failure).any():  # NACKs are missed
        columns["not delivered"] = shown(result.late, result.late_interval)
    return columns


def _figure(result: "Design | Trial", name: str, units: str = "", digits: int = 4) -> str:
    value, interval = getattr(result, name), getattr(result, f"{name}_interval")
    if name == "outage":
        high = interval[1] if interval else value + _outage_error(result)
        if bound := _bound(value, high):
            return bound
    if interval is None:
        return f"{value:.6g}{units}"
    return f"{value:.{digits}g}{units}  ({interval[0]:.{digits}g} to {interval[1]:.{digits}g})"


def _bound(value: float, high: float) -> str:
    """The text for a probability of which only the upper bound is known; otherwise nothing."""
    from harq.link.performance import only_bounded

    return f"below {high:.3g}" if only_bounded(value, high) else ""


def _outage_error(design: Any) -> float:
    return float(design.link.protocol.outage(design.failure_error))


def _policy_table(policy: "Policy | None") -> str:
    from tabulate import tabulate

    if policy is None:
        return ""
    rows: list[tuple[Any, ...]] = []
    for k, (thresholds, rho) in enumerate(zip(policy.thresholds, policy.rho, strict=True)):
        symbols = [policy.symbols[k]] if policy.symbols else []
        rho = _rounded("rho (symbols/bit)", rho, 6)
        rows += zip(
            [k + 1] * len(rho), (0, *thresholds[:-1]), thresholds, *symbols, rho, strict=True
        )
    heads = ["attempt", "missing above", "up to", *["symbols"] * bool(policy.symbols)]
    table = tabulate(rows, [*heads, "rho (symbols/bit)"], floatfmt=".6g")
    return f"\n\nPolicy: the missing share of the packet chooses the length; 0 gives up.\n\n{table}"


def _rounded(column: str, values: Any, digits: int) -> Any:
    """Lengths rounded up and rates down, so that a printed design fails no more often."""
    if column not in ROUNDINGS:
        return values
    rounded = decimal.Context(digits, ROUNDINGS[column]).create_decimal
    return [float(rounded(f"{value:.12g}")) for value in values]


def _page(title: str, columns: Mapping[str, Any], metrics: Mapping[str, str], digits: int) -> str:
    from tabulate import tabulate

    cells = (_rounded(name, values, digits) for name, values in columns.items())
    rows = [(k, *row) for k, row in enumerate(zip(*cells, strict=True), 1)]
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
