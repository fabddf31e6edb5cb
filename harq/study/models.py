"""The values of a model's own parameters, wherever they are given, and the files that it needs."""

import hashlib
import inspect
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InputError, scalar
from harq.parameters.notation import PERCENT, number, plain, spelling
from harq.parameters.table import PARAMETERS

if TYPE_CHECKING:
    from harq.link.own_model import OwnModel

NO_DEFAULT = inspect.Parameter.empty
#: Commands and configurations hold only text. These words mean more, unless the parameter is text.
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_INFINITIES = {
    sign + word: float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", ".inf")
}
#: So do these, where the parameter's default is true or false. As text, each would count as true.
_SWITCHES = {"yes": True, "no": False, "on": True, "off": False}
#: A value of each type that a parameter without a default may be declared with.
_OF_TYPE = {"str": "", "Path": "", "float": 0.0, "bool": False}
#: A float holds every whole number below this.
_EXACT = 2**53


def hashed(content: bytes) -> str:
    """A short hash in hexadecimal."""
    return hashlib.sha256(content).hexdigest()[:16]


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
    """The parameters of a model that are not harq's, each with a value of the type it takes.

    That is its default, or follows from its annotation. It is ``NO_DEFAULT`` for any type.
    """
    if not model:
        return {}
    found = {n: x for n, x in model.parameters.items() if n not in (*PARAMETERS, "combining")}
    for name, default in found.items():
        declared = model.annotations[name]
        if default is NO_DEFAULT:
            found[name] = _OF_TYPE.get(declared.rpartition(".")[2], NO_DEFAULT)
        elif isinstance(default, str) and re.search(r"\b(int|float|bool)\b", declared):
            found[name] = NO_DEFAULT  # as in order: int | str = "auto"
    return found


def own_value(name: str, value: object, default: object) -> Any:
    """A value of a model's own parameter, from a command, a configuration, Python or a dataset.

    Text stays as it is if the ``default`` is text or a path, or if it names a file. A whole number
    is an int, unless the ``default`` is a float.
    """
    value = scalar(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str):
        if isinstance(default, str | os.PathLike) or _file_named(value):
            return str(value)
        text = plain(value)
        words = _WORDS | _INFINITIES | (_SWITCHES if isinstance(default, bool) else {})
        if text in words:
            return words[text]
        digits = re.fullmatch(r"[-+]?[0-9]{1,300}", text)
        value = int(text) if digits else number(name, value.strip(), PERCENT)
    if value is None or type(value).__name__ == "bool":  # NumPy's too
        return None if value is None else bool(value)
    if isinstance(value, Integral) and not isinstance(default, float):
        return int(value)  # with every digit, as a seed needs
    value = number(name, value)
    if isinstance(value, str):
        return str(value)
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(
            f"{name} = {value!r:.80} is not allowed: a model's parameter is a number or text, such "
            "as the name of a file. In Python, bind anything else with functools.partial"
        )
    whole = float(value).is_integer() and abs(float(value)) < _EXACT
    return int(float(value)) if whole and not isinstance(default, float) else float(value)


def own_labels(values: tuple[Any, ...]) -> list[Any]:
    """The coordinate of such a parameter: all numbers, all true or false, or else all text."""
    numbers = all(type(x) is float or (type(x) is int and abs(x) < _EXACT) for x in values)
    if numbers or all(type(x) is bool for x in values):
        return list(values)
    return [value if isinstance(value, str) else spelling(value).lower() for value in values]


def _file_named(value: object) -> Path | None:
    """The file that a value names, alone or as in ``FILE:column:unit=linear``."""
    if isinstance(value, str | os.PathLike):
        text = os.path.expanduser(os.fspath(value))
        for name in (text.rsplit(":", cuts)[0] for cuts in range(text.count(":") + 1)):
            if os.path.isfile(name):
                return Path(name)
    return None


def _content(path: Path) -> str:
    try:
        return hashed(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


_first_seen = cache(_content)
