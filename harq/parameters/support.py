"""What works with what: the refusals, the default schemes, and what a point ignores.

Everything here reads *axes*, which map parameters to their values. A grid has every combination
of them, and a single design has one value on each. A parameter left out is at its default.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, Protocol

from harq.parameters.errors import InputError, Range
from harq.parameters.notation import spelling
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, MODULATION_BITS, PARAMETERS, names

Axes = Mapping[str, Sequence[Any]]


class Model(Protocol):
    """A user's model, as far as the refusals need it."""

    @property
    def text(self) -> str: ...

    @property
    def parameters(self) -> Collection[str]: ...


#: The parameters that count symbols, or need them counted.
NEED_PACKET_BITS = ("granularity", "control_symbols", "max_symbols", "code")
#: The parameters of the real code, each with what an ideal one lacks.
NEED_CODE = {"rv": "redundancy versions", "decoder": "decoder", "iterations": "decoder"}
#: The parameters of a grant, and those whose place a grant takes.
NEED_GRANT = (
    *("payload_bytes", "first_prbs", "max_prbs", "prb_symbols", "multipath"),
    *("doppler_hz", "round_trip_ms", "layers", "lbrm_layers", "rbg_size", "cqi_period_ms"),
)
#: The parameters of a scheduler with channel reports. The first one turns it on.
REPORTS = ("cqi_period_ms", "cqi_delay_ms", "cqi_error_db", "olla_step_db")
SET_BY_GRANT = {
    "modulation": "the MCS sets the modulation",
    "packet_bits": "the MCS and the PRBs set the block size; a search takes payload_bytes",
    "granularity": "attempts are whole PRBs; for groups of them, give rbg_size",
    "max_symbols": "the limit is max_prbs",
    "first_rate": "the search chooses the MCS; first_prbs sets the size of the first attempt",
}
#: The parameters that describe the fading in their own way, and those that cannot join them.
OWN_LAWS = {
    "fading": ("m", "rice_k", "correlation", "antennas", "multipath", "doppler_hz"),
    "multipath": ("m", "rice_k"),
}
#: The ranges that the 5G code narrows.
NR_RANGES = {
    "packet_bits": Range(12, 8448, whole=True),
    "K": Range(1, 8, whole=True),
    # A smaller probability cannot be confirmed by decoding in minutes.
    **dict.fromkeys(("max_outage", "max_first_failure", "max_late"), Range(1e-5, 1)),
}
#: A rule's losses come in bursts, so a smaller probability would take hours to confirm.
RULE_RANGES = dict.fromkeys(("max_outage", "max_first_failure", "max_late"), Range(1e-3, 1))
#: TS 38.214, section 5.1.3, lets a receiver skip a first attempt with a higher code rate.
HIGHEST_CODE_RATE = 0.95
#: The exact models resolve a correlation up to this, and exactly 1.
HIGHEST_CORRELATION = 0.999
#: Chosen: samples support a limit if its relative variance is below one over this.
EVENTS = 10


def check_support(
    values: Mapping[str, Any], model: Model | None = None, *, exact: bool = True
) -> None:
    """Refuse a single design's parameters if they do not work together."""
    axes = {name: [value] for name, value in values.items() if name in PARAMETERS}
    if reasons := list(refusals(axes, model, exact=exact)):
        raise InputError("\n".join(reasons))


def refusals(axes: Axes, model: Model | None = None, *, exact: bool = True) -> Iterator[str]:
    """Why these values cannot be combined. Without ``exact`` they are only to be simulated."""
    if model:
        yield from _of_model(axes, model)
        axes = {name: axes[name] for name in axes if name not in names("channel", "code")}
    used = _departures(axes)
    values = {name: axes.get(name, [default]) for name, default in DEFAULTS.items()}
    for scheme in (SCHEMES[name] for name in axes.get("scheme", ())):
        for name, reason in scheme.unsupported.items():
            if name in used:
                able = ", ".join(s.name for s in SCHEMES.values() if name not in s.unsupported)
                yield f"{used[name]} is not allowed for {scheme.name}: {reason}. Use one of {able}"
        yield from _outside(axes, scheme.ranges, scheme.name)
    if max(values["missed_nack"]) + max(values["missed_ack"]) > 1:
        yield "missed_nack + missed_ack must be at most 1: such feedback means its own opposite"
    if "max_late" in used and math.inf in values["deadline"]:
        yield f"{used['max_late']} needs deadline, the attempts within which a packet is in time"
    if "deadline" in used and "max_late" not in used:
        yield f"{used['deadline']} needs max_late, the share of packets that may miss it"
    yield from clashing_laws(axes)
    yield from _of_reports(axes, values, used)
    yield from _too_few_samples(values) if "K" in axes else ()
    if "mcs_table" in used:
        yield from _of_grant(axes, values, used)
    if math.inf in values["mcs_table"]:
        yield from _without_grant(axes, values, used, exact)


