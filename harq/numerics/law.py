"""The law of a quantity X ≥ 0 as a table: F(x) = P(X < x), and its integral G(x) = ∫₀ˣ F.

Differences of G give exactly what adding X does to something that is spread evenly over a cell,
even where X has an atom.
"""

import numpy as np

from harq.numerics.arrays import Floats

#: Derived: beyond any ratio of missing information to a length.
FAR = 1e30


class Law:
    """F and G, from the cdf at rising ``values``. A value that is there twice is a step."""

    def __init__(self, values: Floats, cdf: Floats) -> None:
        self._values, self._cdf = np.maximum.accumulate(values), cdf
        integral = np.cumsum(np.diff(self._values) * (cdf[1:] + cdf[:-1]) / 2)
        self._ends = np.append(self._values, FAR)
        self._integral = np.concatenate([[0], integral, [FAR]])
        self.nbytes = 4 * self._values.nbytes

    def cdf(self, x: Floats) -> Floats:
        """F."""
        return np.interp(x, self._values, self._cdf)

    def integral(self, x: Floats) -> Floats:
        """G."""
        return np.interp(x, self._ends, self._integral)
