"""Expectations along the Markov chain of summed SNRs, S_1 ≤ S_2 ≤ ….

With the transition matrix T and diagonal factors M_j,

    E[Π_j M_j(S_j)] = e₀ᵀ·T·M_1·T·M_2 ⋯ T·M_k·1.

The partial products from the right (*ahead*) give the value. With those from the left
(*behind*) they give every derivative, at twice the cost. Each column is one frequency.
"""

from collections.abc import Hashable, Mapping

import numpy as np

from harq.arrays import Complexes, Floats

# The partial products are many arrays of about 100 kB. glibc hands such memory back after each
# evaluation and faults it in again, which doubles the time. Freeing one large block raises its
# thresholds (mallopt(3), "dynamic mmap threshold"); elsewhere this line does nothing.
np.empty(3_000_000)

PANEL = 64


class Chain:
    """Products of the given factors, reusing what each has in common with the one before.

    Parameters
    ----------
    transition
        T.
    factors
        For each key, M by node and frequency, and a value V for each node.
    weights
        A weight for each frequency.
    """

    def __init__(
        self,
        transition: Floats,
        factors: Mapping[Hashable, tuple[Complexes, Floats]],
        weights: Complexes,
    ) -> None:
        self._transition, self._factors, self._weights = transition, factors, weights
        self._ahead: dict[tuple[Hashable, ...], Complexes] = {}
        self._behind: dict[tuple[Hashable, ...], tuple[Complexes, Complexes]] = {}

    def value(self, keys: tuple[Hashable, ...]) -> Complexes:
        """weights·E[Π M] by frequency."""
        matrix = self._transition
        ahead = {keys[:0]: np.broadcast_to(self._weights, (len(matrix), len(self._weights))).copy()}
        for j in range(len(keys) - 1, 0, -1):
            known = self._ahead.get(keys[j:])
            if known is None:
                known = _times(matrix, self._factors[keys[j]][0] * ahead[keys[j + 1 :]])
            ahead[keys[j:]] = known
        self._ahead = ahead
        return (matrix[0] @ (self._factors[keys[0]][0] * ahead[keys[1:]]).view(float)).view(complex)

    def moments(self, keys: tuple[Hashable, ...]) -> Complexes:
        """For each j, the last :meth:`value` with an extra factor V_j(S_j), summed."""
        matrix, ahead = self._transition, self._ahead
        behind: dict[tuple[Hashable, ...], tuple[Complexes, Complexes]] = {}
        moments = np.empty(len(keys), complex)
        for j, key in enumerate(keys):
            pair = self._behind.get(keys[: j + 1])
            if pair is None:
                factor, values = self._factors[key]
                reached = (
                    _times(matrix, behind[keys[:j]][0], left=True) if j else matrix[0][:, None]
                )
                reached = reached * factor
                pair = reached, (reached.view(float) * values[:, None]).view(complex)
            behind[keys[: j + 1]] = pair
            moments[j] = pair[1].ravel() @ ahead[keys[j + 1 :]].ravel()
        self._behind = behind
        return moments


def _times(matrix: Floats, columns: Complexes, *, left: bool = False) -> Complexes:
    """T, or with ``left`` its transpose, times complex columns, as real products.

    SNRs only add up, so T is triangular; taking it in panels skips most of its zeros.
    """
    result = np.empty_like(columns)
    given, wanted = columns.view(float), result.view(float)
    for start in range(0, len(matrix), PANEL):
        end = start + PANEL
        if left:
            np.matmul(matrix[:end, start:end].T, given[:end], out=wanted[start:end])
        else:
            np.matmul(matrix[start:end, start:], given[start:], out=wanted[start:end])
    return result
