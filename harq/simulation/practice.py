"""What a rule gains over today's practice: a target of 10%, and retransmissions of equal size."""

from typing import NamedTuple

import numpy as np

from harq.design import Design
from harq.link.performance import Interval
from harq.link.rule import PRACTICE_TARGET, Rule
from harq.parameters.request import Progress, Sampling
from harq.simulation.closed_loop import measure_rule
from harq.simulation.endings import RISK
from harq.simulation.user_sums import Regression, UserSums

#: Chosen: both rules meet the same channels, so this share of a run's packets shows the gain.
SHARE = 0.4


class Gain(NamedTuple):
    """The throughput of a rule over that of practice, less 1, with its 95% interval."""

    value: float
    interval: Interval


def gain_over_practice(design: Design, progress: Progress | None = None) -> Gain | None:
    """Play practice on the channels that a rule's design met.

    There is no gain for any other design, for practice itself, or if either delivers nothing.
    """
    ours, rule = design.sample, design.rule
    if not (rule and isinstance(ours, UserSums)):
        return None
    practice = Rule.of(PRACTICE_TARGET, (1.0,) * len(rule.retx_sizes), rule.written)
    if practice == rule:
        return None
    told = progress and (lambda _, share: progress("playing today's practice", share))
    sampling = Sampling(ours.channels.seeds[0], told, int(SHARE * ours.count.sum()))
    theirs = measure_rule(design.combining, design.link, practice, sampling, channels=ours.channels)
    users, protocol = min(len(theirs.packets), len(ours.packets)), design.link.protocol
    # The users' channels are the same, but each rule has its own drift of the offset.
    controls = np.column_stack([theirs.controls[:users], ours.controls[:users, -1]])
    regression = Regression(controls, np.pad(theirs.covariance, (0, 1)))
    terms = np.array([x[:users] for sums in (ours, theirs) for x in sums.terms(protocol)])
    totals, powers = terms @ regression.weights, np.array([1, -1, -1, 1])
    if not totals.all():
        return None
    ratio = float(np.prod(totals**powers))
    half = ratio * regression.margin(powers / totals @ terms, RISK)
    return Gain(ratio - 1, (ratio - 1 - half, ratio - 1 + half))
