"""The checks of the plan that a user brings, shared by analysis and simulation."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harq.link.channel import Channel
from harq.link.grant import Grant
from harq.link.link import Link, NrLdpc
from harq.link.plan import Plan
from harq.link.policy import Policy
from harq.nr.transport import MCS_TABLES
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, Range, scalar
from harq.parameters.notation import spelling
from harq.parameters.schemes import SCHEMES
from harq.parameters.support import check_support
from harq.parameters.table import COUNT, DEFAULTS, MOST_ATTEMPTS, PRBS, RHO, or_none

#: A number of symbols within this of a whole one is that one; ρ is often typed to six digits.
WHOLE = 0.01
#: The forms in which a plan is given. A grant's ``prbs`` come with ``mcs``.
FORMS = ("rho", "symbols", "rate", "policy", "prbs")


def check_plan(
    combining: str, link: Link, given: dict[str, Any], *, exact: bool = True
) -> tuple[Link, Plan]:
    """The plan in whichever form it is ``given``, and the link completed for it.

    ``rho`` may be a design. Without ``exact`` the plan is only to be simulated.
    """
    given = {name: value for name, value in given.items() if value is not None}
    forms = [name for name in FORMS if name in given]
    if "policy" in forms and len(forms) > 1:
        raise InputError("a policy has its own lengths: leave out rho, symbols and rate")
    if ("mcs" in given) != ("prbs" in given):
        raise InputError("a grant needs both mcs and prbs, as in mcs = 22 and prbs = 13, 2, 4")
    if len(forms) != 1:
        raise InputError(
            f"the lengths are given {'as ' + ' and '.join(forms) if forms else 'in no form'}: "
            "give one of rho, symbols and rate, or a policy, or mcs and prbs"
        )
    if isinstance(getattr(given.get("rho"), "plan", None), Plan):
        link, given = _of_design(link, given.pop("rho"), given)
    if "prbs" in given:
        link, plan = _of_grant(link, given)
    else:
        if link.code and link.code.mcs_table:
            raise InputError(f"mcs_table = {link.code.mcs_table} needs the lengths as mcs and prbs")
        payload = or_none("payload_bytes", given.get("payload_bytes")) or math.inf
        check_support(link.parameters | {"payload_bytes": payload}, link.model, exact=exact)
        if "policy" in given:
            plan = _of_policy(combining, link, given["policy"], exact)
        else:
            plan = Plan(*_lengths(link, *(given.get(name) for name in FORMS[:3])))
    return link.offering({"combining": combining, "K": len(plan.rho)}), plan


def _of_design(link: Link, design: Any, given: dict[str, Any]) -> tuple[Link, dict[str, Any]]:
    """A design's plan. The link gets its packets and its grant's table, unless it has its own."""
    if grant := design.grant:
        code = link.code or design.code
        if code.mcs_table is None:
            code = replace(code, mcs_table=grant.mcs_table, prb_symbols=grant.prb_symbols)
        if code.mcs_table != grant.mcs_table:
            raise InputError(
                f"mcs_table = {code.mcs_table} is not allowed for a design whose MCS is in table "
                f"{grant.mcs_table}"
            )
        own = {"mcs": grant.mcs, "prbs": grant.prbs, "payload_bytes": grant.payload_bytes}
        return replace(link, code=code), own | given
    link = replace(link, packet_bits=link.packet_bits or design.packet_bits)
    return link, given | ({"policy": design.policy} if design.policy else {"rho": design.rho})


def _of_grant(link: Link, given: dict[str, Any]) -> tuple[Link, Plan]:
    if not isinstance(link.channel, Channel):
        raise InputError(
            f"a grant is not allowed with the model {link.channel}: give rho or symbols"
        )
    code = link.code or NrLdpc()
    table = code.mcs_table or 1
    indices = Range(0, len(MCS_TABLES[table]) - 1, whole=True)
    mcs = indices.check("mcs", given["mcs"], f" in table {table}")
    prbs = tuple(map(int, _vector("prbs", given["prbs"], PRBS, empty=0)))
    payload = or_none("payload_bytes", given.get("payload_bytes"))
    grant = Grant(mcs, prbs, table, code.prb_symbols, payload)
    if grant.bits > grant.tbs:
        raise InputError(
            f"payload_bytes = {payload} does not fit: MCS {mcs} on {prbs[0]} PRBs carries "
            f"{grant.tbs // 8} bytes"
        )
    link = replace(link, code=replace(code, mcs_table=table))
    implied = {"modulation": grant.modulation, "packet_bits": grant.bits}
    check_support(
        {n: DEFAULTS[n] if x == implied.get(n) else x for n, x in link.parameters.items()}
    )
    return link.granted(grant), Plan.of_grant(grant)


def _of_policy(combining: str, link: Link, policy: object, exact: bool) -> Plan:
    """A policy can be played on more links than it can be designed for."""
    if not isinstance(policy, Policy):
        raise InputError(f"policy = {policy!r} is not allowed: it must be a harq.Policy")
    if combining != "ir":
        raise InputError(f"combining = {combining!r} is not allowed with a policy: it must be ir")
    playable = ("snr_error_db",) if exact else ("snr_error_db", "correlation", "fading")
    values = {name: x for name, x in link.parameters.items() if name not in playable}
    scheme = next(name for name in SCHEMES if SCHEMES[name].adaptive)
    check_support(values | {"scheme": scheme}, link.model, exact=exact)
    return Plan.of_policy(policy)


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
