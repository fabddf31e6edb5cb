"""A grid, and the points that it spans."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from harq import limits
from harq.errors import InputError, Range, check_choice, suggestion
from harq.schemes import SCHEMES
from harq.study.values import MAX_POINTS, entries, number, spelling


class Point(NamedTuple):
    """One job. The defaults are the paper's model, which a grid need not name."""

    scheme: str
    m: float
    snr_db: float
    K: int
    modulation: str = "gaussian"
    rice_k: float = 0.0
    max_outage: float = 1.0

    def __str__(self) -> str:
        return ", ".join(self._parts())

    @property
    def path(self) -> str:
        """The point's file, relative to the folder of points."""
        scheme, m, snr_db, attempts, *link = self._parts()
        return "/".join([scheme, m, snr_db, *link, attempts]) + ".nc"

    def _parts(self) -> list[str]:
        return [
            f"{name}={spelling(value)}"
            for name, value in zip(self._fields, self, strict=True)
            if value != self._field_defaults.get(name)
        ]


AXES = Point._fields
_CHOICES = {"scheme": tuple(SCHEMES), "modulation": limits.MODULATION_NAMES}
_RANGES: dict[str, Range] = {
    "m": limits.M,
    "snr_db": limits.SNR_DB,
    "K": limits.ATTEMPTS,
    "rice_k": limits.RICE_K,
    "max_outage": limits.MAX_OUTAGE,
}


class Grid(BaseModel):
    """The values of each axis: checked, sorted and without repeats. None leaves an axis out."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    scheme: tuple[str, ...] = ("fr-i", "fr-chase", "vr-chase", "fr-ir", "vr-ir")
    m: tuple[float, ...] = (0.5, 1.0, 2.0)
    snr_db: tuple[float, ...] = (0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0)
    K: tuple[int, ...] = (1, 2, 4)
    modulation: tuple[str, ...] | None = None
    rice_k: tuple[float, ...] | None = None
    max_outage: tuple[float, ...] | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _read(cls, axis: object, info: ValidationInfo) -> list[Any]:
        name = str(info.field_name)
        items = [] if isinstance(axis, str) and not axis else entries(name, axis)
        if not items:
            allowed = _RANGES.get(name) or f"one of {', '.join(_CHOICES[name])}"
            raise InputError(f"{name} is empty: it needs at least one value, each {allowed}")
        values = set(_each(lambda item: _value(name, item), items))
        return sorted(values, key=_CHOICES[name].index if name in _CHOICES else None)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.size > MAX_POINTS:
            raise InputError(
                f"the grid has {self.size:,} points, and may have at most {MAX_POINTS:,}: use "
                "larger steps, or split the study"
            )
        checks: list[Callable[[], object]] = []
        for scheme in (SCHEMES[name] for name in self.scheme):
            checks += [partial(scheme.check_attempts, size) for size in self.K]
            checks += [partial(scheme.check_max_outage, cap) for cap in self.max_outage or ()]
        _each(lambda check: check(), checks)
        return self

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The axes that are dimensions of the dataset, in order."""
        return {name: values for name, values in self if values is not None}

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes.values()))

    def points(self) -> Iterator[Point]:
        """Every point, the last axis varying fastest."""
        axes = self.axes
        for values in itertools.product(*axes.values()):
            yield Point(**dict(zip(axes, values, strict=True)))

    def describe(self) -> str:
        """One line for each axis."""
        lines = []
        for name, values in self.axes.items():
            texts = [spelling(value) for value in values]
            if len(texts) > 12:
                texts = [*texts[:4], "...", f"{texts[-1]} ({len(texts)} values)"]
            default = "" if name in self.model_fields_set else "   (not given, so the default)"
            lines.append(f"  {name + ':':<12}{', '.join(texts)}{default}")
        return "\n".join(lines)


def read_grid(axes: object) -> Grid:
    """Check a mapping of axes, and list everything that is wrong with it in one error."""
    if not isinstance(axes, Mapping):
        raise InputError(
            f"grid = {axes!r} is not allowed: it must map axes to values, as in K: [2, 4]"
        )
    try:
        return Grid.model_validate(with_known_keys(axes, AXES))
    except ValidationError as error:
        raise InputError("\n".join(problems(error, AXES))) from None


def with_known_keys(given: Mapping[Any, Any], known: tuple[str, ...]) -> dict[str, Any]:
    """The mapping with each key spelt as in ``known``, if it differs only in case or dashes."""
    proper = {key.lower(): key for key in known}
    result: dict[str, Any] = {}
    for key, value in given.items():
        key = proper.get(str(key).strip().lower().replace("-", "_"), str(key))
        if key in result:
            raise InputError(f"{key} is given twice")
        result[key] = value
    return result


def problems(error: ValidationError, known: tuple[str, ...]) -> Iterator[str]:
    """Pydantic's findings in plain words."""
    for finding in error.errors():
        key = str(finding["loc"][-1]) if finding["loc"] else ""
        if finding["type"] == "extra_forbidden":
            hint = (
                " (an axis belongs under 'grid:', indented)"
                if key in AXES
                else suggestion(key, known)
            )
            yield f"the key {key!r} is not known{hint}: the keys here are {', '.join(known)}"
        else:
            yield str(finding.get("ctx", {}).get("error", f"{key}: {finding['msg']}"))


def _value(name: str, item: object) -> object:
    if name in _CHOICES:
        return check_choice(name, item, _CHOICES[name])
    if name == "max_outage" and str(item).lower() in ("none", "null", "~"):
        return 1.0
    value = _RANGES[name].check(name, number(name, item))
    return int(value) if name == "K" else value


def _each(check: Callable[[Any], Any], items: list[Any]) -> list[Any]:
    """Apply ``check`` to every item, and report the failures together."""
    results, errors = [], []
    for item in items:
        try:
            results.append(check(item))
        except InputError as error:
            errors.append(str(error))
    if len(errors) > 12:
        errors[10:] = [f"... and {len(errors) - 10:,} more such values"]
    if errors:
        raise InputError("\n".join(errors))
    return results
