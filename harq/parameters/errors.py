"""What the package raises and warns, and the checks of arguments."""

import contextlib
import difflib
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any


class InputError(ValueError):
    """An argument or a configuration that cannot be used; the message says why."""


class InfeasibleError(InputError):
    """No design meets the limits. ``limits`` has the names of those that cannot be met."""

    def __init__(self, message: str, limits: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.limits = tuple(limits)


class UnresolvedError(InputError):
    """A limit that can be neither confirmed nor refuted; the message says what would settle it."""


class AccuracyWarning(UserWarning):
    """A result whose estimated error exceeds the documented target."""


@dataclass(frozen=True)
class Range:
    """The values that a numeric argument may take, both ends included."""

    low: float
    high: float = math.inf
    whole: bool = False

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        if math.isinf(self.high):
            return f"{kind} of at least {self.low:.12g}"
        return f"{kind} from {self.low:.12g} to {self.high:.12g}"

    def check(self, name: str, value: object, remark: str = "") -> Any:
        """Return ``value`` as an int or a float, or raise an error that names the argument.

        The message ends with ``remark``.
        """
        number = as_float(value)
        if self.low <= number <= self.high and (number.is_integer() or not self.whole):
            return int(number) if self.whole else number + 0.0  # turns -0.0 into 0.0
        shown = repr(scalar(value)) if math.isnan(number) else repr(number).removesuffix(".0")
        raise InputError(f"{name} = {shown} is not allowed: it must be {self}{remark}")


def scalar(value: Any) -> Any:
    """The value inside a 0-d array, such as a selection from a dataset; anything else as it is."""
    if getattr(value, "ndim", None) == 0 and not isinstance(value, Real | str):
        return getattr(value, "values", value)[()]
    return value


def as_float(value: object) -> float:
    """``value`` if it is a finite real number, and NaN for anything else."""
    value = scalar(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    return math.nan


def suggestion(word: str, choices: Collection[str]) -> str:
    """Return ``" (did you mean 'x'?)"`` for the closest choice, or nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.55)
    return f" (did you mean {by_lower[close[0]]!r}?)" if close else ""


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the choice that ``value`` spells, whatever its case and separators."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.lower())).replace("harq", "")

    value = scalar(value)
    if isinstance(value, str):
        value = str(value)
        for choice in choices:
            if letters(choice) == letters(value):
                return choice
    raise InputError(
        f"{name} = {value!r} is not known{suggestion(str(value), choices)}: "
        f"it must be one of {', '.join(choices)}"
    )
