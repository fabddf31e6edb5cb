"""Checking a dataset against simulation.

Every failure probability must lie in the exact binomial interval of its simulated count. The
intervals share one risk equally (Bonferroni), so a correct dataset fails with at most that
probability however large it is. The other metrics are monotone in the failure probabilities,
and must lie in the ranges that those intervals imply.
"""

import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from harq.schemes import SCHEMES
from harq.simulation.packets import binomial_interval, simulate
from harq.study.dataset import points_of
from harq.study.point import channel_of

#: The probability that a correct dataset is reported as wrong.
FALSE_ALARM = 1e-4
PACKETS = 200_000


def compare(dataset: xr.Dataset, scheme: str) -> pd.DataFrame:
    """Simulate the points of one scheme; one row for each comparison."""
    risk = FALSE_ALARM / int(dataset.failure.count())
    return pd.DataFrame(_comparisons(dataset.sel(scheme=[scheme]), risk))


def _comparisons(dataset: xr.Dataset, risk: float) -> Iterator[dict[str, Any]]:
    arrays = {name: variable.values for name, variable in dataset.data_vars.items()}
    for index, point in points_of(dataset):
        rho = arrays["rho"][index][: point.K]
        combining, seed = SCHEMES[point.scheme].combining, zlib.crc32(point.path.encode())
        trial = simulate(combining, channel_of(point), rho, packets=PACKETS, seed=seed)
        low, high = binomial_interval(trial.undecoded, PACKETS, risk).T
        rows = {
            f"failure_{k + 1}": (arrays["failure"][index][k], trial.failure[k], low[k], high[k])
            for k in range(point.K)
        }
        implied = {
            "throughput": [(1 - f[-1]) / (rho @ np.append(1, f[:-1])) for f in (high, low)],
            "outage": [low[-1], high[-1]],
            "mean_attempts": [1 + f[:-1].sum() for f in (low, high)],
        }
        for name, limits in implied.items():
            rows[name] = (arrays[name][index], getattr(trial, name), *limits)
        parameters = {name: getattr(point, str(name)) for name in dataset.throughput.dims}
        for name, (analysis, simulation, least, most) in rows.items():
            yield parameters | {
                "quantity": name,
                "analysis": analysis,
                "simulation": simulation,
                "low": least,
                "high": most,
                "agrees": bool(least <= analysis <= most),
            }
