"""A point: all that one result depends on, and the path that follows from it.

A design, a law of the fading and a model enter by their content, never by a name or a date.
"""

import json
import math
from collections import namedtuple
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias

from harq.parameters.errors import InputError
from harq.parameters.notation import spelling
from harq.parameters.plans import played_at
from harq.parameters.support import check_support, normalised
from harq.parameters.table import DEFAULTS, PARAMETERS
from harq.study.models import Tracked, hashed

if TYPE_CHECKING:
    _Fields: TypeAlias = Any
else:
    _Fields = namedtuple(
        "Point", [*PARAMETERS, "model", "design"], defaults=[*DEFAULTS.values(), None, None]
    )

AXES = tuple(PARAMETERS)
#: A point's path has these even at their defaults. The others come before K.
ALWAYS = tuple(name for name in AXES if PARAMETERS[name].sweep)


@dataclass(frozen=True)
class Played:
    """A named design at one point: a ``plan`` that is given, or the optimum of a ``source``."""

    digest: str
    name: str = field(compare=False)
    plan: Mapping[str, Any] | None = field(default=None, compare=False)
    source: "Point | None" = field(default=None, compare=False)


class Point(_Fields):
    """One job, with a field for each parameter. The defaults are the paper's model.

    Where it plays a ``design``, its ``scheme`` is one that has designs of that kind.
    """

    __slots__ = ()

    @classmethod
    def of(cls, values: Mapping[str, Any], model: Tracked | None = None) -> "Point":
        """The one point that stands for these values, whatever those are that it ignores."""
        return cls(**(values if model else normalised(values)), model=model)

    @classmethod
    def playing(
        cls,
        name: str,
        settings: Mapping[str, Any],
        values: Mapping[str, Any],
        model: Tracked | None = None,
    ) -> "Point":
        """The point at which the design with these checked settings is played."""
        played = played_at(settings, values)
        if "scheme" not in settings:
            scheme = "ar-ir" if "policy" in settings else f"vr-{settings['combining']}"
            design = Played(hashed(json.dumps(settings, sort_keys=True).encode()), name, settings)
            return cls.of(played | {"scheme": scheme}, model)._replace(design=design)
        ours = {key: value for key, value in settings.items() if key in PARAMETERS}
        theirs = {key: settings[key] for key in settings.keys() - {*ours, "combining"}}
        source = cls.of({**values, **ours}, model and model.replacing(theirs))
        point = cls.of(played | {"scheme": source.scheme}, model)
        if source._is_design_for(point):
            return source
        return point._replace(design=Played(hashed(source.path.encode()), name, source=source))

    def _is_design_for(self, other: "Point") -> bool:
        """Whether this is on the other's link, and keeps all its limits."""
        limits = {name for name in PARAMETERS if name.startswith("max_")}
        if (
            min(self.lbrm_layers, self.cqi_period_ms) < math.inf
        ):  # the carrier is then a part of the link
            limits.remove("max_prbs")
        return all(
            mine == theirs or (name in limits and mine < theirs)
            for name, mine, theirs in zip(self._fields, self, other, strict=True)
        )

    @classmethod
    def from_path(cls, path: str, folder: str = "") -> "Point":
        """The point whose :attr:`path` this is, in ``folder``. A hash cannot be read back."""
        given = dict(part.partition("=")[::2] for part in path.removesuffix(".nc").split("/"))
        if given.keys() & {"design", "fading", "model"}:
            raise InputError(f"{folder}{path} is not a point of the configured grid")
        if not set(ALWAYS) <= set(given) <= set(AXES):
            raise InputError(f"{folder}{path} is not the path of a point")
        values = {name: PARAMETERS[name].read(text) for name, text in given.items()}
        check_support(values)
        point = cls.of(values)
        if point.path != path:
            raise InputError(f"each point has one file, and this one's is {folder}{point.path}")
        return point

    @property
    def values(self) -> dict[str, Any]:
        """The parameters of the table."""
        return dict(zip(AXES, self, strict=False))

    @property
    def source(self) -> "Point | None":
        """The point whose optimum this one plays."""
        return self.design and self.design.source

    def __str__(self) -> str:
        parts = dict(self._named())
        if self.design:
            parts["scheme"] = self.design.name
        if self.model:
            parts |= self.model.own.arguments
        return ", ".join(f"{name}={spelling(value)}" for name, value in parts.items())

    @property
    def path(self) -> str:
        """The point's file, relative to the folder of points."""
        parts = {name: getattr(x, "digest", None) or spelling(x) for name, x in self._named()}
        if self.design:
            del parts["scheme"]
            parts = {"design": self.design.digest} | parts
        if self.model:
            parts = {"model": self.model.digest} | parts
        parts["K"] = parts.pop("K")
        return "/".join(f"{name}={text}" for name, text in parts.items()) + ".nc"

    def _named(self) -> Iterator[tuple[str, Any]]:
        always = ("scheme", "K", *self.model.own.parameters) if self.model else ALWAYS
        for (name, default), value in zip(DEFAULTS.items(), self, strict=False):
            if value != default or (name in ALWAYS and name in always):
                yield name, value
