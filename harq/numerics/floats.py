"""Limits of floating point, and the rounding of resolutions."""

import math

import numpy as np
from numpy.typing import ArrayLike

from harq.numerics.arrays import Floats

#: Derived: added to a divisor or the argument of a logarithm; just above the least normal float.
TINY = 1e-300
#: Derived: exp(−UNDERFLOW) counts as 0. Products of a few such terms stay normal floats, on which
#: arithmetic is many times quicker than on subnormal ones.
UNDERFLOW = 100.0
#: Derived: exp(OVERFLOW) counts as infinite, and is still safe to multiply.
OVERFLOW = 200.0
#: Derived: lengths whose symbols hold at most 1 + NO_SURPLUS packets never decode. The margin
#: keeps five attempts of ρ = 0.1 with QPSK from succeeding by a rounding error.
NO_SURPLUS = 1e-13
#: Chosen: keeps round numbers, such as ρ = 1/b, off the steps of :func:`rounded_up`.
_OFFSET = 0.37


def rounded_up(value: float, ratio: float) -> float:
    """The next step of a ladder with this ``ratio``, so that similar designs share their nodes."""
    return ratio ** (math.ceil(math.log(value, ratio) - _OFFSET) + _OFFSET)


def snapped(values: ArrayLike, grid: float) -> Floats:
    """The nearest multiples of ``grid``: the same on any processor, if it is far above rounding."""
    return np.round(np.asarray(values, float) / grid) * grid
