"""Whether the numbers of a log can be what they are taken for.

A value that cannot be an SNR beside the others is a gap. Whatever is only unlikely gets a warning:
a number that stands for "not measured", a column that is not in dB, and samples that depend on
each other where they are taken as independent.
"""

import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.numerics.arrays import Floats
from harq.parameters.doubts import doubt
from harq.parameters.notation import spelling

#: No value beyond this many dB is a sample, and an SNR is within the second number.
WIDEST_DB, USUAL_DB = 300, 90
#: Fading leaves no stretch of this many dB without a value, and a logger has at most this many
#: different codes for "not measured".
APART_DB, CODES = 30, 3
#: How far above and below the middle of the log such codes begin. One Rayleigh fade in 10⁸ is as
#: deep as the second.
ABOVE_DB, BELOW_DB = 60, 80
#: A value is suspected of meaning "not measured" from this share of the samples and this count on,
#: if it is STANDS_OUT times as frequent as the values beside it.
SUSPECT_SHARE, SUSPECT_COUNT, STANDS_OUT = 0.02, 8, 6
#: The values beside it are the two nearest on each side, within this many dB, or within one step
#: of a coarser log.
BESIDE_DB = 3
#: Fewer samples than this say too little about their unit.
ENOUGH = 30
#: No packet is decoded at this SNR in dB, so a log whose median is lower holds something else.
NO_SNR_DB = -40
#: Dependence is reported from this correlation on, if that is also this many standard errors. It
#: is sought up to this distance, since a log may have the rows of several users in turn.
DEPENDENT, STANDARD_ERRORS, NEIGHBOURS = 0.1, 4.5, 8


class Source(NamedTuple):
    """Where samples come from, and whether the user has said what their gaps and their unit are."""

    name: str
    heading: str
    is_file: bool
    gaps_told: bool
    unit_told: bool


def impossible(samples: Floats) -> NDArray[np.bool_]:
    """Which of these samples in dB are codes, such as 255 or −999, rather than measurements.

    The different values are put in groups that lie far apart. The largest group is the log, at
    whatever level, as received power in dBm is. Another one is impossible if it is far above it,
    or if it has few values and is far below.
    """
    values = np.unique(samples[np.abs(samples) <= WIDEST_DB])
    if not len(values):
        return np.ones(len(samples), bool)
    groups = np.split(values, np.flatnonzero(np.diff(values) > APART_DB) + 1)
    main = max(groups, key=lambda group: (max(len(group), CODES), -abs(group[0])))
    middle = float(np.median(main))
    # A made-up log of a few levels has no spread to judge by.
    highest = min(USUAL_DB, middle + ABOVE_DB) if len(main) > CODES else USUAL_DB
    lowest = min(-USUAL_DB, middle - BELOW_DB)
    kept = [main]
    for group in groups:
        few = len(group) <= CODES
        if (lowest <= group[-1] and group[0] <= highest) if few else group[0] <= USUAL_DB:
            kept.append(group)
    return ~((samples >= min(x[0] for x in kept)) & (samples <= max(x[-1] for x in kept)))


def warn_of_doubts(source: Source, values: Floats, samples: Floats, as_law: bool) -> None:
    """Warn of each doubt about ``samples`` in dB, which were written as ``values``."""
    kept = ~np.isnan(samples)
    if not source.gaps_told:
        for value in _placeholders(source, values[kept], samples[kept]):
            kept &= values != value
    if not source.unit_told:
        _doubt_unit(source, values[kept], values[values > USUAL_DB])
    if not kept.any():
        return
    if as_law:
        _doubt_independence(source, np.where(kept, samples, np.nan))
    elif (median := np.median(samples[kept])) < NO_SNR_DB:
        doubt(
            f"{source.name} has a median of {median:.3g} dB, at which nothing is decoded. If it is "
            "a received power, subtract the noise power: a replay needs Es/N0"
        )


