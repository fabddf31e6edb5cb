"""Whole symbols: each attempt gets a whole number of blocks, at least one.

From each good continuous design, the search walks over the integer lattice. It takes the best
neighbour until none is better, so the result is the best design in its neighbourhood.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from harq.numerics.arrays import Floats
from harq.parameters.schemes import Scheme
from harq.search.feasibility import ROUNDING
from harq.search.finish import HONOURED, certified
from harq.search.fixed_rate import fixed_rate
from harq.search.problem import FINE, TIE, Candidate, Problem

Counts = tuple[int, ...]

#: Tuned: up to this K a neighbour may differ by one block in every attempt; beyond, in one or two.
WHOLE_CUBE = 5
#: Tuned: beyond that K, only this many neighbours for each attempt are evaluated: the likeliest.
EVALUATED = 6
#: Tuned: with this many blocks in every attempt, tangent planes predict the effect of one more to
#: within the share TANGENT_ERROR.
FINE_BLOCKS, TANGENT_ERROR = 30, 0.1
#: Tuned: with coarse blocks, a fixed-rate peak this far below the highest in ln η may round better.
PEAK_WINDOW = 0.3


def whole_blocks(scheme: Scheme, problem: Problem, optima: list[Floats], unit: float) -> Counts:
    """Each attempt's blocks of ``unit`` symbols per bit, from continuous optima, best first."""
    lattice = _Lattice(problem, unit)
    if not scheme.exact:
        return lattice.rounded(optima[0])
    smooth = replace(problem, model=problem.model.smoothed)
    peaks = [candidate.rho for candidate in fixed_rate(smooth, window=PEAK_WINDOW)]
    peaks += optima[:1] if scheme.fixed and problem.traits.step else []
    equal = max((lattice.equal(rho) for rho in peaks), key=lattice.score)
    if scheme.fixed:
        return equal
    best = lattice.free(optima[0])
    for rho in [*optima[1:], np.array(equal) * unit]:
        # Only a start that is at least as good as the best whole design can lead to a better one.
        if problem.candidate(rho, problem.precision(FINE)).value > lattice.score(best):
            best = max(best, lattice.free(rho), key=lattice.score)
    return best


