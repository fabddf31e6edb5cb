"""The checks of a design that a user brings, shared by analysis and simulation."""

import numpy as np
from numpy.typing import ArrayLike

from harq import limits
from harq.arrays import Floats
from harq.channel import Channel, check_channel
from harq.errors import InputError, check_choice


def check_design(combining: str, channel: Channel, rho: ArrayLike) -> tuple[str, Floats]:
    """Return the combining in its proper spelling and the lengths, or say what is wrong."""
    combining = check_choice("combining", combining, limits.COMBININGS)
    check_channel(channel)
    return combining, check_rho(rho)


def check_rho(rho: ArrayLike) -> Floats:
    """Return ``rho`` as a new vector of floats, or say what is wrong with it."""
    values = np.atleast_1d(np.array(rho, dtype=object))
    if values.ndim != 1 or not 1 <= len(values) <= limits.ATTEMPTS.high:
        raise InputError(
            f"rho has shape {values.shape}: it must be a list of 1 to "
            f"{limits.ATTEMPTS.high} redundancies, one for each attempt"
        )
    return np.array(
        [
            0.0 if k and value == 0 else limits.RHO.check(f"rho[{k}]", value)
            for k, value in enumerate(values)
        ]
    )
