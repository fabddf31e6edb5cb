"""Samples of the SNR in dB, from an array or from a log, with their gaps as NaN."""

import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harq.numerics.arrays import Floats
from harq.parameters.columns import read_column
from harq.parameters.errors import InputError, Range
from harq.parameters.notation import DECIBELS, number, spelling

#: A sample outside this range, in dB, is a gap unless the user says otherwise.
VALID_DB = (-90, 90)
#: An open end of that range stands for this, so that an infinite sample is still a gap.
WIDEST_DB = 300
#: Chosen: a value is suspected of meaning "not measured" from this share of the samples and this
#: count on, if it is STANDS_OUT times as frequent as the values beside it.
SUSPECT_SHARE, SUSPECT_COUNT, STANDS_OUT = 0.02, 8, 6
#: Chosen: the values beside it are the two nearest on each side, within this many dB, or
#: within one step of a coarser log.
BESIDE_DB = 3


class Log(NamedTuple):
    """Samples in their order, and the file that they come from, if any."""

    samples: Floats
    file: Path | None

    @property
    def gaps(self) -> int:
        """How many samples are missing, absurd, or marked as gaps."""
        return int(np.isnan(self.samples).sum())


def read_samples(name: str, given: Any, valid_db: Any = VALID_DB, gap: Any = ()) -> Log:
    """The samples in an array, or in ``FILE:column``, which may end in ``:gap=0`` or ``:gap=none``.

    ``gap`` has the values that mean "not measured". None says that there is no such value.
    """
    file, told = None, gap is None or np.size(gap) > 0
    marks = [] if gap is None else list(np.ravel(gap))
    if isinstance(given, str | os.PathLike):
        source, *typed = re.split(r":\s*gap\s*=", os.fspath(given).strip(), flags=re.IGNORECASE)
        marks += [number("gap", text, DECIBELS) for text in typed if text.strip().lower() != "none"]
        file, column = _located(name, source)
        name, told = source, told or bool(typed)
        samples = read_column(file, column)
    else:
        samples = _of_array(name, given)
    low, high = _ends(valid_db)
    marked = np.isin(samples, [Range(-np.inf).check("gap", mark) for mark in marks])
    samples = np.where((samples >= low) & (samples <= high) & ~marked, samples, np.nan)
    if not told:
        _warn_of_placeholder(name, samples, from_file=file is not None)
    return Log(samples, file)


def _located(name: str, source: str) -> tuple[Path, str | None]:
    """The file and the column. Both may have a colon of their own."""
    splits = [(source[: c.start()], source[c.end() :]) for c in re.finditer(":", source)]
    for path, column in [(source, None), *reversed(splits)]:
        if os.path.isfile(path := os.path.expanduser(path.strip())):
            return Path(path), column
    raise InputError(
        f"{name} = {source!r} names no file: there is no {splits[-1][0] if splits else source} "
        f"from {Path.cwd()}. A log is named with its column, as in drive.csv:sinr_db"
    )


def _ends(valid_db: Any) -> tuple[float, float]:
    if np.shape(valid_db) != (2,):
        raise InputError(f"valid_db = {valid_db!r} is not allowed: it must be (low, high) in dB")
    low, high = (np.sign(end) * WIDEST_DB if end in (-np.inf, np.inf) else end for end in valid_db)
    low = Range(-WIDEST_DB, WIDEST_DB).check("valid_db[0]", low)
    return low, Range(low, WIDEST_DB).check("valid_db[1]", high)


def _of_array(name: str, given: Any) -> Floats:
    """One column of floats, with NaN for whatever marks a missing value."""
    if str(getattr(given, "dtype", "")).startswith("bool"):
        raise InputError(f"{name} holds true and false: it must hold numbers in dB")
    try:
        if hasattr(given, "isna"):  # pandas, whose own missing value is no float
            given = given.astype("Float64").to_numpy(float, na_value=np.nan)
        samples: Floats = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers in dB, with NaN for a gap: {error}") from None
    if sum(length != 1 for length in samples.shape) > 1:
        raise InputError(f"{name} has shape {samples.shape}: it must be one column of samples")
    return samples.ravel()


def _warn_of_placeholder(name: str, samples: Floats, from_file: bool) -> None:
    """Warn of a value that is far more frequent than those beside it, as no fading makes it."""
    values, counts = np.unique(samples[~np.isnan(samples)], return_counts=True)
    frequent = np.flatnonzero(counts >= max(SUSPECT_COUNT, SUSPECT_SHARE * counts.sum()))
    # Among a handful of values, as in a made-up log, only 0 is suspect.
    for index in (int(i) for i in frequent if len(values) > SUSPECT_COUNT or values[i] == 0):
        others, their_counts = np.delete(values, index), np.delete(counts, index)
        step = np.median(np.diff(others)) if len(others) > 1 else 0
        nearest = slice(max(index - 2, 0), index + 2)
        beside = np.abs(others[nearest] - values[index]) <= max(BESIDE_DB, 1.5 * step)
        if len(others) and counts[index] >= STANDS_OUT * their_counts[nearest][beside].max(
            initial=1
        ):
            value = spelling(float(values[index]) + 0.0)
            remedy = (
                f"name the log as {name}:gap={value}; if it is measured, end the name in :gap=none"
                if from_file
                else f"put NaN there, or give replay gap={value}"
            )
            warnings.warn(
                f"{name} has the value {value} in {counts[index] / counts.sum():.0%} of its "
                "samples, far more often than the values beside it, and it is taken as an SNR. "
                f"If it means 'not measured', mark it as a gap: {remedy}",
                stacklevel=4,
            )
