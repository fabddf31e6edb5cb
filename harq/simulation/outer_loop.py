"""Outer-loop link adaptation (OLLA): an offset in dB that a scheduler adds to the reported SNR.

A round trip after a first attempt, a NACK lowers the offset by the step, and an ACK raises it by
step·target/(1 − target). So the offset rests where NACKs have the target's share.
"""

import numpy as np
from numpy.typing import NDArray

from harq.numerics.arrays import Floats

#: A part of the model: the offset stays within this either way.
MOST_OFFSET_DB = 20.0


class OuterLoop:
    """The offsets of some ``users``, under each of several ``targets`` side by side.

    Nothing that is sent in one round trip is answered within it. So the loop takes that many slots
    at once: it first gives their offsets, and then hears how their first attempts went.

    Parameters
    ----------
    targets, start_db
        Each target BLER, and the offset at which its users start.
    step_db, round_trip
        What a NACK takes from an offset, and the slots after which it does.
    """

    def __init__(
        self, targets: Floats, start_db: Floats, users: int, *, step_db: float, round_trip: int
    ) -> None:
        self._down, self._up = step_db, (step_db * targets / (1 - targets))[:, None, None]
        self.offsets = np.repeat(start_db[:, None], users, axis=1)
        self._steps = np.zeros((len(targets), round_trip, users))

    def advance(self, slots: int) -> Floats:
        """The offsets in the next slots, at most a round trip of them, by target, slot and user."""
        found = np.empty_like(self._steps[:, :slots])
        for slot in range(slots):
            moved = self.offsets + self._steps[:, slot]
            found[:, slot] = self.offsets = np.clip(moved, -MOST_OFFSET_DB, MOST_OFFSET_DB)
        return found

    def hear(self, nacks: NDArray[np.bool_]) -> None:
        """Take the feedback on the first attempts of those slots, in the same shape."""
        steps = np.where(nacks, -self._down, self._up)
        self._steps = np.concatenate([self._steps[:, steps.shape[1] :], steps], axis=1)

    @property
    def levels(self) -> Floats:
        """Where the offsets are heading, with the feedback that is still on its way."""
        return self.offsets + self._steps.sum(axis=1)
