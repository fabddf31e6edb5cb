"""A user's model: a function from lengths to failures, in place of the channel and the code."""

import inspect
import math
from bdb import BdbQuit
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from harq.link.model_files import run_file
from harq.link.protocol import used_attempts
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import spelling
from harq.parameters.table import DEFAULTS, PARAMETERS, check_seed

#: Chosen: failures may leave 0 to 1, or rise, by this much: it is numerical error.
ROUNDING = 1e-9
EXTREMES = (
    ". A search tries extreme lengths too, where an approximation may need np.clip or "
    "np.minimum.accumulate"
)
_EMPTY = inspect.Parameter.empty


class ModelError(InputError):
    """A user's model raised, or returned what no failures can be."""


@dataclass(frozen=True, repr=False)
class OwnModel:
    """A function ``failure(rho, ...)``, its name, and the values of its keyword parameters.

    It always gets ``size`` lengths. A design with fewer has its last one repeated.
    """

    text: str
    function: Callable[..., Any] | None = field(default=None, compare=False)
    arguments: Mapping[str, Any] = field(default_factory=dict, hash=False)
    file: Path | None = field(default=None, compare=False)
    size: int = field(default=0, compare=False)

    #: It has no mutual information to measure a throughput against.
    capacity = math.nan

    @classmethod
    def of(cls, given: Any) -> "OwnModel":
        """The model that is this function, or the one that ``FILE.py:function`` names."""
        if isinstance(given, OwnModel):
            return given
        if callable(given):
            named = getattr(given, "func", given)  # of a functools.partial
            return cls(getattr(named, "__name__", type(named).__name__), given)
        path, _, name = (part.strip() for part in str(given).rpartition(":"))
        if not (path and name.isidentifier()):
            raise InputError(
                f"model = {given!r} is not allowed: it must name a file and a function in it, as "
                "in own.py:failure"
            )
        file = Path(path).expanduser()
        try:
            source = file.read_bytes()
        except OSError as error:
            raise InputError(f"model = {given}: {file} cannot be read: {error.strerror}") from None
        try:
            module = run_file(file.resolve(), source)
        except BdbQuit:  # the user has left the debugger
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the model's file {file.resolve()} fails with {type(error).__name__}: {error}"
            ) from error
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        if not callable(function := getattr(module, name, None)):
            raise InputError(
                f"model = {given}: {file} has no function {name}{suggestion(name, functions)}"
            )
        return cls(f"{path}:{name}", function, file=file)

    def __repr__(self) -> str:
        words = ", ".join(f"{name}={spelling(x)}" for name, x in self.arguments.items())
        return f"{self.text}({words})" if words else self.text

    def __getstate__(self) -> dict[str, Any]:
        # A stored result must open where the function is unknown. A file is read again if needed.
        return {name: getattr(self, name) for name in ("text", "arguments", "file", "size")}

    def __deepcopy__(self, _: object) -> "OwnModel":
        return self

    @cached_property
    def annotations(self) -> dict[str, str]:
        """The type that each parameter is declared with, as text."""
        found = inspect.signature(self._callable).parameters.values()
        return {p.name: inspect.formatannotation(p.annotation).strip("'") for p in found}

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The keyword parameters, each with its default or ``inspect.Parameter.empty``."""
        found = list(inspect.signature(self._callable).parameters.values())
        if not found or found[0].kind in (found[0].KEYWORD_ONLY, found[0].VAR_KEYWORD):
            raise InputError(f"the model {self.text} must take the lengths as its first argument")
        named = (p for p in found[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY))
        return {parameter.name: parameter.default for parameter in named}

    def bound(self, /, **arguments: Any) -> "OwnModel":
        """The model with these values for its parameters."""
        for name in arguments.keys() - self.parameters.keys():
            hint = suggestion(name, self.parameters)
            raise InputError(f"the model {self.text} has no parameter {name}{hint}")
        return replace(self, arguments={**self.arguments, **arguments})

    def completed(self, values: Mapping[str, Any]) -> "OwnModel":
        """The model for ``values["K"]`` attempts, with those of harq's values that it names.

        A value at harq's default leaves the function's own default, or an earlier value, alone.
        """
        offered = {}
        for name in values.keys() & self.parameters.keys():
            at_default = name in DEFAULTS and values[name] == DEFAULTS[name]
            has_own = name in self.arguments or self.parameters[name] is not _EMPTY
            if not (at_default and (has_own or PARAMETERS[name].optional)):
                offered[name] = values[name]
        model = replace(self.bound(**dict(sorted(offered.items()))), size=values["K"])
        lacking = [
            n for n, x in self.parameters.items() if x is _EMPTY and n not in model.arguments
        ]
        if lacking:
            raise InputError(
                f"the model {self.text} needs {' and '.join(lacking)}: give each as an option or "
                "an axis, or in Python bind it with functools.partial"
            )
        return model

    def failure(self, rho: Floats) -> Floats:
        """f_1 … f_K for one design. The function does not see empty attempts at its end."""
        used = used_attempts(rho)
        return np.pad(self.failures(rho[None, :used])[0], (0, len(rho) - used), "edge")

    def failures(self, designs: Floats) -> Floats:
        """f_1 … f_K for each row of lengths, checked."""
        count = designs.shape[1]
        padded = designs[:, np.minimum(np.arange(max(self.size, count)), count - 1)]
        with np.errstate(all="ignore"):  # a search tries extremes, and a NaN is caught below
            found = np.array([self._called(rho) for rho in padded])
            faults = {
                "NaN": np.isnan(found),
                "a value outside 0 to 1": np.abs(found - 1 / 2) > 1 / 2 + ROUNDING,
                "failures that rise from one attempt to the next": np.diff(found) > ROUNDING,
            }
        for fault, where in faults.items():
            if where.any():
                row = where.any(axis=1).argmax()
                what = f"returned {fault}, {found[row].tolist()},"
                raise self._error(padded[row], what, EXTREMES)
        return np.minimum.accumulate(np.clip(found[:, :count], 0, 1), axis=1)

    def _called(self, rho: Floats) -> Floats:
        function = self._callable
        try:
            result = function(rho.copy(), **self.arguments)
        except BdbQuit:
            raise
        except (Exception, SystemExit) as error:
            raise self._error(rho, f"raised {type(error).__name__}: {error},") from error
        try:
            failure = np.atleast_1d(result)
        except ValueError:  # rows of different lengths
            failure = np.array(None)
        if failure.dtype.kind not in "fiub":
            raise self._error(rho, f"returned {result!r:.80}, not real numbers,")
        if failure.shape != rho.shape:
            shapes = (
                f"the shape {np.shape(result)}, not {rho.shape} with a failure for each attempt"
            )
            raise self._error(rho, f"returned {shapes},")
        return failure.astype(float)

    def _error(self, rho: Floats, what: str, advice: str = "") -> ModelError:
        return ModelError(f"the model {self!r} {what} for the lengths rho = {rho.tolist()}{advice}")

    @cached_property
    def _callable(self) -> Callable[..., Any]:
        function = self.function or (self.file and OwnModel.of(self.text).function)
        if not function:
            raise InputError(
                f"the function {self.text} was not stored with its result: pass it again"
            )
        return function


class _DefaultSeed(int):
    """A seed that nobody gave. It leaves a model's own default alone, which a given 0 does not."""


DEFAULT_SEED = _DefaultSeed(0)


def seeded(channel: Any, seed: object) -> Any:
    """The ``channel`` of a public function, with its ``seed`` if it is a model that names one.

    A seed that is bound with ``functools.partial`` stays, and so does the model of a result.
    """
    is_model = callable(channel) or (isinstance(channel, str) and ":" in channel)
    if seed is DEFAULT_SEED or not is_model or "seed" in getattr(channel, "keywords", ()):
        return channel
    model = OwnModel.of(channel)
    return model.bound(seed=check_seed(seed)) if "seed" in model.parameters else model
