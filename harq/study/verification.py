"""Checking a dataset against simulation.

Each failure probability and the outage must lie in the exact binomial interval of its simulated
count, and the throughput and the mean attempts in their normal intervals. The intervals share one
risk equally (Bonferroni), so a correct dataset fails with about that probability at most, however
large it is. On a real code the stored figure is an estimate too, and its own interval is added.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from harq.link.link import Link
from harq.link.policy import Policy
from harq.parameters.schemes import SCHEMES
from harq.simulation.packets import simulate
from harq.study.dataset import points_of
from harq.study.grid import Point

#: The probability that a correct dataset is reported as wrong.
FALSE_ALARM = 1e-4
#: The packets sent at each point: with an ideal code, and with a real one.
PACKETS, CODED_PACKETS = 200_000, 20_000
METRICS = ("throughput", "outage", "mean_attempts")
COLUMNS = ("quantity", "analysis", "simulation", "low", "high", "agrees")


def compare(dataset: xr.Dataset, scheme: str) -> pd.DataFrame:
    """Simulate the feasible points of one scheme; one row for each comparison."""
    count = int(dataset.failure.count()) + len(METRICS) * int(dataset.throughput.count())
    rows = _comparisons(dataset.sel(scheme=[scheme]), FALSE_ALARM / max(count, 100))
    return pd.DataFrame(rows, columns=[*dataset.throughput.dims, *COLUMNS])


def _comparisons(dataset: xr.Dataset, risk: float) -> Iterator[dict[str, Any]]:
    arrays = {str(name): v.values for name, v in dataset.data_vars.items() if name != "capacity"}
    widening = special.ndtri(risk / 2) / special.ndtri(0.05 / 2)  # stored intervals are of 95%
    seen = set()
    for index, point in points_of(dataset):
        stored = {name: array[index] for name, array in arrays.items()}
        if np.isnan(stored["throughput"]) or point in seen:
            continue
        seen.add(point)
        trial = _simulate(point, stored, risk)
        places: dict[str, tuple[str, Any]] = {
            f"failure_{k + 1}": ("failure", k) for k in range(point.K)
        } | {name: (name, ()) for name in METRICS}
        parameters = {name: getattr(point, str(name)) for name in dataset.throughput.dims}
        for quantity, (name, k) in places.items():
            analysis, interval = stored[name][k], np.array(getattr(trial, f"{name}_interval"))[k]
            if point.code != "ideal":
                interval += widening * (analysis - stored[f"{name}_interval"][k][::-1])
            agrees = bool(interval[0] <= analysis <= interval[1])
            row = quantity, analysis, np.array(getattr(trial, name))[k], *interval, agrees
            yield parameters | dict(zip(COLUMNS, row, strict=True))


def _simulate(point: Point, stored: dict[str, Any], risk: float) -> Any:
    link, scheme = Link.of(point._asdict()), SCHEMES[point.scheme]
    lengths: dict[str, Any] = {"rho": stored["rho"][: point.K]}
    if scheme.adaptive:
        tables = (stored[name][: point.K] for name in ("policy_threshold", "policy_rho"))
        thresholds, rho = (tuple(row[~np.isnan(row)] for row in table) for table in tables)
        lengths = {"policy": Policy(thresholds, rho)}
    return simulate(
        scheme.combining,
        **vars(link),
        **lengths,
        packets=CODED_PACKETS if link.code else PACKETS,
        seed=1 + zlib.crc32(point.path.encode()),  # never the seed of the design
        confidence=1 - risk,
    )
