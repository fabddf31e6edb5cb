"""The best lengths for a model whose failures fall in steps: a user's table, or a coarse log.

Between two steps a longer attempt only costs more, so each attempt ends on an *edge*: a length at
which its failure has just fallen. A dynamic program builds designs one attempt at a time:

1. For each design so far, bisection finds every edge of the next attempt. Failures fall as lengths
   grow, so the lengths at the start of an interval and the failures at its end bound the
   throughput within it. An interval that cannot win, or cannot meet the limits, is dropped.
2. A design is dropped if another has cost no more, fails no more often and holds no fewer symbols.

This is exact for a table of the summed lengths, and for attempts that are decoded on their own.
If there are too many edges or designs, an even sample of them is kept, and the program runs again
in ever narrower ranges around the best design.

IR on a log can gain a little where an attempt ends past its edge, and so shortens the next. The
same bound, on boxes of lengths, finds such designs (monotonic optimisation by branch and bound).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from harq.link.protocol import used_attempts
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.search.problem import FINE, Constraints, Problem
from harq.search.sizes import prefers_fewer

#: Chosen: an edge is found to this share of the summed lengths. It is also the shortest attempt.
RESOLUTION = 1e-7
#: Derived: designs whose figures differ by less than this share may differ only in that error.
ALIKE = 10 * RESOLUTION
#: Chosen: the most intervals that are bisected together, and the most designs that are continued.
INTERVALS, DESIGNS = 500, 32
#: Chosen: the range of the summed lengths around those of the best design, in ln, in each run.
RANGES = (10.0, 0.2, 0.04)
#: Chosen: designs of up to this many attempts are refined, within this range of each length in ln,
#: and with at most this many boxes at a time.
BOXED_ATTEMPTS, BOX_RANGE, BOXES = 4, 0.1, 100


class Designs(NamedTuple):
    """Designs with the same number of attempts: a row of lengths and of failures for each."""

    rho: Floats
    failure: Floats

    def taken(self, index: np.ndarray) -> "Designs":
        """The designs in these rows."""
        return Designs(self.rho[index], self.failure[index])

    @classmethod
    def joined(cls, *parts: "Designs") -> "Designs":
        """All these designs, one part after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def best_on_edges(problem: Problem, known: Floats, fixed: bool, unit: float) -> tuple[Floats, bool]:
    """The best lengths for up to ``problem.size`` attempts, and whether no edge was left out.

    Parameters
    ----------
    known
        The lengths of a good design that meets the limits, in symbols per bit.
    fixed
        Whether all attempts are sent, and have one length.
    unit
        If lengths are whole blocks, the length of one; otherwise 0.
    """
    known = np.maximum(known[: used_attempts(known)], RESOLUTION * known[0])
    program = _Program(problem, unit, known)
    program.evaluated(known[None])
    for width in RANGES:
        program.complete = True
        program.run(width, fixed)
        if program.complete:
            break
    if not fixed and not unit and 1 < len(program.best) <= BOXED_ATTEMPTS:
        program.refine()
    return program.best, program.complete and width == RANGES[0]


