"""The table of parameters.

The grid, a point and its path, the command's options and the dataset's coordinates all derive
from it. It imports nothing heavy, so help and refusals are quick.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from harq.parameters import notation
from harq.parameters.errors import InputError, Range, check_choice, scalar
from harq.parameters.notation import (
    DECIBELS,
    DECIBELS_TO_LINEAR,
    HERTZ,
    KILOHERTZ,
    MILLISECONDS,
    PERCENT,
    Suffix,
)
from harq.parameters.own_fading import own_fading
from harq.parameters.schemes import SCHEMES

#: Where a parameter goes in Python: to Channel, Feedback or NrLdpc, or straight to the functions.
#: Only a search has a use for the last two.
Group = Literal["channel", "feedback", "code", "packet", "limits", "search"]

_NONE = ("none", "null", "~")
_INFINITY = ("inf", ".inf", "infinity", "∞")


@dataclass(frozen=True)
class Choices:
    """A name from a list. ``aliases`` maps other spellings to theirs."""

    names: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"one of {', '.join(self.names)}"

    def check(self, name: str, value: object) -> str:
        """The choice that ``value`` spells."""
        if isinstance(value, str) and value in self.names:
            return str(value)
        try:
            return self.aliases[check_choice(name, value, self.aliases)]
        except InputError:
            return check_choice(name, value, self.names)


class Versions:
    """A sequence of redundancy versions."""

    check = staticmethod(notation.versions)

    def __str__(self) -> str:
        return "versions from 0 to 3, as in 0-2-3-1"


class Laws:
    """A user's own law of the SNR."""

    check = staticmethod(own_fading)

    def __str__(self) -> str:
        return "a law of scipy.stats, as in lognorm(s=0.9), or a log, as in drive.csv:sinr_db"


@dataclass(frozen=True)
class Parameter:
    """One row of the table.

    Attributes
    ----------
    allowed
        Its type and range.
    default
        The paper's model. None if a single design needs it to be given.
    long_name, units
        As in the dataset. A symbol is a plain count, so bits per symbol is ``bit``.
    sweep
        The values of a grid that leaves it out. Only these parameters are always dimensions.
    optional
        Whether the default means "none", and may be written so.
    infinite
        Whether inf is allowed beside the range.
    suffix
        A unit that may be typed after the number.
    """

    name: str
    group: Group
    allowed: Range | Choices | Versions | Laws
    default: Any
    long_name: str
    _: KW_ONLY
    units: str = "1"
    sweep: tuple[Any, ...] = ()
    optional: bool = False
    infinite: bool = False
    suffix: Suffix | None = None

    @property
    def option(self) -> str:
        """Its option on the command line."""
        return "--" + self.name.replace("_", "-")

    @property
    def values(self) -> str:
        """What is allowed, in words."""
        return f"{self.allowed}{', or none' if self.optional else ', or inf' * self.infinite}"

    @property
    def label(self) -> str:
        """What it means, to begin a sentence or to name an axis."""
        return self.long_name[0].upper() + self.long_name[1:]

    def text(self, value: object) -> str:
        """A value as a user would write it."""
        return "none" if self.optional and value == self.default else notation.spelling(value)

    def check(self, value: object) -> Any:
        """A Python argument in its proper type and spelling, or an error that names it.

        Text is read where it says more than a number can, as ``"6 dB"`` and ``"0.1%"`` do.
        """
        if value is not None and type(value) is type(self.default) and value == self.default:
            return self.default  # most values are, in every call
        value = scalar(value)
        text = notation.plain(value) if isinstance(value, str) else ""
        if self.optional and (value is None or text in _NONE):
            return self.default
        if not isinstance(self.allowed, Range):
            return self.allowed.check(self.name, value)
        if text in _INFINITY:
            value = math.inf
        elif self.suffix and text.endswith(self.suffix[0]):
            value = notation.number(self.name, value, self.suffix)
        unlimited = self.infinite or self.default == math.inf
        if unlimited and isinstance(value, Real) and value == math.inf:
            return math.inf
        return self.allowed.check(self.name, value, self.values.removeprefix(str(self.allowed)))

    def read(self, value: object) -> Any:
        """Like :meth:`check`, for what was typed in a configuration or on the command line."""
        numeric = isinstance(self.allowed, Range)
        return self.check(notation.number(self.name, value, self.suffix) if numeric else value)


