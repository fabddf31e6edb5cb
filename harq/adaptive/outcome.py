"""What a given policy achieves, computed forwards and apart from the recursion that found it.

The missing information x of the undecoded packets is held as masses in cells, spread evenly within
each. A cell (a, b] whose level asks for the length ρ leaves, after that attempt,

    P(x > e) = mass·ρ·(G((b − e)/ρ) − G((a − e)/ρ))/(b − a).

Every threshold is the edge of a cell, and the cells follow the distribution. The error falls as
the square of their width, so it is about a third of the change when their number is doubled; the
whole change is reported.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harq.adaptive.law import Law, law_for
from harq.arrays import Floats
from harq.failure import Target
from harq.link import Link
from harq.policy import Policy

#: Tuned (tests/scans/adaptive.py): the uniform cells of each refinement.
CELLS = (80, 160, 320, 640, 1280)
#: Tuned: the law's entries for each of those cells.
ENTRIES = 48
#: Chosen: more cells crowd towards both ends of x, down to this width.
NARROWEST = 1e-10
#: Tuned: most cells are equal steps in this power of P(x > edge); the outage is in its tail.
TAIL_POWER = 1 / 3
#: The documented accuracy of each failure, and the relative one of the throughput.
TARGET, THROUGHPUT_TARGET = Target(1e-3, 3e-3, 1e-6), 5e-5


@dataclass(frozen=True)
class Outcome:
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
    """The outcome to the documented accuracy if possible, and the coarser one before it."""
    fine = outcome(link, policy, CELLS[0])
    for cells in CELLS[1:]:
        coarse, fine = fine, outcome(link, policy, cells)
        if agree(fine, coarse):
            break
    return fine, coarse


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
    for k in range(1, policy.attempts):
        rough = np.maximum(above(plain), 0) ** TAIL_POWER
        quantiles = np.interp(np.linspace(-rough[0], 0, cells), -rough, plain)
        finer = np.unique(np.concatenate([plain, quantiles, policy.thresholds[k]]))
        finer = np.append(0, finer[1:][np.diff(finer, append=2)[1:] > NARROWEST / 10])
        tail = above(finer)
        failure.append(tail[0] + given_up)
        edges, mass = finer, -np.diff(tail)
        rho = policy.lengths(k, (edges[1:] + edges[:-1]) / 2)
        given_up += mass @ (rho == 0)
        sent.append(float(mass @ (rho > 0)))
        length.append(float(mass @ rho))
    failure.append(above(np.zeros(1))[0] + given_up)
    tidy = np.minimum.accumulate(np.clip(failure, 0, 1))
    return Outcome(tidy, np.maximum(sent, 0), np.maximum(length, 0), link.overhead)


def _above(law: Law, edges: Floats, mass: Floats, rho: Floats, levels: Floats) -> Floats:
    """P(x > each of ``levels``) after an attempt. Cells of one length share their values of G."""
    result, density = np.zeros(len(levels)), mass / np.diff(edges)
    starts = np.flatnonzero(np.diff(rho, prepend=-1, append=-1))
    for start, stop in pairwise(starts):
        if rho[start] > 0:
            reached = levels[: np.searchsorted(levels, edges[stop])]
            integral = law.integral((edges[start : stop + 1, None] - reached) / rho[start])
            result[: len(reached)] += rho[start] * density[start:stop] @ np.diff(integral, axis=0)
    return result
