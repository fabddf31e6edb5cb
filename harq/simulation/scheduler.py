"""A scheduler with channel reports and an outer loop (OLLA), and the users that it serves.

One new packet starts in every slot, and all times are rounded to slots.

1. At each report, the receiver takes the mean of log2(1 + SINR) over the layers and the carrier,
   turns it back into an SNR in dB, and adds a Gaussian error. The CQI is the highest entry whose
   threshold is not above that. The sender has it after a delay.
2. An entry of e bits a symbol has the threshold 10·log10(2^e − 1) + 2 dB. CQI 0 stands for 2 dB
   under CQI 1.
3. A packet gets the highest MCS whose threshold is not above the latest CQI's plus the *offset*, or
   else the lowest.
4. The outer loop moves that offset, as :mod:`harq.simulation.outer_loop` says.

Each scattered tap is a sum of waves with Gaussian amplitudes, from angles that are evenly spaced
after a random start. It is Gaussian, with the autocorrelation J0(2π·f_d·Δt) of Clarke's model.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harq.link.link import Link
from harq.link.rule import Rule
from harq.nr.block import Indices
from harq.nr.pam import Singles
from harq.nr.transport import CQI_TABLES, MCS_TABLES, Mcs
from harq.numerics.arrays import Floats
from harq.simulation.coded import decodable
from harq.simulation.multipath import SUBCARRIERS, DelayLine, complex_noise
from harq.simulation.tilting import Complexes

#: A part of the model: the margin of a threshold over Shannon's bound.
MARGIN_DB = 2.0
#: Derived: so many waves follow J0 until its peaks have fallen to about 0.1.
WAVES = 48
#: Chosen: the users that are followed at once have at most this many waves, or taps in flight.
MOST_GAINS = 1 << 21


class Scheduler:
    """What every rule with the same allocations has in common on a link.

    Attributes
    ----------
    firsts, efficiencies
        The first attempt of each MCS that can be used, and its bits a symbol on one layer. An
        *entry* is an index into these.
    round_trip, period, delay
        In slots: from one attempt to the next, from one report to the next, and until it arrives.
    doppler
        The largest Doppler shift, in cycles a slot.
    most_users
        The most users that are followed at once.
    """

    def __init__(self, link: Link, rule: Rule) -> None:
        self.link, channel, feedback = link, link.channel, link.feedback
        assert feedback.cqi_period_ms
        self.line, self._subcarriers = DelayLine(channel, rule.layers), SUBCARRIERS * rule.max_prbs
        self.firsts = [grant for grant in rule.first_attempts() if decodable(link, grant)]
        self.slot_ms = 15 / channel.subcarrier_spacing
        self.doppler = (channel.doppler_hz or 0) * self.slot_ms / 1000
        self.round_trip = max(self._slots(channel.round_trip_ms), 1)
        self.period = max(self._slots(feedback.cqi_period_ms), 1)
        self.delay = self._slots(feedback.cqi_delay_ms)
        each = max(WAVES, 4 * self.round_trip) * self.line.paths * len(self.line.sight)
        self.most_users = max(MOST_GAINS // each, 1)
        self.efficiencies = np.array([x.code_rate * x.bits_per_symbol for x in self.firsts])
        cqi = _thresholds(CQI_TABLES[rule.mcs_table])
        self._cqi = np.append(cqi[0] - MARGIN_DB, cqi)
        # Where the modulation changes, an MCS can have a lower threshold than the one before it.
        mcs = _thresholds(MCS_TABLES[rule.mcs_table][grant.mcs] for grant in self.firsts)
        self._mcs = np.minimum.accumulate(mcs[::-1])[::-1]

    @property
    def coherence(self) -> float:
        """The slots within which a fade lasts: until J0 first falls to 0."""
        return 0.38 / self.doppler if self.doppler else math.inf

    def capacity(self, taps: Complexes, prbs: int | None = None) -> Singles:
        """The mean of log2(1 + SINR) over the carrier, or its first PRBs, for each row of taps."""
        subcarriers = self._subcarriers if prbs is None else SUBCARRIERS * prbs
        sinr = self.line.sinr(taps, subcarriers, self.line.stride)
        return np.log1p(sinr).mean(axis=(1, 2)) / np.float32(math.log(2))

    def cqi_db(self, capacity: Singles, errors: Floats) -> Floats:
        """The threshold of the CQI that is reported, for errors of so many deviations."""
        snr = np.expm1(np.log(2) * np.maximum(capacity, 1e-9, dtype=float))
        measured = 10 * np.log10(snr) + self.link.feedback.cqi_error_db * errors
        return self._cqi[np.searchsorted(self._cqi[1:], measured, side="right")]

    def entries(self, snr_db: Floats) -> Indices:
        """The MCS for each sum of a CQI's threshold and an offset."""
        return np.searchsorted(self._mcs[1:], snr_db, side="right")

    def nacks(self, failure: NDArray[np.floating]) -> NDArray[np.floating]:
        """The probability that the sender hears a NACK, given that of a failure."""
        feedback = self.link.feedback
        return failure * (1 - feedback.missed_nack) + (1 - failure) * feedback.missed_ack

    def heard(self, failure: NDArray[np.floating], rng: np.random.Generator) -> NDArray[np.bool_]:
        """Where it does hear one, by target, slot and user. All targets have the same luck."""
        return rng.random(failure.shape[1:]) < self.nacks(failure)

    def _slots(self, milliseconds: float) -> int:
        return math.floor(round(milliseconds / self.slot_ms, 9) + 0.5)