def _placeholders(source: Source, written: Floats, samples: Floats) -> list[float]:
    """Warn of values that no fading makes, and return them.

    One is far more frequent than those beside it, or so high that it alone sets the mean.
    """
    values, first, counts = np.unique(written, return_index=True, return_counts=True)
    reasons = {}
    if len(values) > SUSPECT_COUNT and (lead := samples[first[-1]] - samples[first[-2]]) > APART_DB:
        reasons[len(values) - 1] = f"{lead:.0f} dB above any other value"
    frequent = np.flatnonzero(counts >= max(SUSPECT_COUNT, SUSPECT_SHARE * counts.sum()))
    # Among a handful of values, as in a made-up log, only 0 is suspect.
    for index in (int(i) for i in frequent if len(values) > SUSPECT_COUNT or values[i] == 0):
        others, their_counts = np.delete(values, index), np.delete(counts, index)
        step = np.median(np.diff(others)) if len(others) > 1 else 0
        nearest = slice(max(index - 2, 0), index + 2)
        beside = np.abs(others[nearest] - values[index]) <= max(BESIDE_DB, 1.5 * step)
        usual = their_counts[nearest][beside].max(initial=1)
        if len(others) and counts[index] >= STANDS_OUT * usual:
            reasons[index] = "far more often than the values beside it"
    for index, reason in reasons.items():
        value, share = spelling(float(values[index]) + 0.0), counts[index] / counts.sum()
        remedy = (
            f"name the log as {source.name}:gap={value}; if it is measured, end the name in "
            ":gap=none"
            if source.is_file
            else f"put NaN there, or give replay gap={value}"
        )
        amount = f"{share:.0%}" if share >= SUSPECT_SHARE else f"{counts[index]:,}"
        doubt(
            f"{source.name} has the value {value} in {amount} of its samples, {reason}, and it is "
            f"taken as an SNR. If it means 'not measured', mark it as a gap: {remedy}"
        )
    return [values[index] for index in reasons]


def _doubt_unit(source: Source, values: Floats, too_high: Floats) -> None:
    """Warn of a column that looks like a CQI or like a linear SNR, by its heading or its values."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", source.heading).lower())
    says_db = "db" in source.heading.lower()
    if {"cqi", "mcs"} & set(words) and not says_db:
        sign, is_index = f"its heading is {source.heading!r}", True
    elif {"lin", "linear", "mw", "watt", "watts"} & set(words) and not says_db:
        sign, is_index = f"its heading is {source.heading!r}", False
    elif len(values) >= ENOUGH and not says_db and _is_like_cqi(values):
        sign, is_index = "it has only whole numbers from 0 to 15, as a CQI has", True
    elif len(np.unique(too_high)) > CODES and not (values < 0).any():
        sign, is_index = f"it is never negative, and it reaches {too_high.max():.4g}", False
    elif _is_like_power(values, says_db):
        sign, is_index = "it has a floor at 0 and a long tail upwards, as a linear SNR has", False
    else:
        return
    if is_index:
        remedy = "A CQI or an MCS is no SNR: convert each to the SNR in dB that it stands for"
    elif source.is_file:
        remedy = f"If it is the linear SNR, name the log as {source.name}:unit=linear"
    else:
        remedy = "If it is the linear SNR, pass 10 * np.log10 of it"
    confirm = ". If it is in dB, end the name in :unit=db" * source.is_file
    doubt(f"{source.name} is read in dB, but does not look like dB: {sign}. {remedy}{confirm}")


def _is_like_cqi(values: Floats) -> bool:
    return bool(np.isin(values, np.arange(16)).all()) and len(np.unique(values)) > CODES


def _is_like_power(values: Floats, says_db: bool) -> bool:
    """Whether the values are positive and lean upwards. In dB, fading leans downwards if at all.

    From its 5% to its 95% quantile, a power spans a factor of 58 in Rayleigh fading, and of 4 for
    m = 6. The upper part of that span is then 3.6 and 1.5 times as long as the lower one.
    """
    positive = values[values > 0]
    if len(positive) < ENOUGH or len(np.unique(values[values < 0])) > 1:
        return False
    low, middle, high = np.quantile(positive, [0.05, 0.5, 0.95])
    lean = 1.4 + 6 / math.sqrt(len(positive))  # allows for the scatter of a short log
    varied = len(np.unique(positive)) > SUSPECT_COUNT
    return varied and high > (10 if says_db else 4) * low and high - middle > lean * (middle - low)


def _doubt_independence(source: Source, samples: Floats) -> None:
    """Warn if samples that follow each other are alike. Sorted ones have no order in time."""
    steps = np.diff(samples[~np.isnan(samples)])
    if (steps >= 0).all() or (steps <= 0).all():
        return
    scores = (samples - np.nanmean(samples)) / np.nanstd(samples)
    present, scores = ~np.isnan(scores), np.nan_to_num(scores)
    for lag in range(1, NEIGHBOURS + 1):
        pairs = int(np.count_nonzero(present[lag:] & present[:-lag])) or 1
        correlation = min(scores[lag:] @ scores[:-lag] / pairs, 1)
        if pairs >= ENOUGH and correlation > max(DEPENDENT, STANDARD_ERRORS / math.sqrt(pairs)):
            which = "neighbouring samples" if lag == 1 else f"samples {lag} rows apart"
            doubt(
                f"{source.name} has a correlation of {correlation:.2f} between {which}, but the "
                "attempts of a packet are drawn from it independently. If your attempts are as "
                "close in time as those samples, more packets are lost than is computed, often "
                "several times as many. Check a design with "
                "harq.replay(design, log, spacing=rows between attempts), and if it loses more, "
                "design with m and correlation in place of fading"
            )
            return