@dataclass
class _Program:
    """The best design so far with its throughput and outage, and whether nothing was left out."""

    problem: Problem
    unit: float
    best: Floats
    merits: tuple[float, float] = (0.0, 1.0)
    complete: bool = True

    def run(self, width: float, fixed: bool) -> None:
        """Try the designs whose summed lengths are within ``width`` of the best one's, in ln."""
        size = self.problem.size
        sums = np.pad(self.best, (0, size - len(self.best))).cumsum()
        ranges = np.outer(sums, np.exp([-width, width]))
        if fixed:
            self.edges(np.empty((1, 0)), size, *ranges[-1])
            return
        begun = np.empty((1, 0))
        for k in range(size):
            found = self.edges(begun, 1, *ranges[k])
            if k:  # an opening of equal attempts can gain where no edge of the first ones does
                found = Designs.joined(found, self.edges(np.empty((1, 0)), k + 1, *ranges[k]))
            if k + 1 == size or not len(begun := self.continued(found)):
                return

    def edges(self, begun: Floats, added: int, least: float, most: float) -> Designs:
        """Each design that is ``begun``, with ``added`` equal attempts that end on an edge.

        All its lengths sum to between ``least`` and ``most``, in symbols per bit. The shortest such
        design counts too: a very short attempt can repeat a missed ACK, or bring diversity.
        """
        before, (lower, upper) = begun.sum(axis=1), self.problem.box
        size, unit = begun.shape[1] + added, self.unit * added
        shortest = added * max(lower[size - added], self.unit, RESOLUTION * self.best[0])
        longest = upper[:size].sum() if added == 1 else added * upper[0]
        low = np.minimum(np.maximum(before + shortest, least), longest)
        high = np.clip(most, low, longest)
        if unit:
            low, high = (unit * np.round(end / unit) for end in (low, high))

        def at(rows: np.ndarray, sums: Floats) -> Designs:
            more = np.repeat((sums - before[rows])[:, None] / added, added, axis=1)
            return self.evaluated(self.within_bounds(np.hstack([begun[rows], more])))

        rows = np.flatnonzero(low > before)
        left, right = at(rows, low[rows]), at(rows, high[rows])
        found = [left]
        while len(rows):
            low, high = left.rho.sum(axis=1), right.rho.sum(axis=1)
            falls = np.any(right.failure < left.failure * (1 - FINE), axis=1)
            wanted = falls & self.may_win(Designs(left.rho, right.failure))
            split = wanted & (high - low > np.maximum(1.5 * unit, RESOLUTION * high))
            if split.sum() > INTERVALS:
                self.complete, split[:] = False, False
            found.append(right.taken(wanted & ~split))
            if not split.any():
                break
            middle = np.sqrt(low * high)[split]
            middle = unit * np.round(middle / unit) if unit else middle
            inner, rows = at(rows[split], middle), np.tile(rows[split], 2)
            left = Designs.joined(left.taken(split), inner)
            right = Designs.joined(inner, right.taken(split))
        return Designs.joined(*found)

    def refine(self) -> None:
        """Branch and bound over boxes of lengths around the best design."""
        low = self.within_bounds(self.best[None] * math.exp(-BOX_RANGE))
        tops = self.evaluated(self.within_bounds(self.best[None] * math.exp(BOX_RANGE)))
        while True:
            bounds = self.throughputs(Designs(low, tops.failure))
            kept = np.argsort(-bounds, kind="stable")[:BOXES]
            kept = kept[bounds[kept] > self.merits[0] * (1 + ALIKE)]
            if not len(kept):
                return
            low, tops = low[kept], tops.taken(kept)
            # Each box is halved where its width costs the most.
            widths = tops.rho - low
            widest = (widths * self.sent(tops.failure)[:, :-1]).argmax(axis=1)
            half = widths / 2 * np.eye(low.shape[1])[widest]
            low = np.vstack([low, low + half])
            tops = Designs.joined(self.evaluated(tops.rho - half), tops)

    def within_bounds(self, rho: Floats) -> Floats:
        """The designs with what an attempt may not hold passed back to the one before."""
        lower, upper = (end[: rho.shape[1]] for end in self.problem.box)
        for k in range(rho.shape[1] - 1, 0, -1):
            rho[:, k - 1] += np.maximum(rho[:, k] - upper[k], 0)
        rho = np.clip(rho, lower, upper)
        return self.problem.whole(rho) if self.unit else rho

    def evaluated(self, rho: Floats) -> Designs:
        """These designs with their failures. The best of them may become the best so far."""
        if not len(rho):
            return Designs(rho, rho)
        precision = replace(self.problem.precision(FINE), slopes=False)
        designs = Designs(rho, self.problem.model.together(rho, precision)[0])
        throughputs = self.throughputs(designs)
        leader = int(throughputs.argmax())
        # An outage of 0 is exact here, so that further attempts cannot lower it.
        merits = throughputs[leader], self.problem.protocol.outage(designs.failure[leader]) + TINY
        more = rho.shape[1] - len(self.best)
        if more == 0:
            better = merits[0] > self.merits[0] * (1 + FINE)
        elif more > 0:
            better = not prefers_fewer(self.merits, merits, ALIKE)
        else:
            better = prefers_fewer(merits, self.merits, ALIKE)
        if better and merits[0]:
            self.best, self.merits = rho[leader], merits
        return designs

    def sent(self, failure: Floats) -> Floats:
        """The probability that each attempt is sent, and that one more would be."""
        always, slope = self.problem.protocol.feedback.sent_map(failure.shape[1] + 1)
        return always + failure @ slope[:, :-1].T

    def costs(self, designs: Designs) -> Floats:
        """The mean symbols per bit that each design spends on a packet."""
        lengths = designs.rho + self.problem.protocol.overhead
        return (lengths * self.sent(designs.failure)[:, :-1]).sum(axis=1)

    def throughputs(self, designs: Designs) -> Floats:
        """The throughput of each design, or 0 if it breaks a limit."""
        feedback, size = self.problem.protocol.feedback, designs.rho.shape[1]
        rows, bounds, _ = Constraints.of(self.problem.limits, feedback, size)
        allowed = np.all(designs.failure @ rows.T <= bounds, axis=1)
        return allowed * (1 - designs.failure @ feedback.outage_weights(size)) / self.costs(designs)

    def may_win(self, designs: Designs) -> np.ndarray:
        """Which designs may be the best: as they are, or with a free attempt that decodes."""
        bound = self.throughputs(designs)
        if designs.rho.shape[1] < self.problem.size:
            ideal = Designs(*(np.pad(part, [(0, 0), (0, 1)]) for part in designs))
            bound = np.maximum(bound, self.throughputs(ideal))
        return bound > self.merits[0] * (1 - ALIKE)

    def continued(self, designs: Designs) -> Floats:
        """The lengths of the designs that are worth another attempt."""
        designs = designs.taken(self.may_win(designs))
        sent, costs, last = self.sent(designs.failure), self.costs(designs), designs.failure[:, -1]
        lost = designs.failure @ self.problem.protocol.feedback.outage_weights(sent.shape[1] - 1)
        attempts = sent.sum(axis=1) * (self.problem.limits.max_mean_attempts is not None)
        # Everything that the later attempts inherit, such that less is better.
        held = designs.rho.sum(axis=1)
        burdens = np.column_stack([costs, last, lost, sent[:, -1], attempts, 1 / held])
        kept, waiting = [], np.argsort(costs, kind="stable")
        while len(waiting):
            kept.append(waiting[0])
            waiting = waiting[np.any(burdens[waiting] * (1 + ALIKE) < burdens[waiting[0]], axis=1)]
        if len(kept) <= DESIGNS:
            return designs.rho[kept]
        self.complete = False
        return designs.rho[kept][_cheapest_sample(last[kept], costs[kept])]


def _cheapest_sample(failure: Floats, cost: Floats) -> list[int]:
    """From each of DESIGNS ranges of the failure, the index of the design that is cheapest for it.

    That is the one nearest to the lower convex hull of the cost against the failure.
    """
    order = np.argsort(failure, kind="stable")
    widths = np.diff(failure[order]) + FINE * failure[order[1:]] + math.ulp(1)
    slopes = isotonic_regression(np.diff(cost[order]) / widths, weights=widths).x
    excess = cost[order] - np.append(0, (slopes * widths).cumsum())
    parts = np.array_split(np.arange(len(order)), DESIGNS)
    return [order[part[excess[part].argmin()]] for part in parts]
