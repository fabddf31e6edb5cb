"""The checks of the plan that a user brings, shared by analysis and simulation."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harq.link.grant import Grant, no_first_attempt
from harq.link.link import Link, NrLdpc
from harq.link.own_model import seeded
from harq.link.plan import Block, Lengths, Plan
from harq.link.policy import Adaptive, Policy
from harq.link.rule import Rule
from harq.nr.transport import MCS_TABLES
from harq.numerics.arrays import Floats
from harq.parameters.carriers import warn_of_carrier
from harq.parameters.errors import InfeasibleError, InputError, Range, check_choice, scalar
from harq.parameters.notation import PERCENT, number, spelling
from harq.parameters.plans import ARGUMENTS, CODE, SIZES, Written, completed, kind_of
from harq.parameters.schemes import SCHEMES
from harq.parameters.support import NR_RANGES, REPORTS, check_support
from harq.parameters.table import (
    COMBININGS,
    COUNT,
    DEFAULTS,
    MOST_ATTEMPTS,
    PARAMETERS,
    PRBS,
    RETX_SIZE,
    RHO,
    TARGET_BLER,
)

#: A number of symbols within this of a whole one is that one; ρ is often typed to six digits.
WHOLE = 0.01
MOST_RETRANSMISSIONS = NR_RANGES["K"].high - 1


def check_arguments(arguments: Mapping[str, Any], *, exact: bool = True) -> tuple[str, Link, Plan]:
    """The combining, link and plan that the arguments of ``evaluate`` or ``simulate`` describe."""
    combining = check_choice("combining", arguments["combining"], COMBININGS)
    channel = seeded(arguments["channel"], arguments["seed"])
    link = Link.checked(channel, *(arguments[x] for x in ("feedback", "packet_bits", "code")))
    given = {name: arguments[name] for name in ARGUMENTS if arguments[name] is not None}
    if hasattr(given.get("rho"), "written"):  # a design
        values = completed(given.pop("rho").written, _named(link, arguments["code"]) | given)
        link, given = link.replacing(values), {n: values[n] for n in ARGUMENTS if n in values}
    return combining, *check_plan(combining, link, given, exact=exact)


def _named(link: Link, code: object) -> dict[str, Any]:
    """The parameters that a caller has set, which take the place of those that a design carries.

    Those are the ones off their defaults, and the ones that were named. Any :class:`NrLdpc` names
    its receiver, and a feedback with reports names all their settings.
    """
    named = [*REPORTS] if link.feedback.cqi_period_ms else []
    if isinstance(code, NrLdpc):
        named += [*CODE, *(x for x in code._keywords if code.mcs_table or x != "mcs_table")]
    return {n: x for n, x in link.parameters.items() if x != DEFAULTS[n] or n in named}


def check_plan(
    combining: str, link: Link, given: Written, *, exact: bool = True
) -> tuple[Link, Plan]:
    """The plan that is ``given`` in its written form, and the link completed for it.

    Without ``exact`` the plan is only to be simulated.
    """
    given = {n: PARAMETERS[n].check(x) if n in PARAMETERS else x for n, x in given.items()}
    link, plan = READERS[kind_of(given)](combining, link, given, exact)
    return link.offering({"combining": combining, "K": len(plan.rho)}), plan


def _of_lengths(combining: str, link: Link, given: Written, exact: bool) -> tuple[Link, Plan]:
    _check_without_grant(link, link.parameters | given, exact)
    rho, symbols = _lengths(link, given.get("rho"), given.get("symbols"), given.get("rate"))
    if link.code and link.packet_bits and symbols is not None:
        return link, Block(symbols, link.packet_bits, link.channel.modulation)
    return link, Lengths(rho, symbols)


def _of_policy(combining: str, link: Link, given: Written, exact: bool) -> tuple[Link, Plan]:
    """A policy can be played on more links than it can be designed for."""
    _check_without_grant(link, link.parameters | given, exact)
    policy = given["policy"]
    if isinstance(policy, Mapping) and {"thresholds", "rho"} <= policy.keys():
        policy = _with_symbols(Policy(policy["thresholds"], policy["rho"]), link.packet_bits)
    if not isinstance(policy, Policy):
        raise InputError(f"policy = {policy!r} is not allowed: it must be a harq.Policy")
    if combining != "ir":
        raise InputError(f"combining = {combining!r} is not allowed with a policy: it must be ir")
    playable = ("snr_error_db",) if exact else ("snr_error_db", "correlation", "fading")
    values = {name: x for name, x in link.parameters.items() if name not in playable}
    scheme = next(name for name in SCHEMES if SCHEMES[name].adaptive)
    check_support(values | {"scheme": scheme}, link.model, exact=exact)
    return link, Adaptive.of(policy)


def _of_grant(combining: str, link: Link, given: Written, exact: bool) -> tuple[Link, Plan]:
    link, table = _with_table("grant", link)
    if link.feedback.cqi_period_ms:
        raise InputError(
            f"cqi_period_ms = {spelling(link.feedback.cqi_period_ms)} is not allowed with mcs and "
            "prbs: a sender with reports chooses its own MCS, so give target_bler and retx_sizes"
        )
    indices = Range(0, len(MCS_TABLES[table]) - 1, whole=True)
    mcs = indices.check("mcs", given["mcs"], f" in table {table}")
    prbs = tuple(map(int, _vector("prbs", given["prbs"], PRBS, empty=0)))
    values = link.parameters | given
    if values.get("first_prbs", math.inf) not in (prbs[0], math.inf):
        raise InputError(f"first_prbs = {values['first_prbs']} is not the first of prbs = {prbs}")
    grant = Grant.of(mcs, prbs, values)
    # The link may repeat what the grant sets, but not contradict it.
    check_support(values | {n: DEFAULTS[n] for n, x in grant.implied.items() if values[n] == x})
    _check_room(grant, DEFAULTS | values)
    warn_of_carrier(values, max(prbs))
    channel = replace(link.channel, modulation=DEFAULTS["modulation"])
    return replace(link, channel=channel, packet_bits=None), grant


def _of_rule(combining: str, link: Link, given: Written, exact: bool) -> tuple[Link, Plan]:
    link, _ = _with_table("rule", link)
    if not link.feedback.cqi_period_ms:
        raise InputError("a rule needs cqi_period_ms, the time between the channel's reports")
    values = DEFAULTS | link.parameters | given
    if sum(values[name] < math.inf for name in SIZES) != 1:
        raise InputError("a rule needs exactly one of payload_bytes and first_prbs")
    check_support({name: values[name] for name in values.keys() - {"scheme", "K"}})
    target = TARGET_BLER.check("target_bler", number("target_bler", given["target_bler"], PERCENT))
    rule = Rule.of(target, _retx_sizes(given["retx_sizes"]), values)
    if not any(rule.first_attempts()):
        raise no_first_attempt(rule.written)
    warn_of_carrier(values, rule.first_prbs or 1)
    return link, rule


def _retx_sizes(given: Any) -> tuple[float, ...]:
    """A fraction for each retransmission. A dataset has NaN before them, and as its padding."""
    array = np.atleast_1d(np.array(given, dtype=object))
    if array.ndim > 1:
        raise InputError(f"retx_sizes has shape {array.shape}: it must be one list of fractions")
    sizes = [scalar(size) for size in array]
    known = [k for k, size in enumerate(sizes) if size == size]
    sizes = sizes[known[0] : known[-1] + 1] if known else []
    Range(0, MOST_RETRANSMISSIONS, whole=True).check("the number of retx_sizes", len(sizes))
    return tuple(
        0.0 if x == 0 else RETX_SIZE.check(f"retx_sizes[{k}]", x) for k, x in enumerate(sizes)
    )


def _with_table(kind: str, link: Link) -> tuple[Link, int]:
    """The link on the 5G code with its MCS table, which is the first unless it names another."""
    if link.model:
        raise InputError(
            f"a {kind} is not allowed with the model {link.model}: give rho or symbols"
        )
    table = (link.code and link.code.mcs_table) or 1
    return link.replacing({"mcs_table": table}), table


def _check_room(grant: Grant, values: Mapping[str, Any]) -> None:
    """Refuse a grant that has no room for its payload, on its carrier, or in its buffer."""
    if grant.bits > grant.tbs:
        raise InfeasibleError(
            f"payload_bytes = {grant.payload_bytes} does not fit: MCS {grant.mcs} on "
            f"{grant.prbs[0]} PRBs carries {grant.tbs // 8} bytes",
            ["payload_bytes"],
        )
    if max(grant.prbs) > grant.max_prbs != DEFAULTS["max_prbs"]:
        raise InfeasibleError(
            f"{grant} does not fit a carrier of max_prbs = {grant.max_prbs}", ["max_prbs"]
        )
    if not grant.fits_buffer:
        block = grant.transport.block
        raise InfeasibleError(
            f"{grant} does not fit the limited buffer: lbrm_layers = {grant.lbrm_layers} on "
            f"max_prbs = {grant.max_prbs} leaves {block.kept} bits for each code block of "
            f"{block.bits}. Raise lbrm_layers, or lower the MCS or the layers",
            ["lbrm_layers"],
        )
    if split := dict(grant.breaches(values)).get("rbg_size"):
        warnings.warn(
            f"the grant is played as it is, but {split} is no multiple of rbg_size = "
            f"{values['rbg_size']}, nor the whole carrier",
            stacklevel=2,
        )


#: For each kind of plan, the function that checks its written form against a link.
READERS: dict[str, Callable[[str, Link, Written, bool], tuple[Link, Plan]]] = {
    "lengths": _of_lengths,
    "policy": _of_policy,
    "grant": _of_grant,
    "rule": _of_rule,
}


def _check_without_grant(link: Link, values: Mapping[str, Any], exact: bool) -> None:
    if link.code and link.code.mcs_table:
        raise InputError(f"mcs_table = {link.code.mcs_table} needs the lengths as mcs and prbs")
    check_support(values, link.model, exact=exact)


def _with_symbols(policy: Policy, bits: int | None) -> Policy:
    """The policy with its lengths in symbols too, if they are whole ones."""
    exact = [np.multiply(row, bits or 0) for row in policy.rho]
    if not (bits and all(np.allclose(row, row.round(), rtol=1e-12, atol=0) for row in exact)):
        return policy
    return replace(policy, symbols=tuple(tuple(row.round()) for row in exact))


def _lengths(
    link: Link, rho: ArrayLike | None, symbols: ArrayLike | None, rate: ArrayLike | None
) -> tuple[Floats, NDArray[np.int64] | None]:
    """ρ from whichever form is given, and the symbols if they are whole numbers."""
    bits = link.packet_bits
    if symbols is not None:
        if bits is None:
            raise InputError("symbols needs packet_bits, the size of a packet")
        lengths = _vector("symbols", symbols, COUNT, empty=0) / bits
    elif rate is not None:
        lengths = 1 / _vector("rate", rate, RHO, empty=math.inf)
    else:
        lengths = check_rho(rho)
    if bits is None:
        return lengths, None
    whole = np.round(lengths * bits)
    if whole.max() <= COUNT.high and np.array_equal(whole > 0, lengths > 0):
        near = np.abs(whole - lengths * bits) <= (WHOLE if link.code else 1e-12 * whole)
        if near.all():
            return whole / bits, whole.astype(np.int64)
    if link.code:
        counts = ", ".join(spelling(round(n, 2)) for n in lengths * bits)
        raise InputError(
            f"{'rho' if rate is None else 'rate'} gives {counts} symbols, and a real code sends "
            "whole ones: give the lengths as symbols"
        )
    return lengths, None


def check_rho(rho: ArrayLike | None) -> Floats:
    """Return ``rho`` as a new vector of floats, or say what is wrong with it."""
    return _vector("rho", rho, RHO, empty=0)


def _vector(name: str, given: ArrayLike | None, allowed: Range, empty: float) -> Floats:
    """One value for each attempt. NaN at the end is a dataset's padding, and is dropped."""
    array = np.atleast_1d(np.array(given, dtype=object))
    values = [scalar(value) for value in array] if array.ndim == 1 else []
    while len(values) > 1 and isinstance(values[-1], float) and math.isnan(values[-1]):
        values.pop()
    if not 1 <= len(values) <= MOST_ATTEMPTS:
        raise InputError(
            f"{name} has shape {array.shape}: it must be a list of 1 to {MOST_ATTEMPTS} values, "
            "one for each attempt"
        )
    return np.array(
        [
            empty if k and value == empty else allowed.check(f"{name}[{k}]", value)
            for k, value in enumerate(values)
        ],
        dtype=float,
    )
