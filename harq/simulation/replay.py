"""A design played over measured SNR samples.

A packet starts at every sample, and attempt k meets the sample (k − 1)·spacing later. So the
estimate uses the whole log and does not depend on where one packet happens to end. Neighbouring
packets share samples, and the samples are dependent themselves. The intervals therefore come from
the scatter between long stretches of the log (batch means). For a probability that scatter gives
an effective number of packets, and the interval is Clopper and Pearson's for that number, as in
Korn and Graubard, Survey Methodology 24 (1998).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harq.design import Design
from harq.link.channel import Channel
from harq.link.performance import Interval, Performance
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.parameters.logs import read_samples
from harq.parameters.table import CONFIDENCE, COUNT, check_seed
from harq.simulation.intervals import binomial_interval, normal_quantile, ratio_of_batches
from harq.simulation.packets import BATCH
from harq.simulation.receiver import Receiver
from harq.simulation.tally import fates, still_waiting

#: Few and long stretches allow for slow dependence; fewer still would widen Student's t too much.
STRETCHES = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay(Performance):
    """The result of :func:`harq.replay`. Each interval is (low, high) at ``confidence``.

    Attributes
    ----------
    samples, gaps
        The samples in the log, and how many of them are missing or impossible.
    packets, skipped
        The packets played, and those left out because one of their K samples is a gap.
    failure, late, throughput, outage, mean_attempts
        As in a :class:`harq.Trial`.
    """

    samples: int
    gaps: int
    packets: int
    skipped: int
    confidence: float
    throughput_interval: Interval
    outage_interval: Interval
    mean_attempts_interval: Interval


def replay(
    design: Design,
    snr_db: Any,
    *,
    spacing: int = 1,
    valid_db: tuple[float, float] | None = None,
    gap: Any = (),
    confidence: float = 0.95,
    seed: int = 0,
) -> Replay:
    """Play a design over a log of SNR samples that is as fast as the attempts.

    Parameters
    ----------
    design
        From :func:`harq.optimize` or :func:`harq.evaluate`, for an ideal code. Its modulation,
        feedback and policy are used; the log takes the place of its fading.
    snr_db
        Es/N0 in dB, evenly spaced in time: a list, an array, a pandas or xarray column, or a
        log as ``"FILE:column"``, or as ``"FILE:column:unit=linear"`` if it holds the linear SNR.
    spacing
        The samples from one attempt to the next.
    valid_db
        A sample outside this range is a gap, as are NaN and ±inf. By default, a gap is a value
        that is impossible beside the rest of the log, such as 255 or −999.
    gap
        A value, or several, that the log has for "not measured". None says that it has no such
        value, and ends the warning about one.
    confidence
        The probability that each interval covers the long-run value.
    seed
        For the errors of the feedback.
    """
    if not isinstance(design, Design):
        raise InputError(f"design = {design!r} is not allowed: it must be a harq.Design")
    if design.code or not isinstance(design.channel, Channel):
        fault = "code = nr-ldpc" if design.code else f"the model {design.channel}"
        raise InputError(f"{fault} is not allowed in a replay: it plays ideal codes only")
    size, spacing = len(design.rho), COUNT.check("spacing", spacing)
    confidence = CONFIDENCE.check("confidence", confidence)
    rng = np.random.default_rng(check_seed(seed))
    log = read_samples("snr_db", snr_db, valid_db, gap)
    samples = log.samples

    # Whether a packet is played must not depend on its fate, so it needs all its K samples.
    possible = max(len(samples) - spacing * (size - 1), 0)
    windows = [~np.isnan(samples[k * spacing :][:possible]) for k in range(size)]
    starts = np.flatnonzero(np.logical_and.reduce(windows))
    if len(starts) < STRETCHES:
        raise InputError(
            f"snr_db has {len(samples):,} samples, {log.gaps:,} of them gaps (NaN, marked, "
            f"impossible, or outside valid_db). That leaves {len(starts)} packets "
            f"with all their {size} samples, and a replay needs at least {STRETCHES}. If the "
            "samples are far apart, choose a spacing that fits them, or take the log as fading"
        )
    receiver = Receiver(design.combining, design.channel, design.rho, design.policy)

    def play(first: np.ndarray) -> Floats:
        """The sums of 1, delivered, attempts and cost, and the packets that still wait."""
        decoded_at, rho = receiver.play(
            len(first), lambda k, waiting: 10 ** (samples[first[waiting] + k * spacing] / 10)
        )
        played = fates(design.link.protocol, rho, decoded_at, rng)
        waiting = still_waiting(decoded_at, played.delivered, size)
        return np.array([len(first), *(column.sum() for column in played), *waiting.ravel()])

    stretches = np.array_split(starts, STRETCHES)
    sums = np.array([sum(map(play, np.array_split(s, len(s) // BATCH + 1))) for s in stretches])
    count, delivered, attempts, cost, *waiting = sums.T
    shares = np.array([_share(hits, count, size, confidence) for hits in waiting])
    figures: dict[str, Any] = {"outage": float(shares[-1, 0])}
    figures["outage_interval"] = tuple(shares[-1, 1:].tolist())
    for name, rows in ("failure", shares[:size]), ("late", shares[size:]):
        figures |= {name: rows[:, 0].copy(), f"{name}_interval": rows[:, 1:].copy()}
    for name, top, bottom in ("throughput", delivered, cost), ("mean_attempts", attempts, count):
        figures[name], figures[f"{name}_interval"] = ratio_of_batches(top, bottom, confidence)
    return Replay(
        samples=len(samples),
        gaps=log.gaps,
        packets=len(starts),
        skipped=possible - len(starts),
        confidence=confidence,
        **figures,
    )


def _share(hits: Floats, count: Floats, size: int, confidence: float) -> Floats:
    """A probability and the two ends of its interval, from its hits in each stretch."""
    share, (_, high) = ratio_of_batches(hits, count, confidence)
    # Packets that share samples never count as independent, even where none of them is lost.
    effective = count.sum() / size
    if 0 < share < min(high, 1):
        z = normal_quantile(1 - confidence)
        effective = min(effective, share * (1 - share) * (z / (high - share)) ** 2)
    return np.append(share, binomial_interval(share * effective, effective, 1 - confidence))
