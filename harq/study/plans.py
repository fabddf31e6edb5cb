"""What is sent at a point, as the arguments of :func:`harq.evaluate` and :func:`harq.simulate`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from harq.link.policy import Policy
from harq.parameters.errors import InputError


def stored_plan(stored: Mapping[str, Any]) -> dict[str, Any]:
    """The plan in a point's variables, in the form of a named design's settings."""

    def numbers(row: Any) -> list[float]:
        return [float(x) for x in np.atleast_1d(row) if not np.isnan(x)]

    if prbs := numbers(stored.get("prbs", [])):
        return {"mcs": float(stored["mcs"]), "prbs": prbs}
    tables = (stored.get(name, []) for name in ("policy_threshold", "policy_rho"))
    thresholds, rho = ([row for row in map(numbers, table) if row] for table in tables)
    if rho:
        return {"policy": {"thresholds": thresholds, "rho": rho}}
    return {"rho": numbers(stored["rho"])}


def given_plan(settings: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The first K attempts of a plan, for a point with these parameters."""
    size, table = values["K"], values["mcs_table"]
    if settings.get("mcs_table", table) != table:
        raise InputError(f"its MCS is in table {settings['mcs_table']}, and so must the grid's be")
    given = {name: settings[name] for name in ("mcs", "payload_bytes") if name in settings}
    for name in settings.keys() & {"rho", "symbols", "rate", "prbs"}:
        given[name] = settings[name][:size]
    if policy := settings.get("policy"):
        checked = Policy(policy["thresholds"][:size], policy["rho"][:size])
        given["policy"] = _with_symbols(checked, values["packet_bits"])
    if values["payload_bytes"] < math.inf:
        given["payload_bytes"] = values["payload_bytes"]
    return given


def _with_symbols(policy: Policy, bits: float) -> Policy:
    """The policy with its lengths in symbols too, if they are whole ones."""
    if bits == math.inf:
        return policy
    exact = [np.multiply(row, bits) for row in policy.rho]
    if not all(np.allclose(row, row.round(), rtol=1e-12, atol=0) for row in exact):
        return policy
    return replace(policy, symbols=tuple(tuple(row.round()) for row in exact))