class Users:
    """Independent users, whose channels and reports can be looked up at any slot.

    Arrays are by slot and then by user.
    """

    def __init__(self, scheduler: Scheduler, rng: np.random.Generator, count: int) -> None:
        self.scheduler, self.count, line = scheduler, count, scheduler.line
        scale = line.amplitudes(np.zeros(1)).item()
        self._sight = scale * line.sight
        self._waves = complex_noise(rng, (WAVES, count * line.paths, len(line.sight)))
        self._waves *= scale * line.scattered / np.float32(math.sqrt(WAVES))
        angles = np.pi * (np.arange(WAVES) + rng.random()) / WAVES
        self._turns = scheduler.doppler * np.cos(angles)
        self._seed, self._reports = int(rng.integers(2**63)), dict[int, Floats]()

    def taps(self, slots: Indices) -> Complexes:
        """The taps in these slots, by slot, user, path and tap."""
        phases = np.exp(2j * np.pi * np.outer(slots, self._turns)).astype(np.complex64)
        found = phases @ self._waves.reshape(WAVES, -1)
        return found.reshape(len(slots), self.count, -1, len(self._sight)) + self._sight

    def packets(self, slots: Indices, size: int = 1) -> Complexes:
        """The taps that the packets of these slots meet, by packet, path, attempt and tap.

        Each packet has its own error of the mean SNR, which no report knows.
        """
        scheduler = self.scheduler
        later = scheduler.round_trip * np.arange(size)
        taps = self.taps(np.add.outer(later, slots).ravel())
        taps = np.moveaxis(taps.reshape(size, -1, *taps.shape[2:]), 0, 2)
        if error_db := scheduler.link.channel.snr_error_db:
            errors = np.concatenate([self._normals(0, slot) for slot in slots.tolist()])
            taps *= (10 ** (error_db * errors / 20)).astype(np.float32)[:, None, None, None]
        return taps

    def reports(self, slots: Indices) -> tuple[Floats, Floats]:
        """Of the latest report that the sender has: the true capacity, and its CQI's threshold."""
        scheduler = self.scheduler
        taken = ((slots - scheduler.delay) // scheduler.period * scheduler.period).tolist()
        self._reports = {
            slot: self._reports[slot] if slot in self._reports else self._report(slot)
            for slot in set(taken)
        }
        capacity, cqi_db = np.stack([self._reports[slot] for slot in taken], axis=1)
        return capacity, cqi_db

    def _report(self, slot: int) -> Floats:
        capacity = self.scheduler.capacity(self.taps(np.array([slot]))[0])
        return np.array([capacity, self.scheduler.cqi_db(capacity, self._normals(1, slot))])

    def _normals(self, purpose: int, slot: int) -> Floats:
        """Values that depend on the slot alone, so that all rules meet the same ones."""
        rng = np.random.default_rng([self._seed, purpose, slot < 0, abs(slot)])
        return rng.standard_normal(self.count)


def _thresholds(entries: Iterable[Mcs]) -> Floats:
    bits = np.array([entry.bits_per_symbol * entry.rate for entry in entries])
    return 10 * np.log10(2**bits - 1) + MARGIN_DB
