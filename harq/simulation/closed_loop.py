"""A rule played in closed loop on the decoder.

Many independent users each play a short stretch of slots, which meets far more fades than one long
run would. A user's loop is first settled on the surrogate, and from then on hears the decoder. The
loop hears only first attempts, and a user's channel is known at any time. So all the attempts of a
round trip's packets are decoded at once, in groups of one MCS.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from harq.link.grant import Grant
from harq.link.link import Link
from harq.link.protocol import Protocol
from harq.link.rule import Rule
from harq.nr.block import Indices
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats
from harq.parameters.request import Progress, Sampling
from harq.parameters.table import MCS_INDICES
from harq.simulation.coded import in_shares, player_for, share_of
from harq.simulation.endings import RISK
from harq.simulation.estimate import RECORDS, Records, affordable, hopeless_below
from harq.simulation.outer_loop import OuterLoop
from harq.simulation.scheduler import MARGIN_DB, Scheduler, Users
from harq.simulation.settling import Settling, round_trips
from harq.simulation.surrogate import Surrogate, word_of
from harq.simulation.tally import Trial
from harq.simulation.tap_paths import Taps
from harq.simulation.tilting import Complexes
from harq.simulation.user_sums import Channels, UserSums

#: Chosen: a user plays at least this many round trips, and a short run has at least so many users.
ROUND_TRIPS, FEWEST_USERS = 8, 64
#: Chosen: the most users in a batch, and the rows that are kept. Further users are added to those
#: rows, which bounds the memory.
MOST_USERS, MOST_ROWS = 384, 1 << 13
#: Chosen: each of two trial runs teaches the surrogate with this share of the packets, or so many.
TRIAL_SHARE, FEWEST_TRIED = 0.05, 400
#: Chosen: an MCS with a smaller share of a run's packets has too few to learn from.
LEAST_TAUGHT = 0.03
#: Chosen: the draws that give the means of the controls.
CONTROL_DRAWS = 1 << 16
#: By default, a run goes on until the throughput is good to this share, or it has grown so much.
PRECISION, MOST_GROWTH = 0.01, 16


class Batch(NamedTuple):
    """The sums of some users, as in :class:`UserSums`; and by entry, what the decoder was given."""

    packets: Floats
    bits: Floats
    symbols: Floats
    controls: Floats
    mcs_packets: Floats
    records: list[tuple[int, Singles, Indices]]


class ClosedLoop:
    """Plays rules that share their allocations on a link, and teaches the surrogate as it does."""

    def __init__(self, combining: str, link: Link, rule: Rule, *, skips: bool = True) -> None:
        assert link.code
        self.combining, self.link, self._skips = combining, link, skips
        self.scheduler, self._size = Scheduler(link, rule), len(rule.rho)
        self.versions = tuple(link.code.versions(combining, self._size))
        self.surrogate = Surrogate(self._size)
        self._player = cache(
            lambda grant: (player_for(combining, link, grant), Taps(link.channel, grant))
        )

    @cached_property
    def typical(self) -> Grant:
        """The first attempt that the mean capacity would get."""
        capacity = self._control_law[0][:1].astype(np.float32)
        return self.scheduler.firsts[
            self.scheduler.entries(self.scheduler.cqi_db(capacity, np.zeros(1)))[0]
        ]

    @property
    def stretch(self) -> float:
        """The slots that a user plays. Quick packets get more, so that settling costs less."""
        wanted = max(ROUND_TRIPS * self.scheduler.round_trip, share_of(self.typical) / 4)
        return max(wanted, self.scheduler.period)

    def channels(self, packets: int, seeds: Sequence[int]) -> Channels:
        """How to spread this many packets over users. It does not depend on the rule.

        Each plays whole periods of the reports. A batch has enough users to fill the decoder with
        several MCSs, and there are at least two batches.
        """
        scheduler = self.scheduler
        periods = round(min(self.stretch, packets / FEWEST_USERS) / scheduler.period)
        slots = max(periods, 1) * scheduler.period
        users = max(math.ceil(packets / slots), FEWEST_USERS // 4)
        filling = 16 * share_of(self.typical) // min(scheduler.round_trip, slots) + 1
        batches = 2 * math.ceil(users / min(filling, scheduler.most_users, MOST_USERS) / 2)
        return Channels(tuple(seeds), math.ceil(users / batches), slots)

    def play(
        self,
        rule: Rule,
        channels: Channels,
        packets: int,
        progress: Progress | None = None,
        *,
        precise: bool = False,
        teaching: bool = False,
    ) -> UserSums:
        """Decode about this many packets.

        A ``precise`` run goes on until the throughput is good to 1%. One that is only ``teaching``
        the surrogate has no warm-up.
        """
        settling, rng = (
            Settling(self.scheduler, self.surrogate),
            np.random.default_rng(channels.seeds),
        )
        target = np.array([rule.target_bler])
        start = settling.estimate(target, rng)
        start = start if teaching else settling.trial(target, start, rng)
        warm_up = 0 if teaching else start.warm_up[0]
        grants = [replace(x, prbs=rule.prbs_after(x.prbs[0])) for x in self.scheduler.firsts]

        def batch(_: int, rng: np.random.Generator) -> Batch:
            users = Users(self.scheduler, rng, channels.users)
            loop = settling.settled(users, target, start.offset_db, warm_up, rng)
            return self._batch(users, loop, grants, channels.slots, rng)

        each = channels.users * channels.slots
        first = wanted = max(round(packets / each), math.ceil(FEWEST_USERS / 4 / channels.users))
        rows, done, records = list[Batch](), 0, []
        while done < wanted:
            for found in in_shares(batch, range(done, wanted), channels.seeds, progress):
                records += found.records if done * min(each, RECORDS) < RECORDS else []
                _add(rows, found, done)
                done += 1
            sums = self._summed(rows, channels)
            if precise:
                wanted = min(max(math.ceil(done * _shortfall(sums)), done), MOST_GROWTH * first)
        self._learn(grants, records)
        return sums

    def _batch(
        self,
        users: Users,
        loop: OuterLoop,
        grants: list[Grant],
        slots: int,
        rng: np.random.Generator,
    ) -> Batch:
        """Play these users' settled loops on the decoder, with a grant for each entry."""
        counts = np.zeros((users.count, self._size + 1, len(grants)))
        controls, level, records = np.zeros((users.count, 3)), loop.levels[0], []
        for part in round_trips(range(slots), self.scheduler):
            capacity, cqi_db = users.reports(part)
            entries = self.scheduler.entries(cqi_db + loop.advance(len(part))[0]).ravel()
            taps, endings = users.packets(part, self._size), np.empty(len(entries), int)
            for entry in np.unique(entries).tolist():
                group = entries == entry
                information, endings[group] = self._decode(grants[entry], taps[group], rng)
                if part[0] * users.count < RECORDS:
                    records.append((entry, information, endings[group]))
            loop.hear(self.scheduler.heard((endings > 0).reshape(1, len(part), -1) * 1.0, rng))
            np.add.at(counts, (np.arange(len(entries)) % users.count, endings, entries), 1)
            controls += (self._controls(capacity, cqi_db) - self._control_law[0]).sum(axis=0)
        by_mcs = counts.sum(axis=(0, 1)) @ np.eye(MCS_INDICES)[[g.mcs for g in grants]]
        bits, symbols = counts @ [g.bits for g in grants], counts @ [g.symbols for g in grants]
        controls = np.column_stack([controls, loop.levels[0] - level])
        return Batch(counts.sum(axis=2), bits, symbols, controls, by_mcs, records)

    def _decode(
        self, grant: Grant, taps: Complexes, rng: np.random.Generator
    ) -> tuple[Singles, Indices]:
        """The information of a coded bit in each attempt, and the attempt that decodes it all."""
        player, source = self._player(grant)
        information = source.information(taps)
        held = np.cumsum(information.T * grant.coded_bits, axis=1) / grant.transport.bits
        hopeless = held < hopeless_below(grant.transport.block.bits) if self._skips else None
        return information, player(taps, rng, hopeless=hopeless)

    def _learn(self, grants: list[Grant], records: list[tuple[int, Singles, Indices]]) -> None:
        total = sum(len(endings) for _, _, endings in records)
        for entry, grant in enumerate(grants):
            own = [record[1:] for record in records if record[0] == entry]
            if (count := sum(len(endings) for _, endings in own)) > LEAST_TAUGHT * total:
                information, endings = (np.concatenate(x, -1) for x in zip(*own, strict=True))
                word = word_of(grant, self.versions, self.combining)
                self.surrogate.learn(word, Records(information, endings, *np.ones((2, count))))

    def _controls(self, capacity: np.ndarray, cqi_db: Floats) -> Floats:
        """The true capacity, and by the report the bits of a symbol and the symbols of a bit."""
        bits = np.log2(1 + 10 ** ((cqi_db - MARGIN_DB) / 10))
        bits = np.maximum(bits, self.scheduler.efficiencies[0])
        return np.stack([capacity, bits, 1 / bits], axis=-1)

    @cached_property
    def _control_law(self) -> tuple[Floats, Floats]:
        """The means of the controls over independent channels, and their errors' covariance."""
        line, rng, each = self.scheduler.line, np.random.default_rng(0), 1024
        scale = line.amplitudes(np.zeros(1)).item()
        draws = (line.white(rng, each, 1)[:, :, 0] for _ in range(CONTROL_DRAWS // each))
        taps = (scale * (noise * line.scattered + line.sight) for noise in draws)
        capacity = np.concatenate([*map(self.scheduler.capacity, taps)])
        cqi_db = self.scheduler.cqi_db(capacity, rng.standard_normal(len(capacity)))
        controls = self._controls(capacity, cqi_db)
        return controls.mean(axis=0), np.cov(controls.T) / len(controls)

    def _summed(self, rows: list[Batch], channels: Channels) -> UserSums:
        packets, bits, symbols, controls = (np.concatenate([b[n] for b in rows]) for n in range(4))
        # The offset's drift is a control too, and its mean is known exactly.
        covariance = np.pad(self._control_law[1], (0, 1)) * packets.sum(axis=1).mean() ** 2
        return UserSums.of(
            packets,
            controls,
            covariance,
            bits=bits,
            symbols=symbols,
            mcs_packets=np.sum([batch.mcs_packets for batch in rows], axis=0),
            burst=self.burst(channels.slots),
            feedback=self.link.feedback,
            channels=channels,
        )

    def burst(self, slots: float) -> float:
        """The most packets that one fade or one report can cost a user who plays so many slots."""
        return min(max(self.scheduler.period, self.scheduler.coherence), slots)


def measure_rule(
    combining: str,
    link: Link,
    rule: Rule,
    sampling: Sampling,
    *,
    skips: bool = True,
    channels: Channels | None = None,
) -> UserSums:
    """Play one rule, after two trial runs from which the surrogate learns the decoder.

    Without a number of packets in ``sampling``, the throughput is made good to 1%. With ``skips``,
    attempts that cannot succeed are not decoded. ``channels`` are those of an earlier run.
    """
    loop = ClosedLoop(combining, link, rule, skips=skips)
    packets = sampling.packets or affordable(loop.typical)
    few = max(int(TRIAL_SHARE * packets), FEWEST_TRIED)
    for trial in 1, 2:
        loop.play(rule, loop.channels(few, [sampling.seed, 0, trial]), few, teaching=True)
    channels = channels or loop.channels(packets, [sampling.seed])
    return loop.play(rule, channels, packets, sampling.progress, precise=not sampling.packets)


def simulate_rule(
    combining: str, link: Link, rule: Rule, sampling: Sampling, confidence: float
) -> Trial:
    """:func:`harq.simulate` for a rule, in which every attempt is decoded."""
    sums = measure_rule(combining, link, rule, sampling, skips=False)
    played = sums.solution(rule, link.protocol).plan
    found = sums.performance(link.protocol, played.rho, 1 - confidence)
    undecoded = np.rint(sums.weight @ sums.undecoded).astype(np.int64)
    lost = round(found.outage * sums.count.sum())
    return Trial(rho=played.rho, undecoded=undecoded, lost=lost, plan=played, **vars(found))


def _add(rows: list[Batch], batch: Batch, index: int) -> None:
    """Keep the sums of the batch with this index, in rows of its own while there is room."""
    if len(rows) * len(batch.packets) < MOST_ROWS:
        rows.append(batch._replace(records=[]))
    else:
        for kept, more in zip(rows[index % len(rows)][:-1], batch[:-1], strict=True):
            kept += more


def _shortfall(sums: UserSums) -> float:
    """The factor by which the packets must grow for the throughput to be good to PRECISION."""
    value, margin = sums.regression.ratio(*sums.terms(Protocol(sums.feedback)), RISK)
    if margin <= PRECISION * value or not value:
        return 1.0
    return 1.2 * (margin / (PRECISION * value)) ** 2
