"""The places where earlier releases kept their classes. Their pickles still name them."""

import sys
from collections.abc import Callable
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


class Fields(tuple[Any, ...]):
    """Stands for a named tuple that has gone, and keeps its values."""

    def __new__(cls, *values: Any) -> "Fields":
        return super().__new__(cls, values)


_ERRORS = ("AccuracyWarning", "InfeasibleError", "InputError")
#: For each module that has gone or has lost a class, where its classes are now.
FORMER = {
    "harq.channel": {"Channel": "harq:Channel"},
    "harq.channel.fading": {"Fading": "harq.link.fading:Fading"},
    "harq.errors": {name: f"harq.parameters.errors:{name}" for name in _ERRORS},
    "harq.feedback": {"Feedback": "harq:Feedback"},
    "harq.policy": {"Policy": "harq:Policy"},
    "harq.link": {"NrLdpc": "harq:NrLdpc"},
    "harq.design": {"Stated": "harq.released:Fields"},
}
#: These two are still there, and look their former names up themselves.
_STANDING = ("harq.link", "harq.design")


def former_names(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` that gives a module its former classes."""

    def find(name: str) -> Any:
        if name not in FORMER[module]:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return resolve_name(FORMER[module][name])

    return find


def restore_modules() -> None:
    """Let the modules that have gone be imported. None loads anything before it is asked."""
    for name in FORMER.keys() - _STANDING:
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = former_names(name)
