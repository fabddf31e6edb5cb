"""Reading the values of one axis as people write them, so that each has one spelling."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from fractions import Fraction

from harq.errors import InputError, as_float, suggestion

#: Planning takes Snakemake about 1 ms and 15 kB a point; split larger studies.
MAX_POINTS = 200_000

RANGE_KEYS = ("start", "stop", "step")
RANGE_SYNTAX = "{start: 0, stop: 30, step: 5}"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"
_DASHES = str.maketrans("−–—‐⁄", "----/")


def spelling(value: object) -> str:
    """The text of a value in paths and messages. Different floats never share it."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def number(name: str, value: object) -> object:
    """``value`` as a float if it spells one; otherwise unchanged, for a range check to refuse."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value).translate(_DASHES).strip().lower()
        if name.startswith("snr_db"):
            text = text.removesuffix("db").strip()
        if re.fullmatch(rf"{_NUMBER}(\s*:\s*{_NUMBER})+|\d+\.\.\d+|\d+\s*-\s*\d+", text):
            raise InputError(
                f"{name} = {value!r} looks like a range in another notation (YAML would read 1:4 "
                f"as 64, a number in base 60): write a range as {RANGE_SYNTAX}"
            )
        if re.fullmatch(r"[-+]?\d+(,\d+)+", text):
            raise InputError(
                f"{name} = {value!r} is ambiguous: write a decimal with a point, as in 0.5, and "
                "a list in brackets, as in [0, 5]"
            )
        parts = re.fullmatch(rf"({_NUMBER})(?:\s*/\s*({_NUMBER}))?", text)
        if not parts or float(parts[2] or 1) == 0:
            return value
        value = float(parts[1]) / float(parts[2] or 1)
    if math.isnan(as_float(value)):
        return value
    # Through its text, so that a 32-bit 0.3 is 0.3.
    return _without_noise(float(value) if isinstance(value, Fraction) else float(str(value)))


def _without_noise(value: float) -> float:
    """Turn 0.30000000000000004, as arithmetic leaves it, into 0.3; keep what someone could type."""
    if float(f"{value:.14g}") != value:
        for tidy, reach in (float(f"{value:.6g}"), 1e-13 * abs(value)), (round(value, 6), 1e-11):
            if abs(tidy - value) <= reach:
                return tidy + 0.0
    return value + 0.0


def entries(name: str, axis: object) -> list[object]:
    """The items of an axis: one value, a list, an inclusive range, or a list with ranges in it."""
    if isinstance(axis, Mapping):
        return list(_steps(name, axis))
    if isinstance(axis, str):
        return list(re.split(r",\s+|,(?=[a-zA-Z])", axis.strip()))  # a list without its brackets
    if not isinstance(axis, Iterable) or getattr(axis, "ndim", 1) == 0:
        return [axis[()] if hasattr(axis, "ndim") else axis]  # type: ignore[index]
    items: list[object] = []
    for item in getattr(axis, "values", axis):
        items += _steps(name, item) if isinstance(item, Mapping) else [item]
        _check_count(name, len(items))
    return items


def _steps(name: str, axis: Mapping[object, object]) -> list[float]:
    given = {str(key).strip().lower(): value for key, value in axis.items()}
    for key in given:
        if key not in RANGE_KEYS:
            raise InputError(
                f"{name} has the unknown key {key!r}{suggestion(key, RANGE_KEYS)}: a range is "
                f"written {RANGE_SYNTAX}"
            )
    ends = []
    for key in RANGE_KEYS:
        if key not in given and key != "step":
            raise InputError(f"{name} has no {key}: a range is written {RANGE_SYNTAX}")
        value = number(f"{name}.{key}", given.get(key, 1))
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
    return [float(start + n * step) for n in range(count)]


def _check_count(name: str, count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{name} has {count:,} values, and a grid may have at most {MAX_POINTS:,} points: "
            "use a larger step, or split the study"
        )