class _Lattice:
    """Designs whose lengths are whole multiples of ``unit``, in symbols per bit."""

    def __init__(self, problem: Problem, unit: float) -> None:
        self.problem, self.unit = problem, unit
        self._precision = problem.precision(FINE)
        self._candidates: dict[Counts, Candidate] = {}
        self._scores: dict[Counts, float] = {}
        lower, upper = (np.round(end / unit) for end in problem.box)
        self._least, self._most = np.maximum(lower, 1), upper

    def score(self, counts: Counts) -> float:
        """ln η, or −∞ if a constraint is broken."""
        if counts not in self._scores:
            value = self._bound(counts)
            near = 1.0 if self.problem.traits.step and self.problem.constrained else HONOURED
            if value > -np.inf and self._candidates[counts].margin.min(initial=1.0) <= near:
                # Too close to call without the error of the probabilities.
                margin = certified(self.problem, self._candidates[counts].rho)[1].min()
                value = value if margin >= 0 else -np.inf
            self._scores[counts] = value
        return self._scores[counts]

    def _bound(self, counts: Counts) -> float:
        """The same, but quick, since a constraint that is nearly met counts as met."""
        if self._inside(counts) != counts:
            return -np.inf
        if counts not in self._candidates:
            rho = self.problem.whole(np.array(counts, float) * self.unit)
            self._candidates[counts] = self.problem.candidate(rho, self._precision)
        candidate = self._candidates[counts]
        return candidate.value if candidate.margin.min(initial=1.0) >= -HONOURED else -np.inf

    def equal(self, rho: Floats) -> Counts:
        """The best design with equal lengths next to the equal lengths ``rho``."""
        above = self._above(rho)
        return self._walk(above, lambda c: (tuple(n + d for n in c) for d in (-1, 1)))

    def rounded(self, rho: Floats) -> Counts:
        """The best design that rounds each of ``rho`` up or down."""
        low, high = np.floor(rho / self.unit), np.ceil(rho / self.unit)

        def neighbours(counts: Counts) -> Iterator[Counts]:
            return self._neighbours(counts, lambda c: np.all((low <= c) & (c <= high), axis=1))

        return self._walk(self._above(rho), neighbours, far=False)

    def free(self, rho: Floats) -> Counts:
        """The best design that a walk finds from ``rho``, rounded up or rounded in its sums."""
        sums = np.ceil(np.cumsum(rho) / self.unit - ROUNDING)
        starts = [self._above(rho), self._inside(np.diff(sums, prepend=0))]
        return max((self._walk(start, self._neighbours) for start in starts), key=self.score)

    def _above(self, rho: Floats) -> Counts:
        """``rho`` rounded up, which keeps the constraints since failure falls with every length."""
        counts, step = self._inside(np.ceil(rho / self.unit - ROUNDING)), 1
        while self.score(counts) == -np.inf:
            if counts == (longer := self._inside([n + step for n in counts])):
                raise ArithmeticError(f"no whole design met the constraints of {self.problem}")
            counts, step = longer, 2 * step
        return counts

    def _inside(self, counts: Iterable[float]) -> Counts:
        """The nearest counts that the limits on lengths allow."""
        ranges = zip(counts, self._least.tolist(), self._most.tolist(), strict=True)
        return tuple(int(min(max(count, least), most)) for count, least, most in ranges)

    def _walk(
        self, counts: Counts, neighbours: Callable[[Counts], Iterator[Counts]], far: bool = True
    ) -> Counts:
        while True:
            enough = self.score(counts) + TIE * max(FINE, self.problem.traits.finest)
            promising = [other for other in neighbours(counts) if self._bound(other) > enough]
            promising.sort(key=self._bound, reverse=True)
            if not (better := next((c for c in promising if self.score(c) > enough), None)):
                return counts
            # With fine blocks the way may be long, so a move that pays is doubled.
            while counts != better:
                further = tuple(2 * new - old for new, old in zip(better, counts, strict=True))
                if far and self._bound(further) > self.score(better) < self.score(further):
                    better = further
                else:
                    counts = better

    def _neighbours(
        self, counts: Counts, allowed: Callable[[Floats], np.ndarray] | None = None
    ) -> Iterator[Counts]:
        size = len(counts)
        if size <= WHOLE_CUBE:
            moves = np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=size)))
        else:
            singles = np.concatenate([np.eye(size), -np.eye(size)])
            i, j = np.triu_indices(2 * size, 1)
            moves = np.concatenate([singles, (singles[i] + singles[j])[j != i + size]])
        moves = moves[np.all((self._least <= moves + counts) & (moves + counts <= self._most), 1)]
        if allowed:
            moves = moves[allowed(moves + counts)]
        here = self._candidates[counts]
        gain = self.unit * moves @ here.gradient
        change = self.unit * moves @ here.margin_gradient.T
        if min(counts) >= FINE_BLOCKS:  # the tangent planes are good enough to rule moves out
            slack = TANGENT_ERROR * self.unit * np.abs(moves) @ np.abs(here.margin_gradient.T)
            better = (gain > 0) | (self.score(counts) == -np.inf)
            promising = better & np.all(here.margin + change + slack > 0, axis=1)
            moves, gain, change = moves[promising], gain[promising], change[promising]
        if size > WHOLE_CUBE:
            gain += np.minimum(here.margin + change, 0).sum(axis=1)
            single = np.abs(moves).sum(axis=1) == 1
            moves = moves[np.lexsort((-gain, ~single))[: EVALUATED * size]]
        return (tuple(n + int(d) for n, d in zip(counts, move, strict=True)) for move in moves)
