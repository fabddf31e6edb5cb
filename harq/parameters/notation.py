"""Reading one value as people write it, so that each has one spelling."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from fractions import Fraction

from harq.parameters.errors import InputError, as_float, scalar

RANGE_SYNTAX = "{start: 0, stop: 30, step: 5}"
#: A unit that may follow a number, and what it does to the number.
Suffix = tuple[str, Callable[[float], float]]
PERCENT: Suffix = ("%", lambda percent: float(Fraction(repr(percent)) / 100))
DECIBELS: Suffix = ("db", float)
KILOHERTZ: Suffix = ("khz", float)
HERTZ: Suffix = ("hz", float)
MILLISECONDS: Suffix = ("ms", float)
DECIBELS_TO_LINEAR: Suffix = ("db", lambda decibels: 10 ** min(decibels / 10, 300))

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?"
_DASHES = str.maketrans("−–—‐⁄", "----/")


def spelling(value: object) -> str:
    """The text of a value in paths and messages. Different floats never share it."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def plain(text: str) -> str:
    """Text in lower case, without typographic dashes, digits and spaces."""
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip().lower()


def number(name: str, value: object, suffix: Suffix | None = None) -> object:
    """``value`` as a float if it spells one; otherwise unchanged, for a range check to refuse."""
    value = scalar(value)
    if isinstance(value, str):
        text, convert = plain(value), None
        if suffix and text.endswith(suffix[0]):
            text, convert = text.removesuffix(suffix[0]).strip(), suffix[1]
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
        if convert and math.isfinite(value):
            value = convert(value)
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


def versions(name: str, value: object) -> str:
    """Redundancy versions as ``0-2-3-1``, from that, ``0231`` or a list."""
    value = scalar(value)
    if isinstance(value, str):
        text = plain(value).strip("[]() ")
        together = re.fullmatch(r"0\d*", text)
        digits = list(text) if together else re.split(r"\s*[-,;\s]\s*", text)
    elif isinstance(value, Iterable):
        digits = [spelling(scalar(item)).strip() for item in value]
    else:
        digits = [spelling(value)]
    if len(digits) == 1 and len(digits[0]) > 1 and digits[0].isdigit():
        raise InputError(
            f"{name} = {value!r} is ambiguous, since YAML reads 0231 as the octal number 153 and "
            "other programs drop its zero: write the versions as in 0-2-3-1"
        )
    if not digits or set(digits) - set("0123") or digits[0] != "0":
        raise InputError(
            f"{name} = {value!r} is not allowed: it must be the redundancy versions from 0 to 3 of "
            "all the attempts, and begin with 0 for the first, as in 0-2-3-1"
        )
    return "-".join(digits)