def clashing_laws(axes: Axes) -> Iterator[str]:
    """Why these values do not describe one law of the fading."""
    used = _departures(axes)
    for name, others in OWN_LAWS.items():
        for other in (other for other in others if name in used and other in used):
            yield f"{used[other]} is not allowed with {used[name]}, which sets the fading itself"
    if "doppler_hz" in used and "correlation" in used:
        yield (
            f"{used['correlation']} is not allowed with {used['doppler_hz']}: the Doppler shift "
            "and round_trip_ms set the correlation. Give one or the other"
        )
    for m in axes.get("m", ()) if "doppler_hz" in used else ():
        if m < math.inf and m % 1:
            yield (
                f"m = {spelling(m)} is not allowed with {used['doppler_hz']}: the Doppler spectrum "
                "is that of complex Gaussian gains, of which a whole m has that many"
            )


def _of_model(axes: Axes, model: Model) -> Iterator[str]:
    for name, text in _departures(axes).items():
        if name in names("channel", "code") and name not in model.parameters:
            yield (
                f"{text} is not allowed with the model {model.text}, which stands for the channel "
                f"and the code, and has no parameter {name}"
            )
    able = [scheme.name for scheme in SCHEMES.values() if scheme.takes_own_model]
    for name in (name for name in axes.get("scheme", ()) if name not in able):
        yield (
            f"scheme = {name} is not allowed with the model {model.text}: it needs the law of the "
            f"information, not only failures. Use one of {', '.join(able)}"
        )


def _of_grant(axes: Axes, values: Axes, used: Mapping[str, str]) -> Iterator[str]:
    for name, reason in SET_BY_GRANT.items():
        if name in used:
            yield f"{used[name]} is not allowed with {used['mcs_table']}: {reason}"
    yield from _outside(axes, NR_RANGES, "a grant")
    sizes = product(values["payload_bytes"], values["first_prbs"])
    if axes.get("scheme") and any(size.count(math.inf) != 1 for size in sizes):
        yield f"a search with {used['mcs_table']} needs exactly one of payload_bytes and first_prbs"
    if math.inf > (first := max(values["first_prbs"])) > (most := min(values["max_prbs"])):
        yield f"first_prbs = {first} is not allowed with max_prbs = {most}: raise max_prbs"
    if (layers := max(values["layers"])) > (antennas := min(values["antennas"])):
        yield (
            f"layers = {layers} is not allowed with antennas = {antennas}: the receiver needs an "
            "antenna for each layer"
        )
    for name in (name for name in ("m", "fading") if name in used and "layers" in used):
        yield (
            f"{used[name]} is not allowed with {used['layers']}: layers need the complex gain of "
            "each pair of antennas, and not only the law of the SNR"
        )
    if "round_trip_ms" in used and "doppler_hz" not in used:
        yield f"{used['round_trip_ms']} needs doppler_hz: without it, time changes nothing"


def _of_reports(axes: Axes, values: Axes, used: Mapping[str, str]) -> Iterator[str]:
    if "cqi_period_ms" not in used:
        for name in (name for name in REPORTS if name in used):
            yield f"{used[name]} needs cqi_period_ms: without it, the sender gets no reports"
        return
    if math.inf in values["doppler_hz"]:
        yield (
            f"{used['cqi_period_ms']} needs doppler_hz, which says how quickly a report grows stale"
            + " (in place of correlation)" * ("correlation" in used)
        )
    if axes.get("scheme"):
        yield from _outside(axes, RULE_RANGES, "a rule")


