"""The plan that a point's variables hold."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harq.parameters.plans import KEYS, Written, written_in


def stored_plan(stored: Mapping[str, Any]) -> Written:
    """Its written form. Values of NaN are the dataset's padding, or do not apply."""

    def numbers(row: Any) -> list[float]:
        return [float(x) for x in np.atleast_1d(row) if not np.isnan(x)]

    record: dict[str, Any] = {}
    for name, key in KEYS.items():
        if found := numbers(stored.get(name, [])):
            record[name] = found[0] if key.shape == "number" else found
    if "target_bler" in record:
        record.setdefault("retx_sizes", [])
    tables = (stored.get(name, []) for name in ("policy_threshold", "policy_rho"))
    thresholds, rho = ([row for row in map(numbers, table) if row] for table in tables)
    return written_in(record | {"policy": {"thresholds": thresholds, "rho": rho} if rho else None})
