"""A sweep in the current process, without files."""

import xarray as xr

from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.point import solve


def sweep(**axes: object) -> xr.Dataset:
    """Optimise every point of a grid, and return the dataset that the workflow would write.

    Nothing is stored and one core is used; the workflow suits large grids better.

    Parameters
    ----------
    **axes
        ``scheme``, ``m``, ``snr_db`` and ``K``, and optionally ``modulation``, ``rice_k`` and
        ``max_outage``. Each is one value, a sequence, or an inclusive range such as
        ``{"start": 0, "stop": 30, "step": 5}``. One of the first four that is left out takes its
        default values, as in a configuration file.
    """
    grid = read_grid({name: axis for name, axis in axes.items() if axis is not None})
    return assemble(grid, map(solve, grid.points()))
