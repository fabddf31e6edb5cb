"""Reading one axis as people write it: a value, a list, or a range."""

import math
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from harq.parameters.errors import InputError, scalar, suggestion
from harq.parameters.notation import (
    DECIBELS,
    DECIBELS_TO_LINEAR,
    RANGE_SYNTAX,
    Suffix,
    number,
    spelling,
)

#: Planning takes Snakemake about 1 ms and 15 kB a point; split larger studies.
MAX_POINTS = 200_000

RANGE_KEYS = ("start", "stop", "step")


def with_known_keys(given: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """The mapping with each key spelt as in ``known``, if it differs only in case or dashes."""
    proper = {key.lower(): key for key in reversed(known)}
    result: dict[str, Any] = {}
    for key, value in given.items():
        key = str(key).strip()
        key = key if key in known else proper.get(key.lower().replace("-", "_"), key)
        if key in result:
            raise InputError(f"{key} is given twice")
        result[key] = value
    return result


def entries(name: str, axis: object, suffix: Suffix | None = None) -> list[object]:
    """The items of an axis: one value, a list, an inclusive range, or a list with ranges in it."""
    axis = scalar(axis)
    if isinstance(axis, Mapping):
        return _steps(name, axis, suffix)
    if isinstance(axis, str):
        # A list without its brackets.
        return list(re.split(r",\s+|,(?=[a-zA-Z])", axis.strip())) if axis else []
    if not isinstance(axis, Iterable):
        return [axis]
    items: list[object] = []
    for item in getattr(axis, "values", axis):
        items += _steps(name, item, suffix) if isinstance(item, Mapping) else [item]
        _check_count(name, len(items))
    return items


def sequences(axis: Any) -> list[object]:
    """For an axis whose values are lists themselves: a list of single digits is one value."""
    axis = scalar(axis)
    if isinstance(axis, str):
        axis = re.split(r"\s*,\s*", axis.strip()) if axis else []
    if isinstance(axis, Mapping) or not isinstance(axis, Iterable):
        return [axis]
    items = [scalar(item) for item in axis]
    return [items] if items and all(len(spelling(item)) == 1 for item in items) else items


def _steps(name: str, axis: Mapping[object, object], suffix: Suffix | None) -> list[object]:
    given = {str(key).strip().lower(): value for key, value in axis.items()}
    for key in given:
        if key not in RANGE_KEYS:
            raise InputError(
                f"{name} has the unknown key {key!r}{suggestion(key, RANGE_KEYS)}: a range is "
                f"written {RANGE_SYNTAX}"
            )
    # A range in dB of a linear parameter takes its steps in dB.
    unit = ""
    in_db = [str(value).strip().lower().endswith("db") for value in given.values()]
    if suffix is DECIBELS_TO_LINEAR and any(in_db):
        if not all(in_db):
            raise InputError(
                f"{name} has a range partly in dB: write dB on every value, or on none"
            )
        suffix, unit = DECIBELS, " dB"
    ends = []
    for key in RANGE_KEYS:
        if key not in given and key != "step":
            raise InputError(f"{name} has no {key}: a range is written {RANGE_SYNTAX}")
        value = number(f"{name}.{key}", given.get(key, 1), suffix)
        if not isinstance(value, float) or not math.isfinite(value):
            raise InputError(f"{name}.{key} = {value!r} is not allowed: it must be a finite number")
        ends.append(Fraction(repr(value)))  # decimal arithmetic: three steps of 0.1 are 0.3
    start, stop, step = ends
    if step == 0 or (stop - start) / step < 0:
        raise InputError(
            f"{name}.step = {float(step):g} is not allowed: it must lead from start = "
            f"{float(start):g} to stop = {float(stop):g}"
        )
    count = math.floor((stop - start) / step + Fraction(1, 10**9)) + 1
    _check_count(name, count)
    values = (float(start + n * step) for n in range(count))
    return [f"{value!r}{unit}" if unit else value for value in values]


def _check_count(name: str, count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{name} has {count:,} values, and a grid may have at most {MAX_POINTS:,} points: "
            "use a larger step, or split the study"
        )
