"""Expectations along the Markov chain of summed SNRs, S_1 ≤ S_2 ≤ ….

With the transition matrix T and diagonal factors M_j,

    E[Π_j M_j(S_j)] = e₀ᵀ·T·M_1·T·M_2 ⋯ T·M_k·1.

The partial products from the right (*ahead*) give the value. With those from the left
(*behind*) they give every derivative, at twice the cost. Each column is one frequency.
"""

from collections.abc import Mapping

import numpy as np

from harq.arrays import Complexes, Floats
from harq.failure.states import States

# The partial products are many arrays of about 100 kB. glibc hands such memory back after each
# evaluation and faults it in again, which doubles the time. Freeing one large block raises its
# thresholds (mallopt(3), "dynamic mmap threshold"); elsewhere this line does nothing.
np.empty(3_000_000)

Keys = tuple[float, ...]


class Chain:
    """Products of the given factors, reusing what each has in common with the one before.

    No product may have fewer factors than the one before.

    Parameters
    ----------
    factors
        For each key, M by state and frequency.
    values
        A value V for each state.
    weights
        A weight for each frequency.
    """

    def __init__(
        self,
        states: States,
        factors: Mapping[float, Complexes],
        values: Floats,
        weights: Complexes,
    ) -> None:
        self._states, self._factors, self._values = states, factors, values[:, None]
        self._keys: Keys = ()
        # From the last factor backwards, each with the state at which it starts.
        self._ahead = [(0, np.tile(weights, (len(values), 1)))]
        # From the start onwards, each without and with the factor V.
        self._behind = [(np.ones((1, len(weights)), complex), np.empty(0, complex))]

    def value(self, keys: Keys) -> Complexes:
        """weights·E[Π M] by frequency."""
        ahead, windows = self._ahead, self._states.windows
        del self._behind[1 + _shared(keys, self._keys) :]
        del ahead[1 + _shared(keys[:0:-1], self._keys[:0:-1]) :]
        self._keys = keys
        for j in range(len(keys) + 1 - len(ahead), 0, -1):
            # In a longer product, the same factors come later and meet higher states.
            latest = j + len(windows) - 1 - len(keys)
            here = slice(windows[j].start, windows[latest].stop)
            before = slice(windows[j - 1].start, windows[latest - 1].stop) if j > 1 else windows[0]
            start, known = ahead[-1]
            product = (
                self._factors[keys[j - 1]][here] * known[here.start - start : here.stop - start]
            )
            ahead.append((before.start, self._states.back(product, before, here)))
        return ahead.pop()[1][0]

    def moments(self) -> Complexes:
        """For each j, the last :meth:`value` with an extra factor V(S_j), summed."""
        behind, windows, keys = self._behind, self._states.windows, self._keys
        for j in range(len(behind), len(keys) + 1):
            here = windows[j]
            reached = self._states.forth(behind[-1][0], windows[j - 1], here)
            reached *= self._factors[keys[j - 1]][here]
            behind.append(
                (reached, (reached.view(float) * self._values[here]).view(complex).ravel())
            )
        steps = zip(behind[1:], windows[1:], reversed(self._ahead), strict=False)
        return np.array(
            [
                weighted @ known[here.start - start : here.stop - start].ravel()
                for (_, weighted), here, (start, known) in steps
            ]
        )


def _shared(keys: Keys, others: Keys) -> int:
    """How many keys the two start with in common."""
    count = 0
    for key, other in zip(keys, others, strict=False):
        if key != other:
            break
        count += 1
    return count
