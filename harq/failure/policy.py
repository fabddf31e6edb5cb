"""What a given policy achieves, computed forwards and apart from the recursion that found it.

The missing information x of the undecoded packets is held as masses in cells, spread evenly within
each. A cell (a, b] whose level asks for the length ρ leaves, after that attempt,

    P(x > e) = mass·ρ·(G((b − e)/ρ) − G((a − e)/ρ))/(b − a).

Every threshold is the edge of a cell, and the cells follow the distribution. The error falls as
the square of their width, so two results give a better one (Richardson's extrapolation). The
change from the estimate before is reported as its error, and three times that in saturation.
"""

from typing import NamedTuple

import numpy as np

from harq.failure.exact import SAFETY, Target
from harq.failure.information import Law, law_for
from harq.link.link import Link
from harq.link.policy import Policy
from harq.numerics.arrays import Floats

#: Tuned (tests/scans/adaptive.py): the uniform cells of each refinement.
CELLS = (80, 160, 320, 640, 1280)
#: Tuned: the law's entries for each of those cells.
ENTRIES = 48
#: Chosen: more cells crowd towards both ends of x, down to this width.
NARROWEST = 1e-10
#: Tuned: with QAM, more cells rise from this distance above the x that saturated attempts leave.
NEAREST = 1e-7
#: Chosen: the rows of G that are formed at once; it is 0 on one side of a diagonal.
PANEL = 64
#: Tuned: most cells are equal steps in this power of P(x > edge); the outage is in its tail.
TAIL_POWER = 1 / 3
#: The documented accuracy of each failure, and the relative one of the throughput.
TARGET, THROUGHPUT_TARGET = Target(1e-3, 3e-3, 1e-6), 5e-5


class Outcome(NamedTuple):
    """For each attempt: the failure after it, and its mean use and length over all packets."""

    failure: Floats
    sent: Floats
    length: Floats
    overhead: float

    @property
    def throughput(self) -> float:
        """η."""
        return float((1 - self.failure[-1]) / (self.length + self.overhead * self.sent).sum())


def resolved_outcome(link: Link, policy: Policy) -> tuple[Outcome, Outcome]:
    """The outcome to the documented accuracy if possible, and one that is off by its error."""
    fine = best = outcome(link, policy, CELLS[0])
    doubt = SAFETY if link.channel.mostly_saturated else 1  # atoms make the convergence irregular
    for cells in CELLS[1:]:
        coarse, fine, before = fine, outcome(link, policy, cells), best
        best = _between(fine, coarse, -1 / 3)
        before = _between(best, before, doubt)
        if agree(best, before):
            break
    return best, before


def agree(fine: Outcome, coarse: Outcome) -> bool:
    """Whether two outcomes differ by no more than the targets."""
    close = np.all(np.abs(fine.failure - coarse.failure) <= TARGET.allowed(fine.failure))
    return bool(
        close and abs(fine.throughput - coarse.throughput) <= THROUGHPUT_TARGET * fine.throughput
    )


def outcome(link: Link, policy: Policy, cells: int) -> Outcome:
    """The outcome at one resolution."""
    channel, law, first = link.channel, law_for(link.channel, ENTRIES * cells), policy.rho[0][0]
    ends = np.geomspace(NARROWEST, 1 / 2, cells // 4)
    plain = np.unique(np.concatenate([np.linspace(0, 1, cells // 4 + 1), ends, 1 - ends[::4]]))
    edges, mass, rho = np.empty(0), np.empty(0), np.empty(0)

    def above(levels: Floats) -> Floats:
        if len(edges):
            return _above(law, edges, mass, rho, levels)
        snr = channel.symbols.threshold(first / np.maximum(1 - levels, NARROWEST**2))[0]
        return channel.fading.cdf(snr) * (levels < 1)

    failure, sent, length, given_up = [], [1.0], [first], 0.0
    # Saturation is all but an atom, with a thin tail above it that the cells must follow.
    bits = channel.symbols.bits
    offsets = np.append(-NARROWEST, np.geomspace(NEAREST, 1, cells // 2))
    atom = 1 - first * bits + offsets[: None if channel.mostly_saturated else 0]
    for k in range(1, policy.attempts):
        atom = atom[(atom > 0) & (atom < 1)]
        # A saturated attempt decodes exactly up to these x, and a policy is tuned to that.
        cliffs = np.minimum(bits * np.array(policy.rho[k]), 1) if channel.mostly_saturated else []
        rough = np.maximum(above(plain), 0) ** TAIL_POWER
        quantiles = np.interp(np.linspace(-rough[0], 0, cells), -rough, plain)
        finer = np.unique(np.concatenate([plain, quantiles, atom, cliffs, policy.thresholds[k]]))
        finer = np.append(0, finer[1:][np.diff(finer, append=2)[1:] > NARROWEST / 10])
        tail = above(finer)
        failure.append(tail[0] + given_up)
        edges, mass = finer, -np.diff(tail)
        rho = policy.lengths(k, (edges[1:] + edges[:-1]) / 2)
        atom = atom - bits * policy.lengths(k, atom)
        given_up += mass @ (rho == 0)
        sent.append(float(mass @ (rho > 0)))
        length.append(float(mass @ rho))
    failure.append(above(np.zeros(1))[0] + given_up)
    return _tidy(np.array([failure, sent, length]), link.overhead)


def _between(one: Outcome, other: Outcome, share: float) -> Outcome:
    """The outcome that lies this ``share`` of the way from one to the other."""
    return _tidy(one[:3] + share * np.subtract(other[:3], one[:3]), one.overhead)


def _tidy(rows: Floats, overhead: float) -> Outcome:
    """The outcome without what only its numerical error could cause."""
    failure, sent, length = np.maximum(rows, 0)
    return Outcome(np.minimum.accumulate(np.minimum(failure, 1)), sent, length, overhead)


def _above(law: Law, edges: Floats, mass: Floats, rho: Floats, levels: Floats) -> Floats:
    """P(x > each of ``levels``) after an attempt. Cells of one length share their values of G."""
    # Each cell has a term at its upper edge, and the first cell of a length one at its lower edge.
    firsts = np.flatnonzero(np.diff(rho, prepend=-1))
    ends, lengths = np.insert(edges[1:], firsts, edges[firsts]), np.insert(rho, firsts, rho[firsts])
    weights = np.insert(rho * mass / np.diff(edges), firsts, 0)
    lengths[lengths == 0] = 1  # these have no weight
    result = np.zeros(len(levels))
    for start in range(0, len(ends) - 1, PANEL):
        rows = slice(start, start + PANEL + 1)
        reached = levels[: np.searchsorted(levels, ends[rows][-1])]
        integral = law.integral((ends[rows, None] - reached) / lengths[rows, None])
        result[: len(reached)] += weights[rows][1:] @ (integral[1:] - integral[:-1])
    return result
