"""The distribution function and the mean of a positive quantity X, from its density p alone.

The density of y = ln x is x·p(x). It is interpolated by a polynomial in each cell of y, and cells
are halved until that fits. The distribution function is the exact integral of those polynomials,
summed from below, so a small probability keeps its relative accuracy.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from harq.numerics.arrays import Floats

#: The density is sought between the inverse of this and this.
WIDEST = 1e40
#: The widths in ln x of the first cells. The finer ones are tried while some probability is
#: missing, since a narrow peak can lie between the nodes.
FIRST_WIDTHS = 1 / 2, 1 / 32, 1 / 512
#: A cell may err by this share of the probability up to its end, or of SMALLEST if that is more.
TOLERANCE, SMALLEST = 1e-10, 1e-15
#: A total probability within this of 1 is complete.
COMPLETE = 1e-6
#: Halving stops at the resolution of a float, or where the density is noisy in this many cells.
HALVINGS, NOISY_CELLS = 48, 2000
#: The nodes in a cell from −1 to 1 include its ends, so that no jump of the density is missed.
_NODES = chebyshev.chebpts2(9)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, len(_NODES) - 1))


class IntegratedDensity:
    """A law with the ``cdf`` and ``mean`` of one of SciPy's. It holds only arrays, so it pickles.

    Parameters
    ----------
    density
        p(x) for an array of x. Where it is not finite, it is taken as 0.
    support
        The least and the greatest x.

    Attributes
    ----------
    total
        The integral of the density. The law is divided by it.
    """

    def __init__(self, density: Callable[[Floats], Floats], support: tuple[float, float]) -> None:
        low, high = np.log(np.clip(support, 1 / WIDEST, WIDEST))
        for width in FIRST_WIDTHS:
            edges = np.linspace(low, high, math.ceil((high - low) / width) + 2)
            edges, values = _refined(density, edges)
            masses = _masses(edges, values)
            if masses.sum() > 1 - COMPLETE:
                break
        self.total = float(masses.sum())
        self._edges, self._below = edges, np.append(0, masses.cumsum())
        self._series = legendre.legint(_TO_SERIES @ values.T, lbnd=-1) * np.diff(edges) / 2
        moments = _masses(edges, values * np.exp(_nodes(edges[:-1], edges[1:])))
        diverges = moments[edges[1:] > math.log(WIDEST) - 1].sum() > COMPLETE * moments.sum()
        self._moment = math.inf if diverges else float(moments.sum())

    def tobytes(self) -> bytes:
        """The table, which differs between any two laws."""
        return self._edges.tobytes() + self._series.tobytes()

    def mean(self) -> float:
        """E[X], which is infinite if the tail falls too slowly."""
        return self._moment / self.total

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X < x)."""
        edges = self._edges
        y = np.clip(np.log(np.maximum(x, 1 / WIDEST)), edges[0], edges[-1])
        cell = np.searchsorted(edges[1:-1], y)
        place = 2 * (y - edges[cell]) / (edges[cell + 1] - edges[cell]) - 1
        inside = legendre.legval(place, self._series[:, cell], tensor=False)
        return np.clip((self._below[cell] + inside) / self.total, 0, 1)


def _refined(density: Callable[[Floats], Floats], edges: Floats) -> tuple[Floats, Floats]:
    """The edges in ln x of cells that fit, and the density of ln x at each cell's nodes."""

    def sampled(starts: Floats, ends: Floats) -> Floats:
        x = np.exp(_nodes(starts, ends))
        return np.nan_to_num(x * density(x.ravel()).reshape(x.shape), posinf=0, neginf=0).clip(0)

    values = sampled(edges[:-1], edges[1:])
    for _ in range(HALVINGS):
        errors = np.abs(values @ _TO_SERIES[-2:].T).sum(axis=1) * np.diff(edges)
        allowed = TOLERANCE * np.maximum(_masses(edges, values).cumsum(), SMALLEST)
        middles = (edges[:-1] + edges[1:]) / 2
        cells = np.flatnonzero((errors > allowed) & (edges[:-1] < middles) & (middles < edges[1:]))
        if not 0 < len(cells) <= NOISY_CELLS:
            break
        values[cells] = sampled(edges[cells], middles[cells])
        values = np.insert(values, cells + 1, sampled(middles[cells], edges[cells + 1]), axis=0)
        edges = np.insert(edges, cells + 1, middles[cells])
    return edges, values


def _nodes(starts: Floats, ends: Floats) -> Floats:
    return starts[:, None] + np.outer(ends - starts, (_NODES + 1) / 2)


def _masses(edges: Floats, values: Floats) -> Floats:
    """The integral over each cell. The first term of a Legendre series is its mean."""
    return values @ _TO_SERIES[0] * np.diff(edges)
