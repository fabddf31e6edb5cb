"""The written form of a plan, which every route to a result shares.

A plan is written as one flat mapping. Its keys are the keywords of :func:`harq.evaluate`, the
options of the commands, the keys of a named design, and the fields of ``--json``:

    {"mcs": 22, "prbs": [13, 2, 4], "mcs_table": 1, "prb_symbols": 144, "decoder": "min-sum"}

Some keys belong to the plan alone, such as ``prbs``. The others are parameters that a plan carries
with it, such as ``decoder``. They apply unless the link on which it is played sets them itself.
"""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from harq.parameters.errors import InputError
from harq.parameters.support import NEED_CODE, REPORTS
from harq.parameters.table import DEFAULTS, PARAMETERS

Written = dict[str, Any]


class Key(NamedTuple):
    """A key that only a plan has. A ``list`` has a value for each attempt, or retransmission."""

    kind: str
    shape: Literal["list", "number", "tables"]
    help: str = ""


KEYS = {
    "rho": Key("lengths", "list", "Symbols per bit in each attempt, as in 0.25,0.1,0.1."),
    "symbols": Key(
        "lengths", "list", "Or, with --packet-bits, the symbols in each attempt, as in 249,102,187."
    ),
    "rate": Key("lengths", "list", "Or the bits per symbol of each attempt, as in 4,10,8."),
    "policy": Key("policy", "tables"),
    "mcs": Key(
        "grant", "number", "Or the MCS index of a 5G grant, in table 1 unless --mcs-table is given."
    ),
    "prbs": Key("grant", "list", "With --mcs, the PRBs of each attempt, as in 13,2,4."),
    "target_bler": Key(
        "rule", "number", "Or, with --cqi-period-ms, the target of a rule's outer loop, as in 45%."
    ),
    "retx_sizes": Key(
        "rule",
        "list",
        "With --target-bler, each retransmission's PRBs as a fraction of the first attempt's, as "
        "in 0.15,0.2,0.35.",
    ),
}
#: The parameters that turn an MCS and PRBs into a transport block. With other values the same
#: numbers would be another plan, so a named design keeps its own at every point of a sweep.
TRANSPORT = ("mcs_table", "prb_symbols", "layers")
#: The parameters of the 5G code that a single code block has too.
CODE = tuple(NEED_CODE)
#: One of these says how large a first attempt is.
SIZES = ("payload_bytes", "first_prbs")
#: The parameters that each kind of plan carries.
CARRIED = {
    "rule": (*TRANSPORT, *SIZES, "lbrm_layers", "max_prbs", "rbg_size", *CODE, *REPORTS),
    "grant": (*TRANSPORT, "payload_bytes", "lbrm_layers", "max_prbs", *CODE),
    "policy": ("packet_bits",),
    "lengths": ("packet_bits", *CODE),
}
#: The keys that :func:`harq.evaluate` takes directly. The rest go to the objects of the link.
ARGUMENTS = (*KEYS, *SIZES, "max_prbs", "rbg_size")


def kind_of(written: Mapping[str, Any]) -> str:
    """The kind of plan that these keys give, or an error that says what is missing or too much."""
    given = [name for name in KEYS if name in written]
    kinds = {KEYS[name].kind for name in given}
    if "policy" in kinds and len(kinds) > 1:
        raise InputError("a policy has its own lengths: leave out rho, symbols and rate")
    if ("mcs" in given) != ("prbs" in given):
        raise InputError("a grant needs both mcs and prbs, as in mcs = 22 and prbs = 13, 2, 4")
    if ("target_bler" in given) != ("retx_sizes" in given):
        raise InputError(
            "a rule needs both target_bler and retx_sizes, as in target_bler = 45% and "
            "retx_sizes = 0.15, 0.2, 0.35"
        )
    if len(kinds) != 1 or (kinds == {"lengths"} and len(given) > 1):
        raise InputError(
            f"the lengths are given {'as ' + ' and '.join(given) if given else 'in no form'}: "
            "give one of rho, symbols and rate, or a policy, or mcs and prbs, or target_bler and "
            "retx_sizes"
        )
    return kinds.pop()


def written_in(record: Mapping[str, Any]) -> Written:
    """The plan among all the fields of a result, where a field that does not apply is None.

    Every result has ``rho``, so the lengths count only if it has no other kind of plan.
    """
    present = {name: value for name, value in record.items() if value is not None}
    kinds = {KEYS[name].kind for name in KEYS if name in present}
    kind = min(kinds, key=list(CARRIED).index)
    own = ["rho"] if kind == "lengths" else [name for name in KEYS if KEYS[name].kind == kind]
    carried = (name for name in CARRIED[kind] if name in present)
    return {name: present[name] for name in own} | {
        name: present[name]
        for name in carried
        if name in TRANSPORT or present[name] != DEFAULTS[name]
    }


def completed(written: Mapping[str, Any], named: Mapping[str, Any]) -> Written:
    """A stored plan with the values that its user has ``named``, which take precedence."""
    table = written.get("mcs_table")
    if table and named.get("mcs_table", table) != table:
        raise InputError(
            f"mcs_table = {PARAMETERS['mcs_table'].text(named['mcs_table'])} is not allowed for a "
            f"design whose MCS is in table {table}"
        )
    unused = CODE if not table and named.get("code", "ideal") == "ideal" else ()
    if "target_bler" in written and any(named.get(name, math.inf) < math.inf for name in SIZES):
        unused = SIZES
    return {name: value for name, value in written.items() if name not in unused} | dict(named)


def played_at(settings: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters under which a named design is played at a point that has these ``values``.

    A design that is optimised has its other settings only for the search. A point's own payload or
    first PRBs take the place of the design's.
    """
    kept = (*TRANSPORT, *SIZES) if "scheme" in settings else PARAMETERS
    own = {name: PARAMETERS[name].check(settings[name]) for name in kept if name in settings}
    sized = {name for name in SIZES if values.get(name, math.inf) < math.inf}
    # A grant's own payload still says what its throughput counts, whatever the first PRBs are.
    is_rule = {**values, **own}.get("cqi_period_ms", math.inf) < math.inf
    replaced = (SIZES if is_rule else {"first_prbs", *sized}) if sized else ()
    own = {name: value for name, value in own.items() if name not in replaced}
    return {**values, **own}


def arguments_at(written: Mapping[str, Any], values: Mapping[str, Any]) -> Written:
    """The keywords of :func:`harq.evaluate` for a plan's first K attempts, at these parameters."""
    size, found = values["K"], {name: written[name] for name in KEYS if name in written}
    for name, value in found.items():
        if KEYS[name].shape == "list":
            found[name] = value[: size - (name == "retx_sizes")]
        elif KEYS[name].shape == "tables":
            found[name] = {key: rows[:size] for key, rows in value.items()}
    if "target_bler" in found:
        sized = "payload_bytes" if values["payload_bytes"] < math.inf else "first_prbs"
        direct = [sized, "max_prbs", "rbg_size"]
    else:  # a grant that the carrier cannot allocate is still played, unless its buffer needs that
        direct = ["payload_bytes", *["max_prbs"] * (values["lbrm_layers"] < math.inf)]
    return found | {name: values[name] for name in direct if values[name] != DEFAULTS[name]}
