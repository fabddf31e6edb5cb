"""What a given policy achieves, computed forwards and apart from the recursion that found it.

The missing information x of the undecoded packets is held as masses in cells, spread evenly within
each. A cell (a, b] whose level asks for the length ρ leaves, after that attempt,

    P(x > e) = mass·ρ·(G((b − e)/ρ) − G((a − e)/ρ))/(b − a).

That is because x − ρ·C > e means C < (x − e)/ρ, which has the probability F((x − e)/ρ); its mean
over x in the cell is the difference of G = ∫F. The first attempt starts from x = 1, and so needs F
alone. The sum over the cells is the tail of the next x, whose differences are the next masses. Its
value at e = 0, with the packets given up so far, is the failure.

Every threshold is the edge of a cell, and the cells follow the distribution. The error falls as
the square of their width, so two results give a better one (Richardson's extrapolation). The
change from the estimate before is reported as its error, and three times that in saturation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harq.failure.information import law_for
from harq.failure.model import SAFETY, Target
from harq.link.channel import Channel
from harq.link.performance import Performance
from harq.link.plan import Solution
from harq.link.policy import Adaptive, Policy
from harq.link.protocol import Protocol, throughput
from harq.numerics.arrays import Floats
from harq.numerics.floats import TINY
from harq.numerics.law import Law

#: Tuned (tests/scans/adaptive.py): the uniform cells of each refinement.
CELLS = (80, 160, 320, 640, 1280)
#: Tuned: the law's entries for each of those cells; and in saturation, where the cells crowd.
ENTRIES, SATURATED_ENTRIES = 48, 128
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
        return throughput(self.failure[-1], float((self.length + self.overhead * self.sent).sum()))


def solution_of(policy: Policy, protocol: Protocol, fine: Outcome, coarse: Outcome) -> Solution:
    """The policy with its mean lengths and its performance. The outcomes differ by the error."""
    performance = Performance(
        failure=fine.failure,
        failure_error=np.abs(fine.failure - coarse.failure),
        accurate=agree(fine, coarse),
        throughput=fine.throughput,
        throughput_error=abs(fine.throughput - coarse.throughput),
        outage=protocol.outage(fine.failure),
        mean_attempts=float(fine.sent.sum()),
    )
    reached = np.maximum(np.append(1, fine.failure[:-1]), TINY)
    return Solution(Adaptive(policy, fine.length / reached), performance)


def mean_outcome(outcomes: Sequence[Outcome], weights: Floats) -> Outcome:
    """The outcome over packets that meet these outcomes with these weights."""
    rows = np.average([outcome[:3] for outcome in outcomes], axis=0, weights=weights)
    return _tidy(rows, outcomes[0].overhead)


def resolved_outcome(
    channel: Channel, policy: Policy, protocol: Protocol
) -> tuple[Outcome, Outcome]:
    """The outcome to the documented accuracy if possible, and one that is off by its error."""
    fine = best = outcome(channel, policy, protocol, CELLS[0])
    doubt = SAFETY if channel.mostly_saturated else 1  # atoms make the convergence irregular
    for cells in CELLS[1:]:
        coarse, fine, before = fine, outcome(channel, policy, protocol, cells), best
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


def outcome(channel: Channel, policy: Policy, protocol: Protocol, cells: int) -> Outcome:
    """The outcome at one resolution."""
    entries = SATURATED_ENTRIES if channel.mostly_saturated else ENTRIES
    law, first = law_for(channel, entries * cells), policy.rho[0][0]
    ends = np.geomspace(NARROWEST, 1 / 2, cells // 4)
    plain = np.unique(np.concatenate([np.linspace(0, 1, cells // 4 + 1), ends, 1 - ends[::4]]))
    edges, mass, rho = np.empty(0), np.empty(0), np.empty(0)

    def above(levels: Floats) -> Floats:
        if len(edges):
            return _above(law, edges, mass, rho, levels)
        snr = channel.alphabet.threshold(first / np.maximum(1 - levels, NARROWEST**2))[0]
        return channel.law.cdf(snr) * (levels < 1)

    failure, sent, length, given_up = [], [1.0], [first], 0.0
    # Saturation is all but an atom, with a thin tail above it that the cells must follow.
    bits = channel.alphabet.bits
    offsets = np.append(-NARROWEST, np.geomspace(NEAREST, 1, cells // 2))
    atom = 1 - first * bits + offsets[: None if channel.mostly_saturated else 0]
    for k in range(1, policy.attempts):
        atom = atom[(atom > 0) & (atom < 1)]
        # A saturated attempt decodes exactly up to these x, and a policy is tuned to that.
        cliffs = np.minimum(bits * np.array(policy.rho[k]), 1) if channel.mostly_saturated else []
        # The tail on plain cells tells where the mass is, and so where to put the finer ones.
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
    return _tidy(np.array([failure, sent, length]), protocol.overhead)


def _between(one: Outcome, other: Outcome, share: float) -> Outcome:
    """The outcome that lies this ``share`` of the way from one to the other."""
    return _tidy(one[:3] + share * np.subtract(other[:3], one[:3]), one.overhead)


def _tidy(rows: Floats, overhead: float) -> Outcome:
    """The outcome without what only its numerical error could cause."""
    failure, sent, length = np.maximum(rows, 0)
    return Outcome(np.minimum.accumulate(np.minimum(failure, 1)), sent, length, overhead)


def _above(law: Law, edges: Floats, mass: Floats, rho: Floats, levels: Floats) -> Floats:
    """P(x > each of ``levels``) after an attempt. Cells of one length share their values of G."""
    # The formula at the head has G at both edges of each cell. Within a run of cells of one length,
    # a cell's upper edge is the next one's lower edge, so G is formed once at each of `ends`, and
    # the difference of neighbouring rows is a cell's term. Between two runs a row of no weight is
    # put in, for the same edge at the new length.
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
