"""The command that gives each point of a sweep."""

import itertools
import math
import re
import shlex
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from harq.parameters.support import normalised
from harq.parameters.table import DEFAULTS, PARAMETERS, names
from harq.report.axes import axis_text
from harq.report.contents import designs_of, has_policy

#: What only a search takes. The payload also says what the throughput of a given grant counts.
SEARCH = set(names("search", "limits")) - {"payload_bytes"}
OF_GRANT = ("mcs_table", "payload_bytes")
#: Ten digits of a length give the figures to the six that are printed.
LENGTH_FORM = ".10g"


def commands_of(data: xr.Dataset) -> Iterator[str]:
    """A command for each point, in order.

    That of a named design plays its lengths. For a policy, or without lengths, it is the search.
    """
    dims, designs, model = data["throughput"].dims, designs_of(data), data.attrs.get("model")
    plans = {
        name: data[name].transpose(*dims, ...).values.reshape(data["throughput"].size, -1)
        for name in ("mcs", "prbs", "symbols", "rho")
        if name in data and designs
    }
    for row, point in enumerate(itertools.product(*(data[dim].values.tolist() for dim in dims))):
        values = dict(zip(map(str, dims), point, strict=True))
        if not (design := designs.get(values["scheme"])):
            yield _command("optimize", _needed(values, model), model)
        elif not has_policy(design) and (plan := _plan(plans, row)):
            of_grant = {name: design[name] for name in OF_GRANT if name in design}
            played = _needed(values | of_grant | {"scheme": f"fr-{design['combining']}"}, model)
            link = {name: value for name, value in played.items() if name not in SEARCH}
            yield _command("evaluate", link, model, combining=design["combining"], **plan)
        elif "scheme" in design:
            replaced = {name: value for name, value in design.items() if name != "combining"}
            search = _command("optimize", _needed(values | replaced, model), model)
            yield search and f"{search}  # the design, before it is played on this link"
        else:
            yield ""


def _plan(plans: Mapping[str, np.ndarray], row: int) -> dict[str, str]:
    """A point's lengths in the most exact form that it has; nothing if it has none."""
    texts = {
        name: ",".join(format(x, LENGTH_FORM) for x in rows[row] if not np.isnan(x))
        for name, rows in plans.items()
    }
    forms = [("mcs", "prbs"), ("symbols",), ("rho",)]
    return next(({name: texts[name] for name in form} for form in forms if texts.get(form[0])), {})


def _needed(values: dict[str, Any], model: str | None) -> dict[str, Any]:
    """Those of a point's values that make a difference. A model may have other defaults."""
    values = {n: math.inf if x == "inf" and n in PARAMETERS else x for n, x in values.items()}
    return {
        name: value
        for name, value in normalised(values).items()
        if name in values and (model or name == "m" or value != DEFAULTS[name])
    }


def _command(verb: str, values: Mapping[str, Any], model: str | None, **plan: str) -> str:
    """Nothing for samples that were given as a list, which the dataset does not hold."""
    if re.fullmatch(r"[\d,]+ samples \w+", values.get("fading", "")):
        return ""
    words = ["harq", verb, *([f"--model {shlex.quote(model)}"] if model else [])]
    words += itertools.starmap(_option, values.items())
    return " ".join([*words, *(f"--{name} {text}" for name, text in plan.items())])


@lru_cache(maxsize=4096)
def _option(name: str, value: object) -> str:
    # The plain name of a model's parameter may be an option of the command itself.
    option = PARAMETERS[name].option if name in PARAMETERS else f"--model-{name}"
    return f"{option} {shlex.quote(axis_text(name, value))}"
