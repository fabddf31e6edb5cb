"""An axis of a grid: its values checked, sorted and without repeats."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

from harq.parameters.errors import InputError, scalar, suggestion
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import PARAMETERS, Choices, Laws, Parameter, Versions
from harq.study.designs import tidy_name
from harq.study.models import own_labels, own_value
from harq.study.values import entries, sequences


def read_axis(parameter: Parameter, axis: object) -> tuple[Any, ...]:
    """The values of one of harq's parameters."""
    allowed, name = parameter.allowed, parameter.name
    if isinstance(allowed, Laws):
        laws = {str(law): law for law in _checked(parameter, _laws(axis), parameter.read)}
        return tuple(sorted(laws.values(), key=lambda law: (law != parameter.default, str(law))))
    items = (
        sequences(axis) if isinstance(allowed, Versions) else entries(name, axis, parameter.suffix)
    )
    order = allowed.names.index if isinstance(allowed, Choices) else None
    return tuple(sorted(set(_checked(parameter, items, parameter.read)), key=order))


def read_schemes(axis: object, designs: Collection[str]) -> tuple[str, ...]:
    """The schemes in the order of their table, and then the designs as they were defined."""
    parameter = PARAMETERS["scheme"]

    def read(item: object) -> str:
        if (name := tidy_name(scalar(item))) in designs:
            return name
        try:
            return parameter.read(item)
        except InputError as error:
            if not designs:
                raise
            hint = suggestion(name, designs)
            raise InputError(f"{error}, or a design{hint}: {', '.join(designs)}") from None

    whole = isinstance(axis, str) and tidy_name(axis) in designs  # a name may hold a comma
    found = _checked(parameter, [axis] if whole else entries("scheme", axis), read)
    return tuple(name for name in (*SCHEMES, *designs) if name in found)


def read_own_axis(name: str, axis: object, default: object) -> tuple[Any, ...]:
    """The values of one of a model's own parameters."""
    if not (items := entries(name, axis)):
        raise InputError(f"{name} is empty: it needs at least one value")
    values = tuple(map(partial(own_value, name, default=default), items))
    labelled = dict(zip(own_labels(values), values, strict=True))
    return tuple(labelled[label] for label in sorted(labelled))


def refuse(errors: list[str]) -> None:
    """Report all the errors together, if there are any."""
    if len(errors) > 12:
        errors[10:] = [f"... and {len(errors) - 10:,} more such values"]
    if errors:
        raise InputError("\n".join(errors))


def _checked(parameter: Parameter, items: list[Any], read: Callable[[Any], Any]) -> list[Any]:
    if not items:
        raise InputError(
            f"{parameter.name} is empty: it needs at least one value, each {parameter.values}"
        )
    values, errors = [], []
    for item in items:
        try:
            values.append(read(item))
        except InputError as error:
            errors.append(str(error))
    refuse(errors)
    return values


def _laws(axis: Any) -> list[Any]:
    """The items of ``fading``. A list of numbers is one value: samples in dB."""
    axis = scalar(axis)
    if isinstance(axis, str | Mapping) or not isinstance(axis, Iterable):
        return [] if isinstance(axis, str) and not axis else [axis]
    # An array or a column is passed on whole, with its mask and its heading.
    values: Any = getattr(axis, "values", axis)
    is_numeric = getattr(getattr(values, "dtype", None), "kind", "O") in "fiu"
    if is_numeric and len(values) and values.shape[1:] in ((), (1,)):
        return [axis]
    items = list(values)
    if items and all(isinstance(item, Real) for item in items):
        return [items]
    # YAML splits [gamma(a=2, scale=1)] at its comma.
    for n in reversed(range(len(items) - 1)):
        if isinstance(items[n + 1], str) and items[n + 1].count(")") > items[n + 1].count("("):
            items[n : n + 2] = [f"{items[n]}, {items[n + 1]}"]
    return items