#: The bits that a symbol holds.
MODULATION_BITS = {"gaussian": math.inf, "bpsk": 1, "qpsk": 2} | {
    f"{2**bits}qam": bits for bits in (4, 6, 8, 10)
}
MOST_ATTEMPTS = 32
_PROBABILITY = Range(0, 1)
_CAP = Range(1e-9, 1)
_SIZE = Range(1, 10**9, whole=True)
#: The widest carrier of TS 38.211 has this many physical resource blocks.
PRBS = Range(1, 275, whole=True)
#: The most indices that an MCS table has for first attempts.
MCS_INDICES = 29
_LAYERS = Range(1, 4, whole=True)
_PROFILES = ("flat", "tdla10", "tdla30", "tdlb100", "tdlc60", "tdlc300", "tdld10", "tdld30")

# The order is that of the dataset's dimensions and of a point's folders: add new rows at the end.
# fmt: off
_TABLE = (
    Parameter("scheme", "search", Choices(tuple(SCHEMES)), None, "rate policy and combining",
              sweep=tuple(name for name, scheme in SCHEMES.items() if scheme.default)),
    Parameter("m", "channel", Range(0.5, 50), 1.0, "Nakagami shape",
              sweep=(0.5, 1.0, 2.0), infinite=True),
    Parameter("snr_db", "channel", Range(-20, 50), None, "mean signal-to-noise ratio Es/N0",
              units="dB", sweep=(0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0), suffix=DECIBELS),
    Parameter("K", "search", Range(1, MOST_ATTEMPTS, whole=True), None,
              "largest number of attempts", sweep=(1, 2, 4)),
    Parameter("modulation", "channel", Choices(tuple(MODULATION_BITS), {"4qam": "qpsk"}),
              "gaussian", "modulation"),
    Parameter("rice_k", "channel", Range(0, 100), 0.0, "linear Rice factor",
              suffix=DECIBELS_TO_LINEAR),
    Parameter("max_outage", "limits", _CAP, 1.0, "largest outage allowed",
              optional=True, suffix=PERCENT),
    Parameter("max_mean_attempts", "limits", Range(1), math.inf,
              "largest mean number of attempts allowed", optional=True),
    Parameter("packet_bits", "packet", _SIZE, math.inf, "bits in a packet, for whole symbols",
              units="bit", optional=True),
    Parameter("granularity", "search", _SIZE, 1, "symbols in a block, of which attempts are made"),
    Parameter("correlation", "channel", _PROBABILITY, 0.0,
              "correlation of the gain from one attempt to the next"),
    Parameter("missed_nack", "feedback", _PROBABILITY, 0.0,
              "probability that a NACK is taken for an ACK", suffix=PERCENT),
    Parameter("missed_ack", "feedback", _PROBABILITY, 0.0,
              "probability that an ACK is taken for a NACK", suffix=PERCENT),
    Parameter("control_symbols", "feedback", Range(0, 10**9), 0.0,
              "symbols that an attempt costs beyond its own"),
    Parameter("max_symbols", "limits", _SIZE, math.inf, "most symbols allowed in one attempt",
              optional=True),
    Parameter("first_rate", "limits", Range(1e-6, 1e3), math.inf,
              "prescribed rate of the first attempt, in bits per symbol",
              units="bit", optional=True),
    Parameter("max_first_failure", "limits", _CAP, 1.0,
              "largest failure allowed for the first attempt", optional=True, suffix=PERCENT),
    Parameter("code", "code", Choices(("ideal", "nr-ldpc")), "ideal", "channel code"),
    Parameter("rv", "code", Versions(), "0-2-3-1", "redundancy versions, repeated as needed"),
    Parameter("feedback_bits", "search", Range(1, 4, whole=True), math.inf,
              "bits of feedback that choose a length", units="bit", infinite=True),
    Parameter("antennas", "channel", Range(1, 8, whole=True), 1,
              "receive antennas, combined by maximal ratio"),
    Parameter("snr_error_db", "channel", Range(0, 6), 0.0,
              "standard deviation of a packet's mean SNR", units="dB", suffix=DECIBELS),
    Parameter("fading", "channel", Laws(), "none", "own law of the SNR", optional=True),
    Parameter("deadline", "limits", Range(1, MOST_ATTEMPTS, whole=True), math.inf,
              "attempts within which a packet is in time", optional=True),
    Parameter("max_late", "limits", _CAP, 1.0, "largest share allowed to miss the deadline",
              optional=True, suffix=PERCENT),
    Parameter("decoder", "code", Choices(("sum-product", "min-sum")), "sum-product",
              "decoder of the 5G code"),
    Parameter("iterations", "code", Range(1, 100, whole=True), 20,
              "most iterations of the decoder"),
    Parameter("mcs_table", "code", Range(1, 4, whole=True), math.inf,
              "MCS table of TS 38.214, for a 5G grant", optional=True),
    Parameter("payload_bytes", "search", Range(1, 10**6, whole=True), math.inf,
              "bytes that a grant must carry", units="byte", optional=True),
    Parameter("first_prbs", "search", PRBS, math.inf, "PRBs of a grant's first attempt",
              optional=True),
    Parameter("max_prbs", "search", PRBS, 273, "PRBs of the carrier, the most in one attempt"),
    Parameter("prb_symbols", "code", Range(1, 168, whole=True), 144,
              "data symbols (resource elements) in one PRB"),
    Parameter("multipath", "channel", Choices(_PROFILES), "flat",
              "multipath profile of TS 38.101-4"),
    Parameter("subcarrier_spacing", "channel", Range(15, 960), 30.0, "subcarrier spacing",
              units="kHz", suffix=KILOHERTZ),
    Parameter("doppler_hz", "channel", Range(0, 10_000), math.inf, "largest Doppler shift",
              units="Hz", optional=True, suffix=HERTZ),
    Parameter("round_trip_ms", "channel", Range(0.01, 1000), 4.0,
              "time from one attempt to the next", units="ms", suffix=MILLISECONDS),
    Parameter("layers", "code", _LAYERS, 1, "spatial layers of a grant"),
    Parameter("lbrm_layers", "code", _LAYERS, math.inf, "layers that size the limited buffer",
              optional=True),
    Parameter("rbg_size", "search", Range(1, 32, whole=True), 1,
              "PRBs in a group, of which allocations are made"),
    Parameter("cqi_period_ms", "feedback", Range(0.01, 1000), math.inf,
              "time between channel reports, for a rule", units="ms", optional=True,
              suffix=MILLISECONDS),
    Parameter("cqi_delay_ms", "feedback", Range(0, 1000), 4.0, "age of a report when it arrives",
              units="ms", suffix=MILLISECONDS),
    Parameter("cqi_error_db", "feedback", Range(0, 10), 1.0,
              "standard deviation of a report's error", units="dB", suffix=DECIBELS),
    Parameter("olla_step_db", "feedback", Range(0.001, 10), 0.1,
              "what a NACK takes from the outer loop's offset", units="dB", suffix=DECIBELS),
)
# fmt: on
PARAMETERS = {parameter.name: parameter for parameter in _TABLE}
DEFAULTS = {parameter.name: parameter.default for parameter in _TABLE}

