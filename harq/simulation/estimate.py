"""Weighted packets played on the decoder.

An attempt is not decoded where the receiver holds less information than n − HOPELESS·√n bits for
code blocks of n bits. It would fail, and failing takes the decoder longest.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harq.link.link import Link
from harq.link.plan import Coded
from harq.nr.block import Indices
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress
from harq.simulation.coded import LEAST_SHARE, in_shares, player_for, share_of, work_of
from harq.simulation.endings import Endings
from harq.simulation.sampling import Sampler

#: Chosen: the packets decoded by default, where each is the work of up to REFERENCE_WORK bits.
#: Longer packets get fewer, by this power of their cost.
PACKETS, REFERENCE_WORK, FEWER = 100_000, 1000, 0.55
#: Measured (tests/scans/coded.py): at this bound, under one word in 1000 decodes.
HOPELESS = 4.0
#: Chosen: records are kept of about this many packets with each ending.
RECORDS = 8000


class Records(NamedTuple):
    """Packets that stand for all those played. ``information`` is by attempt and packet."""

    information: Singles
    ending: Indices
    weight: Floats
    #: How many packets each stands for.
    packets: Floats


def affordable(plan: Coded, packets: float = PACKETS) -> int:
    """``packets``, or fewer where each is costly."""
    return int(packets * min(2 / (work_of(plan) / REFERENCE_WORK + 1), 1) ** FEWER)


def hopeless_below(block_bits: int) -> float:
    """The packets' worth of information below which an attempt is not decoded."""
    return 1 - HOPELESS / math.sqrt(block_bits)


def measure(
    combining: str,
    link: Link,
    plan: Coded,
    packets: int,
    seeds: Sequence[int],
    progress: Progress | None = None,
) -> tuple[Endings, Records]:
    """Decode about this many packets."""
    player, sampler = player_for(combining, link, plan), Sampler(combining, link, plan, seeds)
    least = hopeless_below(plan.transport.block.bits)
    shares, size = -(-packets // share_of(plan)), len(plan.rho) + 1

    def play(_: int, rng: np.random.Generator) -> tuple[Singles, Indices, Floats]:
        paths, weights = sampler.sample(rng, max(packets // shares, LEAST_SHARE))
        information = sampler.source.information(paths, exact=True)
        ending = player(paths, rng, hopeless=least > sampler.gathered(information).T)
        return information, ending, weights

    sums, heaviest, kept = np.zeros((3, size)), np.zeros(size), []
    for information, ending, weights in in_shares(play, range(shares), seeds, progress):
        if (wanted := sums[0, ending] < RECORDS).any():
            kept.append((information[:, wanted], ending[wanted], weights[wanted]))
        sums += [np.bincount(ending, weights**power, size) for power in range(3)]
        np.maximum.at(heaviest, ending, weights)
    information, ending, weights = (np.concatenate(part, -1) for part in zip(*kept, strict=True))
    weights *= sums[1, ending] / np.bincount(ending, weights)[ending]
    records = Records(information, ending, weights, sums[0, ending] / np.bincount(ending)[ending])
    return Endings(sums[0], sums[1], sums[2], heaviest), records
