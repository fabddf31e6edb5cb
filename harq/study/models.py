"""A user's model in a sweep: its own parameters as axes, and the files that it depends on."""

import inspect
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InputError, scalar
from harq.parameters.notation import number, plain, spelling
from harq.parameters.table import PARAMETERS
from harq.study.identity import hashed

if TYPE_CHECKING:
    from harq.link.own_model import OwnModel

NO_DEFAULT = inspect.Parameter.empty
#: A configuration holds only text. These words mean more, unless the parameter's default is text.
_WORDS = {"none": None, "null": None, "inf": math.inf}


@dataclass(frozen=True)
class Tracked:
    """A model with values for its own parameters, and a hash of each file that they name."""

    digest: str
    own: "OwnModel" = field(compare=False)
    files: Mapping[Path, str] = field(compare=False)

    @classmethod
    def of(cls, own: "OwnModel") -> "Tracked":
        """The model as its files are when this process first sees them."""
        values = {**own_parameters(own), **own.arguments}
        paths = [own.file, *map(_file_named, values.values())]
        files = {path: _first_seen(path.absolute()) for path in paths if path}
        content = own.text.rpartition(":")[2], sorted(own.arguments.items()), [*files.values()]
        return cls(hashed(repr(content).encode()), own, files)

    def replacing(self, arguments: Mapping[str, Any]) -> "Tracked":
        """The model with other values for some parameters."""
        return Tracked.of(self.own.bound(**arguments)) if arguments else self

    def check_unchanged(self) -> None:
        """Refuse to store a result under the hash of files that it may not come from."""
        for path, content in self.files.items():
            if _content(path) != content:
                raise InputError(f"{path} has changed since this run began: run it again")


def own_parameters(model: "OwnModel | None") -> dict[str, Any]:
    """The parameters of a model that are not harq's, each with its default."""
    found = model.parameters if model else {}
    return {name: found[name] for name in found if name not in (*PARAMETERS, "combining")}


def own_value(name: str, value: object, default: object) -> Any:
    """A value of a model's own parameter. A whole one is an int, unless the default is a float."""
    from harq.link import own_model

    value = scalar(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str):
        if isinstance(default, str | os.PathLike) or _file_named(value):
            return str(value)
        value = _WORDS.get(plain(value), own_model.own_value(name, value))
    if value is None or type(value).__name__ == "bool":  # NumPy's too
        return None if value is None else bool(value)
    value = number(name, value)
    if isinstance(value, str):
        return str(value)
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(
            f"{name} = {value!r:.80} is not allowed: a model's parameter is a number or text, such "
            "as the name of a file. In Python, bind anything else with functools.partial"
        )
    whole = float(value).is_integer() and abs(float(value)) < 2**53
    return int(float(value)) if whole and not isinstance(default, float) else float(value)


def own_labels(values: tuple[Any, ...]) -> list[Any]:
    """The coordinate of such a parameter: numbers if all its values are, and otherwise text."""
    if all(type(value) in (int, float) for value in values):
        return list(values)
    return [value if isinstance(value, str) else spelling(value).lower() for value in values]


def _file_named(value: object) -> Path | None:
    """The file that a value names, alone or as in ``FILE:column``."""
    if isinstance(value, str | os.PathLike):
        text = os.path.expanduser(os.fspath(value))
        for name in text, text.rpartition(":")[0]:
            if os.path.isfile(name):
                return Path(name)
    return None


def _content(path: Path) -> str:
    try:
        return hashed(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


_first_seen = cache(_content)
