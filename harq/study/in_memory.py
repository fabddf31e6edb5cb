"""A sweep in the current process, without files."""

from functools import cache

import xarray as xr

from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.point import solve


def sweep(**axes: object) -> xr.Dataset:
    """Optimise every point of a grid, and return the dataset that the workflow would write.

    Nothing is stored and points are computed one at a time; the workflow suits large grids better.

    Parameters
    ----------
    **axes
        ``scheme``, ``m``, ``snr_db``, ``K`` and any other parameter, by its name in a
        configuration. Each is one value, a sequence, or an inclusive range such as
        ``{"start": 0, "stop": 30, "step": 5}``. One of the first four that is left out takes its
        default values, as in a configuration file.
    """
    grid = read_grid({name: axis for name, axis in axes.items() if axis is not None})
    return assemble(grid, map(cache(solve), grid.points()))
