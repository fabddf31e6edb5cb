"""The packets on which the surrogate predicts rules: those of closed loops under every target.

The outer loop hears only first attempts, so one run for each target serves all sizes. The targets
share their users, which makes their differences smooth. Most packets decode at once and tell
little, so one is kept with the probability min(1, a/u), where u is the share of packets that have
less information to spare. It is weighted by the inverse of that.
"""

import math

import numpy as np

from harq.link.grant import Grant
from harq.link.rule import Rule
from harq.nr.pam import Singles
from harq.nr.waterfall import lack_of
from harq.numerics.arrays import Floats
from harq.simulation.scheduler import Users
from harq.simulation.settling import Settling
from harq.simulation.tap_paths import information_by_width
from harq.simulation.tilting import Complexes

#: Chosen: the users that are followed at once, and the most slots of their warm-up. A loop that
#: needs more is so slow that it hardly leaves the offset at which it starts.
USERS, WARM_UP = 256, 200


class RulePackets:
    """About ``kept`` packets out of ``played``, which suit rules near one.

    Parameters
    ----------
    targets, near
        The targets, and the rule whose rare failures are to be seen.
    slots
        The slots that each user plays.

    Attributes
    ----------
    weights
        The share of all packets that each stands for.
    first_failure
        For each target, the share of all first attempts that fail.
    """

    def __init__(
        self,
        settling: Settling,
        targets: Floats,
        near: Rule,
        kept: int,
        played: int,
        slots: int,
        rng: np.random.Generator,
    ) -> None:
        self._scheduler = scheduler = settling.scheduler
        start, own = settling.estimate(targets, rng), targets.tolist().index(near.target_bler)
        warm_up, count = min(start.warm_up.max(), WARM_UP), min(USERS, scheduler.most_users)
        found, failures, step_db = [], [], scheduler.link.feedback.olla_step_db
        for _ in (batches := range(math.ceil(played / slots / count))):
            users = Users(scheduler, rng, count)
            loop = settling.settled(users, targets, start.offset_db, warm_up, rng)
            level = loop.levels
            for part, entries, failure in settling.run(users, loop, range(slots), rng):
                taps = users.packets(part, len(near.rho))
                chance = _chances(self._spare(taps, entries[own], near), kept / played)
                chosen = rng.random(len(taps)) < chance
                found.append((taps[chosen], entries.T[chosen], 1 / chance[chosen]))
                failures.append(failure.sum(axis=1, dtype=float))
            # A settled offset ends where it began, so its drift is the failures that luck withheld.
            failures.append((loop.levels - level).sum(axis=1) * (1 - targets) / step_db)
        self._taps, self._entries, weights = map(np.concatenate, zip(*found, strict=True))
        self.weights = (weights / weights.sum()).astype(np.float32)
        self.first_failure = np.clip(np.sum(failures, 0) / (len(batches) * count * slots), 1e-9, 1)
        self._tables: dict[tuple[int, int], Singles] = {}
        self._groups: dict[int, list[tuple[Grant, np.ndarray]]] = {}

    def groups(self, target: int) -> list[tuple[Grant, np.ndarray]]:
        """Under the target with this index: each first attempt that is used, and its packets."""
        if target not in self._groups:
            entries, firsts = self._entries[:, target], self._scheduler.firsts
            used = np.unique(entries).tolist()
            self._groups[target] = [(firsts[n], np.flatnonzero(entries == n)) for n in used]
        return self._groups[target]

    def lack(self, grant: Grant, packets: np.ndarray) -> Singles:
        """ln(1 − I) of a coded bit, by attempt, if these packets are sent as this grant."""
        rows = np.empty((len(grant.prbs), len(packets)), np.float32)
        for k, prbs in enumerate(grant.prbs):
            key = grant.bits_per_symbol, k
            if len(self._tables.get(key, ())) < prbs:
                most = min(prbs * 3 // 2, grant.max_prbs)
                taps, line = self._taps[:, :, k], self._scheduler.line
                self._tables[key] = lack_of(information_by_width(line, taps, key[0], most))
            self._tables[key][prbs - 1].take(packets, out=rows[k], mode="clip")
        return rows

    def _spare(self, taps: Complexes, entries: np.ndarray, rule: Rule) -> Floats:
        """Roughly, the capacity of all of each packet's attempts over what its MCS needs."""
        firsts = self._scheduler.firsts
        prbs = rule.prbs_after(firsts[int(np.median(entries))].prbs[0])
        held = sum(n * self._scheduler.capacity(taps[:, :, k], n) for k, n in enumerate(prbs) if n)
        return held / self._scheduler.efficiencies[entries]


def _chances(spare: Floats, share: float) -> Floats:
    """min(1, a/u) for each packet, with the a at which this share of them is kept."""
    factor = min(share, 1)
    for _ in range(8):  # the mean of min(1, a/u) is a·(1 − ln a)
        factor = min(share, 1) / (1 - math.log(factor))
    ranks = (np.argsort(np.argsort(spare, kind="stable")) + 0.5) / len(spare)
    return np.minimum(factor / ranks, 1)
