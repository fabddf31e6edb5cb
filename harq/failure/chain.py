"""Expectations along the Markov chain of summed SNRs, S_1 ≤ S_2 ≤ ….

With the transition matrix T and diagonal factors M_j,

    E[Π_j M_j(S_j)] = e₀ᵀ·T·M_1·T·M_2 ⋯ T·M_k·1.

The partial products from the right (*ahead*) give the value. With those from the left
(*behind*) they give every derivative, at twice the cost. Each column is one frequency.
"""

import math
import threading
from collections.abc import Mapping

import numpy as np
from cachetools import LRUCache, cached

from harq.arrays import Complexes, Floats
from harq.channel import Channel
from harq.failure.nodes import Nodes, Spacing

# The partial products are many arrays of about 100 kB. glibc hands such memory back after each
# evaluation and faults it in again, which doubles the time. Freeing one large block raises its
# thresholds (mallopt(3), "dynamic mmap threshold"); elsewhere this line does nothing.
np.empty(3_000_000)

#: Rows of T that are multiplied at once.
PANEL = 48
#: One matrix T takes from 10 kB to tens of MB.
KEPT_BYTES = 60_000_000


class States:
    """The SNR nodes as states of the chain. For QAM, all the saturated ones are one state.

    Attributes
    ----------
    information, deficit
        C and b − C in each state.
    transition
        E[h(S_{j+1}) | S_j in state i] ≈ transition[i] @ h.
    windows
        The states that S_0 = 0, S_1, … all but never leave. Both ends rise with j.
    """

    def __init__(self, channel: Channel, spacing: Spacing) -> None:
        grid = Nodes(channel, spacing)
        last = int(np.sum(grid.deficit[:-1] > spacing.tail * math.exp(-spacing.depth)))
        self.information, self.deficit = grid.information[: last + 1], grid.deficit[: last + 1]
        # The last nodes, saturated or all but unreachable, stay where they are.
        self.transition = np.eye(last + 1)
        ruled = min(last, len(grid.snr) - spacing.corrected)
        for start in range(0, ruled, 2 * PANEL):  # in parts, which bounds the memory
            stop = min(start + 2 * PANEL, ruled)
            rules = grid.rules(start, stop)
            self.transition[start:stop, start:last] = rules[:, : last - start]
            self.transition[start:stop, last] = rules[:, last - start :].sum(axis=1)

        reached = [self.transition[0]]
        for _ in range(spacing.attempts - 1):
            reached.append(reached[-1] @ self.transition)
        mass, rare = np.abs(reached), spacing.tail / spacing.attempts
        starts = (mass.cumsum(axis=1) < rare).sum(axis=1)
        stops = np.maximum.accumulate((mass[:, ::-1].cumsum(axis=1) >= rare).sum(axis=1))
        starts = np.minimum.accumulate(starts[::-1])[::-1]
        self.windows = [slice(0, 1), *map(slice, starts.tolist(), stops.tolist())]

    def back(self, columns: Complexes, source: slice, target: slice) -> Complexes:
        """T[source, target] @ columns: from a function of the next state to its expectation.

        SNRs only add up, so T is triangular; taking it in panels skips most of its zeros.
        """
        matrix, given = self.transition[source, target], columns.view(float)
        if len(matrix) < 2 * PANEL:
            return (matrix @ given).view(complex)
        result = np.empty((len(matrix), given.shape[1]))
        for row in range(0, len(matrix), PANEL):
            rows, first = slice(row, row + PANEL), max(source.start + row - target.start, 0)
            np.matmul(matrix[rows, first:], given[first:], out=result[rows])
        return result.view(complex)

    def forth(self, columns: Complexes, source: slice, target: slice) -> Complexes:
        """T[source, target]ᵀ @ columns: from a distribution to that of the next state."""
        matrix, given = self.transition[source, target].T, columns.view(float)
        if len(matrix) < 2 * PANEL:
            return (matrix @ given).view(complex)
        result = np.empty((len(matrix), given.shape[1]))
        for row in range(0, len(matrix), PANEL):
            rows, end = slice(row, row + PANEL), max(target.start + row + PANEL - source.start, 0)
            np.matmul(matrix[rows, :end], given[:end], out=result[rows])
        return result.view(complex)


@cached(LRUCache(KEPT_BYTES, lambda states: states.transition.nbytes), lock=threading.Lock())
def states_for(channel: Channel, spacing: Spacing) -> States:
    """States that are kept for the next design on this channel."""
    return States(channel, spacing)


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
