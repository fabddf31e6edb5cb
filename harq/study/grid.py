"""A grid: its axes, its named designs and its model, and the points that they span."""

import itertools
import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import spelling
from harq.parameters.plans import played_at
from harq.parameters.schemes import SCHEMES
from harq.parameters.support import OWN_LAWS, default_schemes, refusals
from harq.parameters.table import DEFAULTS, IMPAIRMENTS, PARAMETERS, names
from harq.study.axes import read_axis, read_own_axis, read_schemes, refuse
from harq.study.designs import Settings, design_refusals, read_designs
from harq.study.identity import ALWAYS, AXES, Point, hashed
from harq.study.models import NO_DEFAULT, Tracked, own_labels, own_parameters
from harq.study.values import MAX_POINTS, with_known_keys
from harq.study.variables import RESERVED

if TYPE_CHECKING:
    from harq.link.own_model import OwnModel


@dataclass(frozen=True, eq=False)
class Grid:
    """A checked grid. Each parameter is also an attribute, which is None if it is no axis.

    Attributes
    ----------
    axes
        The values of each dimension of the dataset, sorted and without repeats.
    designs
        The settings of each design on the axis ``scheme``.
    defaulted
        The axes that were not given.
    """

    axes: dict[str, tuple[Any, ...]]
    designs: dict[str, Settings] = field(default_factory=dict)
    model: "OwnModel | None" = None
    defaulted: frozenset[str] = frozenset()

    def __getattr__(self, name: str) -> Any:
        if name not in PARAMETERS:
            raise AttributeError(name)
        return self.axes.get(name)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(map(len, self.axes.values()))

    @property
    def figures(self) -> tuple[str, ...]:
        """The overview figures that have something to show."""
        combining = (self.designs.get(name) or vars(SCHEMES[name]) for name in self.scheme)
        baselines = (f"fr-{settings['combining']}" for settings in combining)
        pairs = zip(self.scheme, baselines, strict=True)
        optional = {
            "gain": any(name != baseline and baseline in self.scheme for name, baseline in pairs),
            "real-link": any(len(self.axes.get(name, ())) > 1 for name in IMPAIRMENTS),
            "late": self._sets("deadline"),
            "grants": self._sets("mcs_table"),
        }
        always = ("throughput", "outage", "mean-attempts", "redundancy")
        return (*always, *(name for name in optional if optional[name]))

    @property
    def tables(self) -> tuple[str, ...]:
        """The tables that are written from the dataset."""
        return ("attempts", "sweep", *["grants"] * self._sets("mcs_table"))

    def _sets(self, name: str) -> bool:
        return any(value != DEFAULTS[name] for value in self.axes.get(name, ()))

    @property
    def stems(self) -> list[str]:
        """For each scheme and design, the name of a file that is about it."""
        safe = (re.sub(r"^\W|[^\w .+=-]", "_", name, flags=re.ASCII) for name in self.scheme)
        return [
            stem if stem == name else f"{stem}-{hashed(name.encode())[:8]}"
            for stem, name in zip(safe, self.scheme, strict=True)
        ]

    def points(self) -> list[Point]:
        """Every point, the last axis varying fastest. One repeats along an axis that it ignores."""
        return self._points

    @cached_property
    def _points(self) -> list[Point]:
        ours = {name: values for name, values in self.axes.items() if name in PARAMETERS}
        theirs = {name: values for name, values in self.axes.items() if name not in ours}
        own = self.model
        models = [Tracked.of(own.bound(**x)) if own else None for x in _product(theirs)]
        return [
            Point.playing(name, self.designs[name], values, model)
            if (name := values["scheme"]) in self.designs
            else Point.of(values, model)
            for values in _product(ours)
            for model in models
        ]

    @cached_property
    def attributes(self) -> dict[str, str]:
        """What the dataset records of the grid. :func:`read_grid` takes the JSON back."""
        labels = {name: x if name in PARAMETERS else own_labels(x) for name, x in self.axes.items()}
        found = {"grid": json.dumps(_strict(labels))}
        if self.designs:
            found["designs"] = json.dumps(_strict(self.designs))
        return found | ({"model": self.model.text} if self.model else {})

    def describe(self) -> str:
        """One line for each axis."""
        lines, width = [], max(10, *map(len, self.axes)) + 1
        for name, values in self.axes.items():
            texts = [*map(PARAMETERS[name].text if name in PARAMETERS else spelling, values)]
            if len(texts) > 12:
                texts = [*texts[:4], "...", f"{texts[-1]} ({len(texts)} values)"]
            note = ""
            if name in self.defaulted:
                usual = PARAMETERS[name].sweep if name == "scheme" else ()
                unfit = ", ".join(value for value in usual if value not in values)
                without = f" without {unfit}, unsupported here" if unfit else ""
                note = f"   (not given, so the default{without})"
            lines.append(f"  {name + ':':<{width}} {', '.join(texts)}{note}")
        return "\n".join([f"  {'model:':<{width}} {self.model}"] * bool(self.model) + lines)