#: What the paper's link leaves out, and an exact design can allow for.
IMPAIRMENTS = ("correlation", "missed_nack", "missed_ack", "control_symbols", "snr_error_db")

#: Arguments that are not parameters of a grid.
COMBININGS = ("i", "chase", "ir")
#: Symbols per bit. An outage of 1e-9 from one attempt at m = 0.5 and −20 dB takes 4e19.
RHO = Range(1e-30, 1e30)
TARGET_BLER, RETX_SIZE = Range(0.001, 0.99), Range(0.001, PRBS.high)
COUNT = Range(1, 2**53, whole=True)
#: A simulation of more packets would take hours with an ideal code, and weeks with the real one.
PACKETS = Range(1, 10**10, whole=True)
CONFIDENCE = Range(0.5, 0.999999999999)


def names(*groups: Group) -> tuple[str, ...]:
    """The parameters of these groups, in the table's order."""
    return tuple(name for name, parameter in PARAMETERS.items() if parameter.group in groups)


def pick(values: Mapping[str, Any], *groups: Group) -> dict[str, Any]:
    """Those of ``values`` that belong to these groups."""
    return {name: values[name] for name in names(*groups) if name in values}


def check_fields(instance: Any, group: Group) -> None:
    """Check the parameters of a frozen dataclass, and store each in its proper form."""
    for name in names(group):
        object.__setattr__(instance, name, or_none(name, getattr(instance, name)))


def or_none(name: str, value: object) -> Any:
    """The checked value as Python has it: None where the table has a default that means none."""
    parameter = PARAMETERS[name]
    value = parameter.check(value)
    return None if parameter.optional and value == parameter.default else value


def check_seed(seed: object) -> int:
    """The seed as an integer."""
    seed = scalar(seed)
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed = {seed!r} is not allowed: it must be a whole number of at least 0")
    return int(seed)
