"""The Markov chain of summed SNRs on quadrature nodes: its states and its transition matrix T."""

import math
import threading

import numpy as np
from cachetools import LRUCache, cached

from harq.arrays import Complexes
from harq.channel import Channel
from harq.failure.nodes import Nodes, Spacing

#: Chosen: the rows of T that are multiplied at once.
PANEL = 48
#: Chosen: the memory for matrices that are kept. One takes from 10 kB to tens of MB.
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
