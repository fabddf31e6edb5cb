"""Expectations along the Markov chain of summed SNRs, S_1 ≤ S_2 ≤ …, on quadrature nodes.

With the transition matrix T and diagonal factors M_j,

    E[Π_j M_j(S_j)] = e₀ᵀ·T·M_1·T·M_2 ⋯ T·M_k·1.

The partial products from the left (*behind*) give the value. With those from the right (*ahead*)
they give every derivative, at twice the cost. Each column is one frequency of one product, so a
step of many products is one matrix multiplication. It holds for independent attempts.
"""

import itertools
import math
import threading

import numpy as np
from cachetools import LRUCache, cached

from harq.failure.nodes import Nodes, Spacing
from harq.link.channel import Channel
from harq.numerics.arrays import Complexes, Floats

# The partial products are many arrays of about 100 kB. glibc hands such memory back after each
# evaluation and faults it in again, which doubles the time. Freeing one large block raises its
# thresholds (mallopt(3), "dynamic mmap threshold"); elsewhere this line does nothing.
np.empty(3_000_000)

#: Chosen: the rows of T that are multiplied at once.
PANEL = 48
#: Chosen: states × frequencies × factors handled at once, which bounds the memory; and the fewest
#: frequencies that make efficient matrix products.
BLOCK, LEAST_BLOCK = 1_000_000, 8
#: Chosen: the memory for matrices that are kept. One takes from 10 kB to tens of MB.
KEPT_BYTES = 60_000_000


class Chain:
    """The SNR nodes as states. For QAM, all the saturated ones are one state.

    Attributes
    ----------
    information, deficit
        C and b − C in each state.
    transition
        E[h(S_{j+1}) | S_j in state i] ≈ transition[i] @ h. In ``single`` precision it is twice as
        quick, and takes columns of that precision.
    windows
        The states that S_0 = 0, S_1, … all but never leave. Both ends rise with j.
    """

    def __init__(self, channel: Channel, spacing: Spacing, single: bool) -> None:
        grid = Nodes(channel, spacing)
        last = int(np.sum(grid.deficit[:-1] > spacing.tail * math.exp(-spacing.depth)))
        self.information, self.deficit = grid.information[: last + 1], grid.deficit[: last + 1]
        # The last nodes, saturated or all but unreachable, stay where they are.
        self.transition = np.eye(last + 1, dtype=np.float32 if single else np.float64)
        ruled = min(last, len(grid.snr) - spacing.corrected)
        for start in range(0, ruled, 2 * PANEL):  # in parts, which bounds the memory
            stop = min(start + 2 * PANEL, ruled)
            rules = grid.rules(start, stop)
            rules *= np.abs(rules) > spacing.tail**2  # subnormal numbers would be slow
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

    def parts(self, frequencies: int, keys: list[np.ndarray]) -> list[np.ndarray]:
        """The indices of the frequencies, in parts that :meth:`products` takes at once."""
        most = max(BLOCK // (len(self.transition) * sum(map(len, keys))), LEAST_BLOCK)
        return np.array_split(np.arange(frequencies), math.ceil(frequencies / most))

    def products(
        self,
        factors: Complexes,
        keys: list[np.ndarray],
        weights: Complexes,
        values: Floats | None,
        windows: list[slice],
    ) -> tuple[Complexes, Floats]:
        """totals[i, n] = weights[i, n]·E[Π M], and moments[i, j − 1] = Re Σ_n of that with V(S_j).

        For product i, M_j is ``factors[:, keys[j − 1][i]]``, by state and frequency n, in the
        chain's precision. It counts as 0 outside ``windows[j]``. The products with the most factors
        come first. Without the ``values`` V, the moments are 0.
        """
        (count, size), real = weights.shape, self.transition.dtype
        totals, moments = np.empty(count * size, complex), np.zeros((count, len(keys)))
        behind, steps = weights.astype(factors.dtype).reshape(1, -1), []
        for key, (before, here) in zip(keys, itertools.pairwise(windows), strict=False):
            going = len(key) * size  # the other products have ended
            totals[going : behind.shape[1]] = behind[:, going:].sum(axis=0)
            factor = factors[here].take(key, axis=1).reshape(-1, going)
            behind = self._step(behind[:, :going], before, here, forwards=True)
            behind *= factor
            steps.append((before, here, factor, behind))
        totals[: behind.shape[1]] = behind.sum(axis=0)
        ahead = behind[:, :0]  # it is 1 for the products that end here
        while values is not None and steps:
            before, here, factor, behind = steps.pop()
            behind[:, : ahead.shape[1]] *= ahead
            factor[:, : ahead.shape[1]] *= ahead
            sums = (values[here].astype(real) @ behind.view(real))[::2].reshape(-1, size)
            moments[: len(sums), len(steps)] = sums.sum(axis=1)
            ahead = self._step(factor, before, here, forwards=False)
        return totals.reshape(count, size), moments

    def _step(self, columns: Complexes, before: slice, after: slice, forwards: bool) -> Complexes:
        """Tᵀ @ columns, which moves a distribution forwards; or T @ columns, an expectation.

        SNRs only add up, so T is triangular; taking it in panels skips most of its zeros.
        """
        matrix, given = self.transition[before, after], columns.view(self.transition.dtype)
        matrix, shift = matrix.T if forwards else matrix, after.start - before.start
        result = np.empty((len(matrix), given.shape[1]), given.dtype)
        for row in range(0, len(matrix), PANEL):
            rows = slice(row, row + PANEL)
            first, stop = max(row - shift, 0), max(rows.stop + shift, 0)
            used = slice(stop) if forwards else slice(first, None)
            np.matmul(matrix[rows, used], given[used], out=result[rows])
        return result.view(columns.dtype)


#: A chain that is kept for the next design on this channel.
chain_for = cached(LRUCache(KEPT_BYTES, lambda c: c.transition.nbytes), lock=threading.Lock())(
    Chain
)