def read_grid(axes: object, designs: object = None, model: object = None) -> Grid:
    """The grid with these axes, designs and model; or one error with a line for each problem."""
    if not isinstance(axes, Mapping):
        raise InputError(
            f"grid = {axes!r:.80} is not allowed: it must map axes to values, as in K: [2, 4]"
        )
    own = read_model(model)
    settings = read_designs(
        designs or {}, own, with_known_keys(axes, (*AXES, *own_parameters(own)))
    )
    given = _read_axes(axes, settings, own)
    settings = {name: settings[name] for name in given.get("scheme", settings) if name in settings}
    found = _defaults(given, settings, own) | given
    found = {name: found[name] for name in (*AXES, *own_parameters(own)) if name in found}
    grid = Grid(found, settings, own, frozenset(found.keys() - given.keys()))
    if grid.size > MAX_POINTS:
        raise InputError(
            f"the grid has {grid.size:,} points, and may have at most {MAX_POINTS:,}: use "
            "larger steps, or split the study"
        )
    refuse(list(dict.fromkeys(_refusals(grid))))
    return grid


def read_model(given: object) -> "OwnModel | None":
    """The user's model, if there is one. Reading its file runs it."""
    if given is None or (isinstance(given, str) and given.strip().lower() in ("", "none")):
        return None
    from harq.link.own_model import OwnModel

    return OwnModel.of(given)


def _read_axes(
    axes: Mapping[Any, Any], designs: Mapping[str, Settings], model: "OwnModel | None"
) -> dict[str, tuple[Any, ...]]:
    theirs = own_parameters(model)
    known = (*AXES, *theirs)
    found, errors = {}, []
    for name, axis in with_known_keys(axes, known).items():
        try:
            if name in theirs:
                found[name] = read_own_axis(name, axis, theirs[name])
            elif name == "scheme":
                found[name] = read_schemes(axis, designs)
            elif name in PARAMETERS:
                found[name] = read_axis(PARAMETERS[name], axis)
            else:
                hint = suggestion(name, known)
                if name in ("name", "designs", "model", "batch_minutes"):
                    hint = " (it belongs beside 'grid:', not under it)"
                keys = ", ".join(known)
                raise InputError(f"the key {name!r} is not known{hint}: the axes are {keys}")
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
    return found


def _defaults(
    given: Mapping[str, tuple[Any, ...]], designs: Mapping[str, Settings], model: "OwnModel | None"
) -> dict[str, tuple[Any, ...]]:
    """The axes that a grid has even if it does not name them."""
    found = {name: PARAMETERS[name].sweep for name in ALWAYS}
    rayleigh = (*OWN_LAWS, "doppler_hz", "layers")  # these do not take every m
    if any(x != DEFAULTS[name] for name in rayleigh for x in given.get(name, ())):
        found["m"] = (DEFAULTS["m"],)
    if tables := [
        x.get("mcs_table", 1) for x in designs.values() if x.keys() & {"prbs", "retx_sizes"}
    ]:
        found["mcs_table"] = (tables[0],)
    for name in names("channel", "code") if model else ():
        assert model
        if name not in model.parameters:
            found.pop(name, None)
        elif name not in given and model.parameters[name] not in (NO_DEFAULT, None):
            found[name] = read_axis(PARAMETERS[name], [model.parameters[name]])
    return found | {"scheme": (*default_schemes(found | dict(given), model), *designs)}


def _refusals(grid: Grid) -> Iterator[str]:
    model, ours = grid.model, {name: x for name, x in grid.axes.items() if name in PARAMETERS}
    schemes = [name for name in ours.pop("scheme") if name not in grid.designs]
    problems = [*refusals(ours | {"scheme": schemes}, model)] if schemes else []
    for settings in grid.designs.values():
        carried = played_at(settings, {})  # the grid's link may need what a design brings
        needed = carried.keys() & {"packet_bits", "cqi_period_ms"} - ours.keys()
        problems += refusals(ours | {name: (carried[name],) for name in needed}, model)
    if "ideal" in ours.get("code", ()) and "grants" in grid.tables:
        problems += ["code = ideal is not allowed with mcs_table, which implies the 5G code"]
    for name in own_parameters(model):
        if name in grid.axes and name in RESERVED:
            problems += [f"{name} is a variable of the dataset: rename the model's parameter"]
        elif model and name not in grid.axes and model.parameters[name] is NO_DEFAULT:
            problems += [f"the model {model} needs {name}: give it as an axis"]
    yield from problems
    if model and not problems:
        model = model.bound(**{name: grid.axes[name][0] for name in grid.axes.keys() - set(AXES)})
    for name, settings in () if problems else grid.designs.items():
        yield from (f"the design {name!r}: {x}" for x in design_refusals(settings, ours, model))


def _product(axes: Mapping[str, tuple[Any, ...]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _strict(value: Any) -> Any:
    """A value for strict JSON, in which infinity and a law of the fading are text."""
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_strict, value)]
    finite = value is None or (isinstance(value, int | float) and math.isfinite(value))
    return value if finite else str(value)
