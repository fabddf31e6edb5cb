"""The checks of the lengths that a user brings, shared by analysis and simulation."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from harq.link.link import Link
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, Range, scalar
from harq.parameters.notation import spelling
from harq.parameters.table import COUNT, MOST_ATTEMPTS, RHO

#: A number of symbols within this of a whole one is that one; ρ is often typed to six digits.
WHOLE = 0.01


def check_lengths(
    link: Link, rho: ArrayLike | None, symbols: ArrayLike | None, rate: ArrayLike | None
) -> tuple[Floats, NDArray[np.int64] | None]:
    """ρ from whichever form is given, and the symbols if they are whole numbers."""
    forms = {"rho": rho, "symbols": symbols, "rate": rate}
    given = [name for name, value in forms.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            f"the lengths are given {'as ' + ' and '.join(given) if given else 'in no form'}: "
            "give one of rho, symbols and rate"
        )
    bits = link.packet_bits
    if symbols is not None:
        if bits is None:
            raise InputError("symbols needs packet_bits, the size of a packet")
        lengths = _vector("symbols", symbols, COUNT, empty=0) / bits
    elif rate is not None:
        lengths = 1 / _vector("rate", rate, RHO, empty=math.inf)
    else:
        lengths = check_rho(rho)
    if bits is None:
        return lengths, None
    whole = np.round(lengths * bits)
    if whole.max() <= COUNT.high and np.array_equal(whole > 0, lengths > 0):
        near = np.abs(whole - lengths * bits) <= (WHOLE if link.code else 1e-12 * whole)
        if near.all():
            return whole / bits, whole.astype(np.int64)
    if link.code:
        counts = ", ".join(spelling(round(n, 2)) for n in lengths * bits)
        raise InputError(
            f"{given[0]} gives {counts} symbols, and a real code sends whole ones: give the "
            "lengths as symbols"
        )
    return lengths, None


def check_rho(rho: ArrayLike | None) -> Floats:
    """Return ``rho`` as a new vector of floats, or say what is wrong with it."""
    return _vector("rho", rho, RHO, empty=0)


def _vector(name: str, given: ArrayLike | None, allowed: Range, empty: float) -> Floats:
    """One value for each attempt. NaN at the end is a dataset's padding, and is dropped."""
    array = np.atleast_1d(np.array(given, dtype=object))
    values = [scalar(value) for value in array] if array.ndim == 1 else []
    while len(values) > 1 and isinstance(values[-1], float) and math.isnan(values[-1]):
        values.pop()
    if not 1 <= len(values) <= MOST_ATTEMPTS:
        raise InputError(
            f"{name} has shape {array.shape}: it must be a list of 1 to {MOST_ATTEMPTS} values, "
            "one for each attempt"
        )
    return np.array(
        [
            empty if k and value == empty else allowed.check(f"{name}[{k}]", value)
            for k, value in enumerate(values)
        ],
        dtype=float,
    )
