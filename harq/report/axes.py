"""A sweep's axes in plain text. One that is not in the table of parameters belongs to a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harq.parameters.notation import PERCENT, spelling
from harq.parameters.table import PARAMETERS

#: A model's own axis may be logarithmic if its ends are this far apart.
LOG_SPAN = 100


def axis_label(axis: str) -> str:
    """What an axis means, with its unit if the words do not give it."""
    if axis not in PARAMETERS:
        return axis
    parameter = PARAMETERS[axis]
    return parameter.label + f" ({parameter.units})" * (
        parameter.units in ("dB", "Hz", "kHz", "ms")
    )


def axis_text(axis: str, value: object) -> str:
    """A value as a user would write it."""
    if axis in PARAMETERS and not isinstance(value, str):
        return PARAMETERS[axis].text(value)
    return str(value).lower() if isinstance(value, bool | np.bool_) else spelling(value)


def scale_of(axis: str, values: Sequence[Any]) -> str:
    """How an axis is laid out: "linear", "log", or as "category" where neither has every value."""
    words = ("none", "true", "false")
    if any(isinstance(v, str) or np.isinf(v) or axis_text(axis, v) in words for v in values):
        return "category"
    if axis not in PARAMETERS:
        return "log" if _geometric(values) else "linear"
    if PARAMETERS[axis].suffix is PERCENT:
        return "log" if min(values) > 0 else "category"
    return "linear"


def _geometric(values: Sequence[float]) -> bool:
    """Whether the values span decades, and their middle is nearer the geometric mean."""
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return bool(0 < LOG_SPAN * low <= high and middle < (np.sqrt(low * high) + high / 2) / 2)
