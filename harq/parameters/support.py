"""What works with what: the refusals, the default schemes, and what a point ignores.

Everything here reads *axes*, which map parameters to their values. A grid has every combination
of them, and a single design has one value on each. A parameter left out is at its default.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from harq.parameters.errors import InputError, Range
from harq.parameters.notation import spelling
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import DEFAULTS, MODULATION_BITS, PARAMETERS

Axes = Mapping[str, Sequence[Any]]

#: The parameters that count symbols, or need them counted.
NEED_PACKET_BITS = ("granularity", "control_symbols", "max_symbols", "code")
#: The ranges that the 5G code narrows.
NR_RANGES = {
    "packet_bits": Range(12, 8448, whole=True),
    "K": Range(1, 8, whole=True),
    # A smaller probability cannot be confirmed by decoding in minutes.
    "max_outage": Range(1e-5, 1),
    "max_first_failure": Range(1e-5, 1),
}
#: TS 38.214, section 5.1.3, lets a receiver skip a first attempt with a higher code rate.
HIGHEST_CODE_RATE = 0.95
#: The exact models resolve a correlation up to this, and exactly 1.
HIGHEST_CORRELATION = 0.999


def check_support(values: Mapping[str, Any], *, exact: bool = True) -> None:
    """Refuse a single design's parameters if they do not work together."""
    axes = {name: [value] for name, value in values.items()}
    if reasons := list(refusals(axes, exact=exact)):
        raise InputError("\n".join(reasons))


def refusals(axes: Axes, *, exact: bool = True) -> Iterator[str]:
    """Why these values cannot be combined. Without ``exact`` they are only to be simulated."""
    used = _departures(axes)
    values = {name: axes.get(name, [default]) for name, default in DEFAULTS.items()}
    for scheme in (SCHEMES[name] for name in axes.get("scheme", ())):
        for name, reason in scheme.unsupported.items():
            if name in used:
                able = ", ".join(s.name for s in SCHEMES.values() if name not in s.unsupported)
                yield f"{used[name]} is not allowed for {scheme.name}: {reason}. Use one of {able}"
        yield from _outside(axes, scheme.ranges, scheme.name)
    if "scheme" in axes and max(values["missed_nack"]) + max(values["missed_ack"]) > 1:
        yield "missed_nack + missed_ack must be at most 1: such feedback means its own opposite"
    if math.inf in values["packet_bits"]:
        for name in NEED_PACKET_BITS:
            if name in used:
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
    elif "rv" in used:
        yield f"{used['rv']} needs code = nr-ldpc: an ideal code has no redundancy versions"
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


def default_schemes(axes: Axes) -> tuple[str, ...]:
    """The schemes of a grid that names none: the default ones that work with its parameters."""
    used = _departures(axes).keys()
    return tuple(s.name for s in SCHEMES.values() if s.default and not used & s.unsupported.keys())


def ignored(scheme: str, code: str) -> dict[str, Any]:
    """The parameters that make no difference to such a design, at their defaults."""
    chosen = SCHEMES[scheme]
    matters = {"feedback_bits": chosen.adaptive, "rv": code != "ideal" and chosen.combining == "ir"}
    return {name: DEFAULTS[name] for name in matters if not matters[name]}


def _departures(axes: Axes) -> dict[str, str]:
    """For each parameter that leaves its default, ``name = value`` for its first such value."""
    return {
        name: f"{name} = {spelling(value)}"
        for name, values in axes.items()
        for value in reversed(values)
        if value != DEFAULTS[name]
    }


def _outside(axes: Axes, ranges: Mapping[str, Range], owner: str) -> Iterator[str]:
    for name, allowed in ranges.items():
        for value in axes.get(name, ()):
            try:
                if value != DEFAULTS[name]:
                    allowed.check(name, value)
            except InputError as error:
                yield f"{error} for {owner}"
