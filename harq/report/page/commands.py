"""The command that gives each point of a sweep."""

import itertools
import shlex
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from harq.parameters.notation import spelling
from harq.parameters.support import ignored
from harq.parameters.table import PARAMETERS, names
from harq.report.contents import designs_of, schemes_of

#: What only a search takes. The payload also says what the throughput of a given grant counts.
SEARCH = set(names("search", "limits")) - {"payload_bytes"}
#: Ten digits of a length give the figures to the six that are printed.
LENGTH_FORM = ".10g"


def commands_of(data: xr.Dataset) -> Iterator[str]:
    """A command for each point, in order.

    That of a named design plays its lengths. For a policy, or without lengths, it is the search.
    """
    dims, designs, schemes = data["throughput"].dims, designs_of(data), schemes_of(data)
    model = {"model": data.attrs["model"]} if "model" in data.attrs else {}
    plans = {
        name: data[name].transpose(*dims, ...).values.reshape(data["throughput"].size, -1)
        for name in ("mcs", "prbs", "symbols", "rho")
        if name in data and designs
    }
    for row, point in enumerate(itertools.product(*(data[dim].values.tolist() for dim in dims))):
        values = model | dict(zip(map(str, dims), point, strict=True))
        if not (design := designs.get(values["scheme"])):
            yield _command("optimize", _needed(values))
            continue
        plan = _plan({name: rows[row] for name, rows in plans.items()})
        scheme = schemes[values["scheme"]]
        if plan and not (scheme and scheme.adaptive):
            played = _needed(values | {"scheme": f"fr-{design['combining']}"})
            link = {name: value for name, value in played.items() if name not in SEARCH}
            yield _command("evaluate", link, {"combining": design["combining"], **plan})
        elif scheme:
            replaced = {name: value for name, value in design.items() if name != "combining"}
            search = _command("optimize", _needed(values | replaced))
            yield f"{search}  # the design, before it is played on this link"
        else:
            yield ""


def _plan(found: Mapping[str, np.ndarray]) -> dict[str, str]:
    """A point's lengths in the most exact form that it has; nothing if it has none."""
    texts = {
        name: ",".join(format(x, LENGTH_FORM) for x in values[~np.isnan(values)])
        for name, values in found.items()
    }
    forms = [("mcs", "prbs"), ("symbols",), ("rho",)]
    return next(({name: texts[name] for name in form} for form in forms if texts.get(form[0])), {})


def _needed(values: dict[str, Any]) -> dict[str, Any]:
    """Those of a point's values that make a difference."""
    values = values | ignored(values["scheme"], values.get("code", "ideal"))
    return {
        name: value
        for name, value in values.items()
        if name not in PARAMETERS or PARAMETERS[name].sweep or value != PARAMETERS[name].default
    }


def _command(verb: str, values: Mapping[str, Any], plan: Mapping[str, str] = {}) -> str:
    return " ".join(["harq", verb, *itertools.starmap(_option, {**values, **plan}.items())])


@lru_cache(maxsize=4096)
def _option(name: str, value: object) -> str:
    return f"--{name.replace('_', '-')} {shlex.quote(spelling(value))}"
