"""Checking a dataset against simulation.

Each failure probability and the outage must lie in the exact binomial interval of its simulated
count, and the throughput and the mean attempts in their normal intervals. The intervals share one
risk equally (Bonferroni), so a correct dataset fails with about that probability at most, however
large it is. On a real code the stored figure is an estimate too, and its own interval is added.
"""

import json
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from harq.link.link import Link
from harq.nr.block import LONGEST
from harq.parameters.plans import arguments_at, played_at
from harq.parameters.schemes import SCHEMES
from harq.parameters.support import normalised
from harq.parameters.table import DEFAULTS, PARAMETERS
from harq.simulation.packets import simulate
from harq.study.grid import read_model
from harq.study.models import own_parameters, own_value
from harq.study.plans import stored_plan
from harq.study.tables import scalar_axes

#: The probability that a correct dataset is reported as wrong.
FALSE_ALARM = 1e-4
#: The packets sent at each point: with an ideal code, and with a real one. Several code blocks
#: share that number, down to the fewest packets.
PACKETS, CODED_PACKETS, FEWEST_PACKETS = 200_000, 20_000, 1000
METRICS = ("throughput", "outage", "mean_attempts")
COLUMNS = ("quantity", "analysis", "simulation", "low", "high", "agrees")


def compare(
    dataset: xr.Dataset, scheme: str | None = None, part: range | None = None
) -> pd.DataFrame:
    """Simulate the points that have figures; one row for each comparison.

    They are those of one ``scheme`` or design, or those whose positions are in ``part``.
    """
    count = int(dataset.failure.count()) + len(METRICS) * int(dataset.throughput.count())
    chosen = dataset.sel(scheme=[scheme]) if scheme else dataset
    rows = _comparisons(
        chosen, part or range(chosen.throughput.size), FALSE_ALARM / max(count, 100)
    )
    return pd.DataFrame(rows, columns=[*dataset.throughput.dims, *scalar_axes(dataset), *COLUMNS])


def _comparisons(dataset: xr.Dataset, part: range, risk: float) -> Iterator[dict[str, Any]]:
    arrays = {str(name): v.values for name, v in dataset.data_vars.items() if name != "capacity"}
    designs = json.loads(dataset.attrs.get("designs", "{}"))
    axes = {str(name): dataset[name].values.tolist() for name in dataset.throughput.dims}
    axes |= {name: [value] for name, value in scalar_axes(dataset).items()}
    model = read_model(dataset.attrs.get("model"))
    readers = {name: parameter.check for name, parameter in PARAMETERS.items()} | {"scheme": str}
    readers |= {n: partial(own_value, n, default=x) for n, x in own_parameters(model).items()}
    with warnings.catch_warnings(action="ignore"):  # any doubt about a log was told with the grid
        axes = {name: [*map(readers[name], labels)] for name, labels in axes.items()}
    widening = special.ndtri(risk / 2) / special.ndtri(0.05 / 2)  # stored intervals are of 95%
    seen = set()
    for position in part:
        index = np.unravel_index(position, dataset.throughput.shape)
        stored = {name: array[index] for name, array in arrays.items()}
        at = dict(zip(dataset.throughput.dims, index, strict=True))
        given = {name: values[at.get(name, 0)] for name, values in axes.items()}
        labels, given = given, played_at(designs.get(given["scheme"], {}), given)
        given = given if model else normalised(given)
        if np.isnan(stored["throughput"]) or (point := str(given)) in seen:
            continue
        seen.add(point)
        design = designs.get(given["scheme"]) or vars(SCHEMES[given["scheme"]])
        values = DEFAULTS | given
        own = model and model.bound(
            **{name: given[name] for name in given.keys() - PARAMETERS.keys()}
        )
        link, seed = Link.of(values, own), 1 + zlib.crc32(point.encode())  # never the design's seed
        trial = _simulate(design, link, values, stored, seed, risk)
        places: dict[str, tuple[str, Any]] = {
            f"failure_{k + 1}": ("failure", k) for k in range(len(trial.failure))
        } | {name: (name, ()) for name in METRICS}
        parameters = {name: str(x) if name == "fading" else x for name, x in labels.items()}
        for quantity, (name, k) in places.items():
            analysis, interval = stored[name][k], np.array(getattr(trial, f"{name}_interval"))[k]
            if link.code:
                interval += widening * (analysis - stored[f"{name}_interval"][k][::-1])
                interval = np.maximum(interval, 0)
            agrees = bool(interval[0] <= analysis <= interval[1])
            row = quantity, analysis, np.array(getattr(trial, name))[k], *interval, agrees
            yield parameters | dict(zip(COLUMNS, row, strict=True))


def _simulate(
    design: dict[str, Any],
    link: Link,
    values: dict[str, Any],
    stored: dict[str, Any],
    seed: int,
    risk: float,
) -> Any:
    # A rule's blocks vary, so their number is estimated from the bits of its first attempt.
    bits = stored["symbols"][0] / stored["rho"][0] if link.code else 0
    blocks = int(np.fmax(stored.get("code_blocks", 1), 1 + bits // LONGEST[1]))
    return simulate(
        design["combining"],
        **vars(link),
        **arguments_at(stored_plan(stored), values),
        packets=max(CODED_PACKETS // blocks, FEWEST_PACKETS) if link.code else PACKETS,
        seed=seed,
        confidence=1 - risk,
    )
