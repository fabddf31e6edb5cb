"""Selecting on an axis of booleans with ``"true"`` and ``"false"``, as in earlier releases."""

from typing import Any

import pandas as pd
import xarray as xr

_VALUES = {"false": False, "true": True}


class _SwitchIndex(pd.Index):
    """An index of booleans that finds them by their names too. It is stored as a plain one.

    A subclass of xarray's index would not do: it cannot be aligned with a plain one.
    """

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(_value_of(key))

    def get_indexer(self, target: Any, *arguments: Any, **options: Any) -> Any:
        return super().get_indexer([*map(_value_of, target)], *arguments, **options)

    def __reduce__(self) -> Any:
        return pd.Index, (self.to_numpy(), None, False, self.name)


def _value_of(label: Any) -> Any:
    return _VALUES.get(label, label) if isinstance(label, str) else label


def with_either_spelling(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset in which each axis of booleans is selected by ``True`` or by ``"true"``."""
    for name, index in dataset.indexes.items():
        if index.dtype == bool:
            either = index.copy()
            either.__class__ = _SwitchIndex  # the constructor of pandas chooses the class itself
            dataset = dataset.assign_coords({name: (name, either, dataset[name].attrs)})
    return dataset
