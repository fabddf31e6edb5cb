"""A grid, and the points that it spans. Both have a field for each row of the parameters."""

import itertools
import json
import math
from collections import namedtuple
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import spelling
from harq.parameters.support import check_support, default_schemes, ignored, refusals
from harq.parameters.table import DEFAULTS, IMPAIRMENTS, PARAMETERS, Choices
from harq.study.values import MAX_POINTS, entries

Model = TypeVar("Model", bound=BaseModel)

AXES = tuple(PARAMETERS)
#: A point's path has these even at their defaults. The others come before the last of them.
_ALWAYS = tuple(name for name in AXES if PARAMETERS[name].sweep)

if TYPE_CHECKING:
    _PointFields: TypeAlias = Any
    _GridFields: TypeAlias = Any
else:
    _PointFields = namedtuple("Point", AXES, defaults=DEFAULTS.values())
    _GridFields = create_model(
        "Grid", **{name: (tuple | None, p.sweep or None) for name, p in PARAMETERS.items()}
    )


class Point(_PointFields):
    """One job. The defaults are the paper's model, which a grid need not name."""

    __slots__ = ()

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Point":
        """The one point that stands for these values, whatever those are that it ignores."""
        code = values.get("code", DEFAULTS["code"])
        return cls(**{**values, **ignored(values["scheme"], code)})

    @classmethod
    def from_path(cls, path: str, folder: str = "") -> "Point":
        """The point whose :attr:`path` this is, in ``folder``."""
        given = dict(part.partition("=")[::2] for part in path.removesuffix(".nc").split("/"))
        if not set(_ALWAYS) <= set(given) <= set(AXES):
            raise InputError(f"{folder}{path} is not the path of a point")
        values = {name: PARAMETERS[name].read(text) for name, text in given.items()}
        check_support(values)
        point = cls.of(values)
        if point.path != path:
            raise InputError(f"each point has one file, and this one's is {folder}{point.path}")
        return point

    def __str__(self) -> str:
        return ", ".join(self._parts())

    @property
    def path(self) -> str:
        """The point's file, relative to the folder of points."""
        parts = self._parts()
        parts.append(parts.pop(len(_ALWAYS) - 1))
        return "/".join(parts) + ".nc"

    def _parts(self) -> list[str]:
        return [
            f"{parameter.name}={spelling(value)}"
            for parameter, value in zip(PARAMETERS.values(), self, strict=True)
            if parameter.sweep or value != parameter.default
        ]


class Grid(_GridFields):
    """The values of each axis: checked, sorted and without repeats. None leaves an axis out."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="strings")

    @field_validator("*", mode="before")
    @classmethod
    def _read(cls, axis: object, info: ValidationInfo) -> list[Any]:
        parameter = PARAMETERS[str(info.field_name)]
        items = [] if isinstance(axis, str) and not axis else entries(parameter, axis)
        if not items:
            raise InputError(
                f"{parameter.name} is empty: it needs at least one value, each {parameter.values}"
            )
        values, errors = set(), []
        for item in items:
            try:
                values.add(parameter.read(item))
            except InputError as error:
                errors.append(str(error))
        _refuse(errors)
        allowed = parameter.allowed
        return sorted(values, key=allowed.names.index if isinstance(allowed, Choices) else None)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if "scheme" not in self.model_fields_set:
            self.__dict__["scheme"] = default_schemes(self.axes)
        if self.size > MAX_POINTS:
            raise InputError(
                f"the grid has {self.size:,} points, and may have at most {MAX_POINTS:,}: use "
                "larger steps, or split the study"
            )
        _refuse(list(refusals(self.axes)))
        return self

    @property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """The axes that are dimensions of the dataset, in order."""
        return {name: values for name, values in self if values is not None}

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes.values()))

    @property
    def extra_figures(self) -> tuple[str, ...]:
        """The overview figures that only some grids have."""
        return ("real-link",) * any(len(self.axes.get(name, ())) > 1 for name in IMPAIRMENTS)

    def points(self) -> Iterator[Point]:
        """Every point, the last axis varying fastest. One repeats along an axis that it ignores."""
        axes = self.axes
        for values in itertools.product(*axes.values()):
            yield Point.of(dict(zip(axes, values, strict=True)))

    def as_json(self) -> str:
        """The axes as strict JSON, which :func:`read_grid` takes back."""
        axes = self.axes.items()
        return json.dumps({n: ["inf" if v == math.inf else v for v in vs] for n, vs in axes})

    def describe(self) -> str:
        """One line for each axis."""
        lines, width = [], max(10, *map(len, self.axes)) + 1
        for name, values in self.axes.items():
            parameter = PARAMETERS[name]
            texts = [parameter.text(value) for value in values]
            if len(texts) > 12:
                texts = [*texts[:4], "...", f"{texts[-1]} ({len(texts)} values)"]
            note = ""
            if name not in self.model_fields_set:
                unfit = ", ".join(value for value in parameter.sweep if value not in values)
                without = f" without {unfit}, unsupported here" if unfit else ""
                note = f"   (not given, so the default{without})"
            lines.append(f"  {name + ':':<{width}} {', '.join(texts)}{note}")
        return "\n".join(lines)


def read_grid(axes: object) -> Grid:
    """The grid with these axes, checked."""
    if not isinstance(axes, Mapping):
        raise InputError(
            f"grid = {axes!r} is not allowed: it must map axes to values, as in K: [2, 4]"
        )
    return validated(Grid, axes)


def validated(model: type[Model], given: Mapping[Any, Any]) -> Model:
    """The model with these fields, or one error that has a line for each problem."""
    known = tuple(model.model_fields)
    try:
        return model.model_validate(with_known_keys(given, known))
    except ValidationError as error:
        raise InputError("\n".join(_problems(error, known))) from None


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


def _problems(error: ValidationError, known: tuple[str, ...]) -> Iterator[str]:
    """Pydantic's findings in plain words."""
    for finding in error.errors():
        key = str(finding["loc"][-1]) if finding["loc"] else ""
        if finding["type"] == "extra_forbidden":
            misplaced = " (an axis belongs under 'grid:', indented)"
            hint = misplaced if key in AXES else suggestion(key, known)
            yield f"the key {key!r} is not known{hint}: the keys here are {', '.join(known)}"
        else:
            yield str(finding.get("ctx", {}).get("error", f"{key}: {finding['msg']}"))


def _refuse(errors: list[str]) -> None:
    """Report all the errors together, if there are any."""
    if len(errors) > 12:
        errors[10:] = [f"... and {len(errors) - 10:,} more such values"]
    if errors:
        raise InputError("\n".join(errors))
