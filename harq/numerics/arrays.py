"""Array types, and immutable results that hold arrays."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def frozen(values: ArrayLike) -> Floats:
    """Return a read-only copy, fit to be part of an immutable result."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


class Result:
    """The base of a frozen dataclass with arrays, declared with ``eq=False``.

    It compares and hashes by value, and its arrays are read-only, in a copy too.
    """

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _values(self) == _values(other)

    def __hash__(self) -> int:
        return hash(_values(self))


def _values(result: Any) -> tuple[Any, ...]:
    values = (getattr(result, field.name) for field in dataclasses.fields(result) if field.compare)
    return tuple(tuple(v.ravel().tolist()) if isinstance(v, np.ndarray) else v for v in values)
