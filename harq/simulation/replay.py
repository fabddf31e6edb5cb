"""A design played over measured SNR samples.

A packet starts at every sample, and attempt k meets the sample (k − 1)·spacing later. So the
estimate uses the whole log and does not depend on where one packet happens to end. Neighbouring
packets share samples, and the samples are dependent themselves. The intervals therefore come from
the scatter between long stretches of the log (batch means). For a probability that scatter gives
an effective number of packets, and the interval is Clopper and Pearson's for that number, as in
Korn and Graubard, Survey Methodology 24 (1998).
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.numerics.arrays import Floats, Result
from harq.parameters.errors import InputError, Range
from harq.parameters.table import CONFIDENCE, COUNT, check_seed
from harq.simulation.packets import BATCH
from harq.simulation.receiver import Receiver
from harq.simulation.tally import Interval, binomial_interval, fates

if TYPE_CHECKING:
    from harq.design import Design

#: Few and long stretches allow for slow dependence; fewer still would widen Student's t too much.
STRETCHES = 12
#: An open end of ``valid_db`` stands for this, so that an infinite sample is still a gap.
WIDEST_DB = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay(Result):
    """The result of :func:`harq.replay`. Each interval is (low, high) at ``confidence``.

    Attributes
    ----------
    samples, gaps
        The samples in the log, and how many of them are missing or absurd.
    packets, skipped
        The packets played, and those left out because one of their K samples is a gap.
    failure
        The share of packets undecoded after each attempt.
    """

    samples: int
    gaps: int
    packets: int
    skipped: int
    confidence: float
    failure: Floats
    throughput: float
    throughput_interval: Interval
    outage: float
    outage_interval: Interval
    mean_attempts: float
    mean_attempts_interval: Interval


def replay(
    design: "Design",
    snr_db: ArrayLike,
    *,
    spacing: int = 1,
    valid_db: tuple[float, float] = (-90, 90),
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
        Es/N0 in dB, evenly spaced in time: a list, an array, or a pandas or xarray column.
    spacing
        The samples from one attempt to the next.
    valid_db
        A sample outside this range is a gap, as are NaN and ±inf.
    confidence
        The probability that each interval covers the long-run value.
    seed
        For the errors of the feedback.
    """
    if not hasattr(design, "link"):
        raise InputError(f"design = {design!r} is not allowed: it must be a harq.Design")
    if design.code:
        raise InputError("code = nr-ldpc is not allowed in a replay: it plays ideal codes only")
    size, spacing = len(design.rho), COUNT.check("spacing", spacing)
    confidence = CONFIDENCE.check("confidence", confidence)
    rng, samples = np.random.default_rng(check_seed(seed)), _samples(snr_db)
    if np.shape(valid_db) != (2,):
        raise InputError(f"valid_db = {valid_db!r} is not allowed: it must be (low, high) in dB")
    low, high = (np.sign(end) * WIDEST_DB if end in (-np.inf, np.inf) else end for end in valid_db)
    low = Range(-WIDEST_DB, WIDEST_DB).check("valid_db[0]", low)
    valid = (samples >= low) & (samples <= Range(low, WIDEST_DB).check("valid_db[1]", high))

    # Whether a packet is played must not depend on its fate, so it needs all its K samples.
    possible = max(len(samples) - spacing * (size - 1), 0)
    windows = [valid[k * spacing :][:possible] for k in range(size)]
    starts, gaps = np.flatnonzero(np.logical_and.reduce(windows)), int((~valid).sum())
    if len(starts) < STRETCHES:
        raise InputError(
            f"snr_db has {len(samples):,} samples, {gaps:,} of them gaps (NaN, or outside "
            f"{valid_db[0]:g} to {valid_db[1]:g} dB). That leaves {len(starts)} packets with all "
            f"their {size} samples, and a replay needs at least {STRETCHES}"
        )
    receiver = Receiver(design.combining, design.channel, design.rho, design.policy)

    def play(first: np.ndarray) -> Floats:
        """The sums of 1, delivered, attempts, cost and each failure over these packets."""
        decoded_at, rho = receiver.play(
            len(first), lambda k, waiting: 10 ** (samples[first[waiting] + k * spacing] / 10)
        )
        played = fates(design.link, rho, decoded_at, rng)
        undecoded = (decoded_at[:, None] > np.arange(size)).sum(axis=0)
        return np.array([len(first), *(column.sum() for column in played), *undecoded])

    stretches = np.array_split(starts, STRETCHES)
    sums = np.array([sum(map(play, np.array_split(s, len(s) // BATCH + 1))) for s in stretches])
    count, delivered, attempts, cost = sums.T[:4]
    t = float(special.stdtrit(STRETCHES - 1, (1 + confidence) / 2))
    outage, half = _ratio(count - delivered, count, t)
    # Packets that share samples never count as independent, even where none of them is lost.
    effective = len(starts) / size
    if half > 0:
        z = special.ndtri((1 + confidence) / 2)
        effective = min(effective, outage * (1 - outage) * (z / half) ** 2)
    interval = binomial_interval(outage * effective, effective, 1 - confidence)
    figures: dict[str, Any] = {"outage": outage, "outage_interval": tuple(interval.tolist())}
    for name, top, bottom in ("throughput", delivered, cost), ("mean_attempts", attempts, count):
        value, half = _ratio(top, bottom, t)
        figures |= {name: value, f"{name}_interval": (max(value - half, 0.0), value + half)}
    return Replay(
        samples=len(samples),
        gaps=gaps,
        packets=len(starts),
        skipped=possible - len(starts),
        confidence=confidence,
        failure=sums[:, 4:].sum(axis=0) / len(starts),
        **figures,
    )


def _ratio(top: Floats, bottom: Floats, t: float) -> tuple[float, float]:
    """Σ top/Σ bottom over the stretches, and half the width of its interval."""
    ratio = float(top.sum() / bottom.sum())
    return ratio, t * float(np.std(top - ratio * bottom, ddof=1) * len(top) ** 0.5 / bottom.sum())


def _samples(given: Any) -> Floats:
    """One column of floats, with NaN for whatever marks a missing value."""
    if str(getattr(given, "dtype", "")).startswith("bool"):
        raise InputError("snr_db holds true and false: it must hold numbers in dB")
    try:
        if hasattr(given, "isna"):  # pandas, whose own missing value is no float
            given = given.astype("Float64").to_numpy(float, na_value=np.nan)
        samples: Floats = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"snr_db must hold numbers in dB, with NaN for a gap: {error}") from None
    if sum(length != 1 for length in samples.shape) > 1:
        raise InputError(f"snr_db has shape {samples.shape}: it must be one column of samples")
    return samples.ravel()
