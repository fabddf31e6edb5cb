"""Bringing outer loops to their settled state, with the surrogate in place of the decoder.

A loop needs hundreds of slots to settle, and the surrogate plays a slot about a hundred times as
fast as the decoder. Nothing of these slots is reported.

A loop with the step δ closes a gap in its offset within the time constant

    τ = (1 − t)/(δ·s) slots,

where s is the slope of the share of NACKs against the offset, at the target t.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from harq.nr.block import Indices
from harq.nr.pam import Singles
from harq.nr.waterfall import lack_of
from harq.numerics.arrays import Floats
from harq.simulation.outer_loop import MOST_OFFSET_DB, OuterLoop
from harq.simulation.scheduler import Scheduler, Users
from harq.simulation.surrogate import Surrogate, word_of
from harq.simulation.tap_paths import information_by_width
from harq.simulation.tilting import Complexes

#: Chosen: the steps in which the failure of a first attempt is tabulated over its information.
LEVELS = 4096
#: Chosen: the time constants that a loop gets to settle, which leave 2% of a gap.
TIME_CONSTANTS = 4
#: Chosen: s is at least t·(1 − t) times this, per dB. A lesser one means that t is out of reach.
LEAST_SLOPE = 0.25
#: Chosen: the users of a trial run, and the most slots that a loop gets to settle.
TRIAL_USERS, LONGEST_WARM_UP = 128, 50_000
#: Chosen: a loop has settled when the bits a symbol of its MCSs drift by less than this share,
#: beyond their noise. Where a dB changes them by less, the MCS table has ended.
SETTLED = 0.005
#: The fixed offsets at which a link is surveyed.
OFFSETS_DB = np.linspace(-MOST_OFFSET_DB, MOST_OFFSET_DB, 41)


class Estimate(NamedTuple):
    """Where loops will settle.

    Attributes
    ----------
    offset_db, warm_up
        By target: the fixed offset that meets it, and the slots that its loop needs to settle.
    rate
        By target: the bits that the throughput counts of first attempts, over their symbols.
    efficiencies
        At each of :data:`OFFSETS_DB`: the logarithm of the mean bits a symbol of the MCSs.
    """

    offset_db: Floats
    warm_up: Floats
    rate: Floats
    efficiencies: Floats


class Settling:
    """The loops of one scheduler, on the surrogate as it is now."""

    def __init__(self, scheduler: Scheduler, surrogate: Surrogate) -> None:
        self.scheduler, firsts = scheduler, scheduler.firsts
        lack = lack_of((np.arange(LEVELS, dtype=np.float32)[None] + 0.5) / LEVELS)
        self._failure = np.array([surrogate.undecoded(word_of(g), lack)[0] for g in firsts])
        self._prbs = np.array([grant.prbs[0] for grant in firsts])
        self._orders = np.array([grant.bits_per_symbol for grant in firsts])

    def failure(self, taps: Complexes, entries: Indices) -> Singles:
        """The probability that a first attempt on these ``taps`` fails with each of these MCSs.

        ``entries`` has a row of one MCS a packet for each target.
        """
        information, orders = np.empty(entries.shape, np.float32), self._orders[entries]
        for order in np.flatnonzero(np.bincount(orders.ravel())).tolist():
            packets = np.flatnonzero((chosen := orders == order).any(axis=0))
            prbs = self._prbs[entries[chosen]]
            table = information_by_width(self.scheduler.line, taps[packets], order, prbs.max())
            information[chosen] = table[prbs - 1, np.searchsorted(packets, chosen.nonzero()[1])]
        return self._failure[entries, np.minimum(information * LEVELS, LEVELS - 1).astype(int)]

    def estimate(self, targets: Floats, rng: np.random.Generator) -> Estimate:
        """Where the loops of these targets will settle, from packets at fixed offsets."""
        scheduler, offsets = self.scheduler, OFFSETS_DB
        users = Users(scheduler, rng, min(4 * TRIAL_USERS, scheduler.most_users))
        # These slots have reports of their own, and of every age.
        slots = np.arange(8) * 8 * scheduler.period + np.arange(8) * scheduler.period // 8
        entries = scheduler.entries(np.add.outer(offsets, users.reports(slots)[1].ravel()))
        nacks = scheduler.nacks(self.failure(users.packets(slots)[:, :, 0], entries).mean(axis=1))
        odds = np.maximum.accumulate(special.logit(np.clip(nacks, 1e-6, 1 - 1e-6), dtype=float))
        start_db = np.interp(special.logit(targets), odds, offsets)
        slopes = np.maximum(np.interp(start_db, offsets, np.gradient(odds, offsets)), LEAST_SLOPE)
        bits, symbols = np.transpose([(g.bits, g.symbols[0]) for g in scheduler.firsts])
        rate = np.interp(start_db, offsets, bits[entries].sum(1) / symbols[entries].sum(1))
        efficiencies = np.log(scheduler.efficiencies[entries].mean(axis=1))
        # Beyond the table's end the loop need only have the time to cross its whole range.
        ended = np.interp(start_db, offsets, np.gradient(efficiencies, offsets)) < SETTLED
        steps = np.where(ended, 2 * MOST_OFFSET_DB, TIME_CONSTANTS / (targets * slopes))
        warm_up = steps / scheduler.link.feedback.olla_step_db + 2 * scheduler.round_trip
        return Estimate(start_db, np.minimum(warm_up, LONGEST_WARM_UP), rate, efficiencies)

    def run(
        self, users: Users, loop: OuterLoop, slots: range, rng: np.random.Generator
    ) -> Iterator[tuple[Indices, Indices, Singles]]:
        """Play these slots. For each round trip: its slots, and their MCSs and failures."""
        for part in round_trips(slots, self.scheduler):
            snr_db = users.reports(part)[1] + loop.advance(len(part))
            entries = self.scheduler.entries(snr_db).reshape(len(snr_db), -1)
            failure = self.failure(users.packets(part)[:, :, 0], entries)
            loop.hear(self.scheduler.heard(failure.reshape(snr_db.shape), rng))
            yield part, entries, failure

    def settled(
        self,
        users: Users,
        targets: Floats,
        start_db: Floats,
        slots: float,
        rng: np.random.Generator,
    ) -> OuterLoop:
        """These users' loops at slot 0, after a warm-up of so many ``slots``."""
        step_db, round_trip = self.scheduler.link.feedback.olla_step_db, self.scheduler.round_trip
        loop = OuterLoop(targets, start_db, users.count, step_db=step_db, round_trip=round_trip)
        for _ in self.run(users, loop, range(-self._whole(slots), 0), rng):
            pass
        return loop

    def trial(self, target: Floats, start: Estimate, rng: np.random.Generator) -> Estimate:
        """Improve on the estimate for one target, by doubling its warm-up until nothing drifts.

        That takes longer where fades are too deep for the lowest MCS, and wind the offset down.
        """
        users = Users(self.scheduler, rng, min(TRIAL_USERS, self.scheduler.most_users))
        slots = begun = self._whole(start.warm_up[0] / 2)
        loop = self.settled(users, target, start.offset_db, slots, rng)
        while True:
            before = np.interp(loop.offsets[0], OFFSETS_DB, start.efficiencies)
            played = self.run(users, loop, range(slots - begun, 2 * slots - begun), rng)
            mean = np.mean([loop.offsets.mean() for _ in played])
            after, slots = np.interp(loop.offsets[0], OFFSETS_DB, start.efficiencies), 2 * slots
            drift = max(abs(after.mean() - before.mean()), abs(after.std() - before.std()))
            noise = 2 * (after - before).std() / math.sqrt(users.count)
            if drift < SETTLED + noise or slots >= LONGEST_WARM_UP:
                return start._replace(offset_db=np.array([mean]), warm_up=np.array([slots]))

    def _whole(self, slots: float) -> int:
        return math.ceil(slots / self.scheduler.round_trip) * self.scheduler.round_trip


def round_trips(slots: range, scheduler: Scheduler) -> Iterator[Indices]:
    """These slots, a round trip at a time."""
    for start in slots[:: scheduler.round_trip]:
        yield np.arange(start, min(start + scheduler.round_trip, slots.stop))
