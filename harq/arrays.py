"""Array types shared by the numerical modules."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def frozen(values: ArrayLike) -> Floats:
    """Return a read-only copy, fit to be part of an immutable result."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
