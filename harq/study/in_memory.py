"""A sweep in the current process, without files."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import xarray as xr

from harq.link.own_model import ModelError
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.identity import Point
from harq.study.point import Values, play, solve


def sweep(
    *,
    designs: Mapping[str, Any] | None = None,
    model: Callable[..., Any] | str | None = None,
    **axes: object,
) -> xr.Dataset:
    """Compute every point of a grid, and return the dataset that the workflow would write.

    Nothing is stored and points are computed one at a time; the workflow suits large grids better.

    Parameters
    ----------
    designs
        Names for the axis ``scheme``, each with a :class:`harq.Design` or with settings as in a
        configuration: ``{"combining": "ir", "rho": [0.4, 0.2]}``, or a scheme and the parameters
        that it is optimised for, ``{"scheme": "vr-ir", "snr_db": 10}``.
    model
        A function from lengths to failures, or ``"FILE.py:function"``, in place of the channel and
        the code. Its keyword parameters are axes.
    **axes
        ``scheme``, ``m``, ``snr_db``, ``K`` and any other parameter, by its name in a
        configuration. Each is one value, a sequence, or an inclusive range such as
        ``{"start": 0, "stop": 30, "step": 5}``. One of the first four that is left out takes its
        default values, as in a configuration file.

    Warns
    -----
    UserWarning
        If the model fails at some points, or a limit cannot be resolved there. Such a point has 0
        in ``resolved``, and a ``reason``. If the model fails at every point, that is an error.
    """
    grid = read_grid({name: x for name, x in axes.items() if x is not None}, designs, model)
    failures: dict[Point, ModelError] = {}

    @cache
    def values(point: Point) -> Values:
        try:
            return (
                play(point, point.source and values(point.source)) if point.design else solve(point)
            )
        except ModelError as error:
            failures[point] = error
            return {"resolved": False, "reason": str(error)}

    results = [*map(values, grid.points())]
    pairs = zip(grid.points(), results, strict=True)
    if unresolved := [(point, x["reason"]) for point, x in pairs if not x["resolved"]]:
        first = "at {}: {}".format(*unresolved[0])
        if failures and len(unresolved) == grid.size:
            raise ModelError(first) from next(iter(failures.values()))
        count = f"{len(unresolved):,} of the {grid.size:,} points have no result"
        warnings.warn(f"{count}; see the variable 'reason'. The first is {first}", stacklevel=2)
    return assemble(grid, results)
