"""The command that gives each point of a sweep."""

import itertools
import json
import math
import re
import shlex
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from harq.parameters.notation import spelling
from harq.parameters.plans import ARGUMENTS, KEYS, Written, arguments_at, played_at
from harq.parameters.support import normalised
from harq.parameters.table import DEFAULTS, PARAMETERS, names
from harq.report.axes import axis_text
from harq.report.contents import designs_of, has_policy
from harq.study.plans import stored_plan
from harq.study.tables import scalar_axes


def commands_of(data: xr.Dataset) -> Iterator[str]:
    """A command for each point, in order.

    That of a named design plays its plan. Where the plan is missing, or is an optimised policy with
    perhaps hundreds of levels, the command is the search for it.
    """
    dims, designs, model = data["throughput"].dims, designs_of(data), data.attrs.get("model")
    scalars = scalar_axes(data)
    variables = {
        name: data[name].transpose(*dims, ...).values.reshape(data["throughput"].size, -1)
        for name in KEYS
        if name in data.data_vars and designs
    }
    for row, point in enumerate(itertools.product(*(data[dim].values.tolist() for dim in dims))):
        values = _numbers(dict(zip(map(str, dims), point, strict=True)) | scalars)
        if not (design := designs.get(values["scheme"])):
            yield _command("optimize", _needed(values, model), model)
            continue
        design = _numbers(design)
        if "scheme" not in design:
            yield _playing(design, design, values, model)
        elif not has_policy(design) and not np.isnan(variables["rho"][row, 0]):
            plan = stored_plan({name: rows[row] for name, rows in variables.items()})
            yield _playing(design, plan, values, model)
        else:
            replaced = {name: value for name, value in design.items() if name != "combining"}
            search = _command("optimize", _needed(values | replaced, model), model)
            yield search and f"{search}  # the design, before it is played on this link"


def _playing(
    design: Mapping[str, Any], plan: Written, values: dict[str, Any], model: str | None
) -> str:
    """The command that plays the ``plan`` of a named ``design`` at a point with these values."""
    combining = design["combining"]
    values = played_at(design, values) | {"scheme": f"fr-{combining}"}
    arguments = {"combining": combining} | arguments_at(plan, DEFAULTS | values)
    unused = set(names("search", "limits")) - (arguments.keys() & ARGUMENTS)
    link = {name: x for name, x in _needed(values, model).items() if name not in unused}
    if has_policy(arguments):
        return _command("evaluate", link, model, design=shlex.quote(json.dumps(arguments)))
    texts = {
        name: ",".join(map(spelling, np.atleast_1d(value).tolist())) or "none"
        for name, value in arguments.items()
        if name not in PARAMETERS
    }
    return _command("evaluate", link, model, **texts)


def _numbers(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values with infinity as a number. JSON has it as text."""
    return {n: math.inf if x == "inf" and n in PARAMETERS else x for n, x in values.items()}


def _needed(values: dict[str, Any], model: str | None) -> dict[str, Any]:
    """Those of a point's values that make a difference. A model may have other defaults."""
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
    return " ".join(
        [*words, *(f"--{name.replace('_', '-')} {text}" for name, text in plan.items())]
    )


@lru_cache(maxsize=4096, typed=True)
def _option(name: str, value: object) -> str:
    # The plain name of a model's parameter may be an option of the command itself.
    option = PARAMETERS[name].option if name in PARAMETERS else f"--model-{name}"
    return f"{option} {shlex.quote(axis_text(name, value))}"