def _without_grant(axes: Axes, values: Axes, used: Mapping[str, str], exact: bool) -> Iterator[str]:
    for name in (name for name in NEED_GRANT if name in used):
        yield (
            f"{used[name]} needs a 5G grant: give mcs_table and one of payload_bytes and "
            "first_prbs to find one"
            + ", or mcs and prbs to play one"
            * ("cqi_period_ms" not in used)
        )
    if math.inf in values["packet_bits"]:
        for name in (name for name in NEED_PACKET_BITS if name in used):
            yield f"{used[name]} needs packet_bits, the size of a packet"
    if "code" in used:
        if "gaussian" in values["modulation"]:
            yield f"{used['code']} needs a modulation like qpsk: it cannot send gaussian symbols"
        yield from _outside(axes, NR_RANGES, used["code"])
        for modulation, rate in product(values["modulation"], values["first_rate"]):
            if HIGHEST_CODE_RATE < rate / MODULATION_BITS[modulation] < math.inf:
                yield (
                    f"first_rate = {spelling(rate)} is not allowed for {used['code']} with "
                    f"{modulation}: the first code rate must be at most {HIGHEST_CODE_RATE}"
                )
    else:
        for name in (name for name in NEED_CODE if name in used):
            yield f"{used[name]} needs code = nr-ldpc: an ideal code has no {NEED_CODE[name]}"
    if "ideal" in values["code"]:
        if math.inf in values["m"]:
            fading = PARAMETERS["m"].allowed
            yield f"m = inf (no fading) needs code = nr-ldpc: for an ideal code it must be {fading}"
        for value in values["correlation"]:
            if exact and HIGHEST_CORRELATION < value < 1:
                yield (
                    f"correlation = {value} is not allowed: the exact model takes 0 to "
                    f"{HIGHEST_CORRELATION}, and exactly 1"
                )


def _too_few_samples(values: Axes) -> Iterator[str]:
    """The limits that rest on a tail of which the samples have seen too little.

    A probability P after k attempts needs each of them in a tail of about p = P^(1/k). From n
    samples, it then has the relative variance k²·(1 − p)/(n·p). A missed NACK loses a packet after
    one attempt, so the first failure must be known down to P/missed_nack.
    """
    sizes, lost = values["K"], max(values["missed_nack"])
    in_time = [min(pair) for pair in product(sizes, values["deadline"])]
    attempts = {"max_outage": sizes, "max_first_failure": [1], "max_late": in_time}
    for law, name in product(values["fading"], attempts):
        if (samples := getattr(law, "samples", None)) is not None:
            limit = min(values[name])
            variance = max(k**2 * (limit ** (-1 / k) - 1) for k in attempts[name])
            needed = math.ceil(EVENTS * max(variance, lost / limit - 1))
            if needed > len(samples):
                yield (
                    f"{name} = {spelling(limit)} is not allowed with fading = {law}: its "
                    f"{len(samples):,} samples are too few to support it, and {needed:,} are "
                    "needed. Relax the limit, or fit a law to them"
                )


def default_schemes(axes: Axes, model: Model | None = None) -> tuple[str, ...]:
    """The schemes of a grid that names none: the default ones that work with its parameters."""
    used = _departures(axes).keys() - (names("channel", "code") if model else ())
    return tuple(s.name for s in SCHEMES.values() if s.default and not used & s.unsupported.keys())


def normalised(values: Mapping[str, Any]) -> dict[str, Any]:
    """The one set of values that stands for all those that give the same result as these."""
    given = {**DEFAULTS, **values}
    implied = {"code": "nr-ldpc"} if given["mcs_table"] < math.inf else {}
    idle = ["deadline"] * (given["max_late"] == 1)
    if given["cqi_period_ms"] == math.inf:  # a rule counts slots, even on a flat channel
        idle += [*REPORTS, *["subcarrier_spacing"] * (given["multipath"] == "flat")]
    idle += ["round_trip_ms"] * (given["doppler_hz"] == math.inf)
    by_scheme = ignored(given["scheme"], (given | implied)["code"])
    return {**values, **implied, **by_scheme, **{name: DEFAULTS[name] for name in idle}}


def ignored(scheme: str, code: str) -> dict[str, Any]:
    """The parameters that make no difference to this scheme on this code, at their defaults."""
    chosen = SCHEMES.get(scheme)  # None for given lengths
    matters = dict.fromkeys(NEED_CODE, code != "ideal")
    matters["rv"] &= not chosen or chosen.combining == "ir"
    matters["feedback_bits"] = bool(chosen and chosen.adaptive)
    return {name: DEFAULTS[name] for name in matters if not matters[name]}


def _departures(axes: Axes) -> dict[str, str]:
    """For each parameter that leaves its default, ``name = value`` for its first such value."""
    return {
        name: f"{name} = {spelling(value)}"
        for name, values in axes.items()
        for value in reversed(values)
        if name in DEFAULTS and value != DEFAULTS[name]
    }


def _outside(axes: Axes, ranges: Mapping[str, Range], owner: str) -> Iterator[str]:
    for name, allowed in ranges.items():
        for value in axes.get(name, ()):
            try:
                if value != DEFAULTS[name]:
                    allowed.check(name, value)
            except InputError as error:
                yield f"{error} for {owner}"
