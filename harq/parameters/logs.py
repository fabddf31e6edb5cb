"""Samples of the SNR in dB, from an array or from a log, with their gaps as NaN."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harq.numerics.arrays import Floats
from harq.parameters.columns import read_column
from harq.parameters.doubts import doubt
from harq.parameters.errors import InputError, Range, check_choice
from harq.parameters.notation import DECIBELS, number
from harq.parameters.plausibility import WIDEST_DB, Source, impossible, warn_of_doubts

UNITS = ("db", "linear")
#: A linear SNR of 0 that is no gap is taken as this share of the weakest other sample.
ZERO_SHARE = 1e-3


class Log(NamedTuple):
    """Samples in their order, and the file that they come from, if any."""

    samples: Floats
    file: Path | None

    @property
    def gaps(self) -> int:
        """How many samples are missing, impossible, or marked as gaps."""
        return int(np.isnan(self.samples).sum())


def read_samples(
    name: str, given: Any, valid_db: Any = None, gap: Any = (), *, as_law: bool = False
) -> Log:
    """The samples in an array or a log, with a warning for each doubt about what they mean.

    Parameters
    ----------
    name
        The argument that they were given as, for messages.
    given
        An array in dB, or ``FILE:column``. That may be followed by ``:unit=linear``, and by
        ``:gap=0`` for each value that means "not measured" or by ``:gap=none``.
    valid_db
        The least and the greatest sample in dB. By default, each is judged against the others.
    gap
        More values that mean "not measured", in the log's unit. None says that there is none.
    as_law
        Whether they will be drawn independently and scaled to a mean, or else played as they are.
    """
    file, units, gaps_told = None, set(), gap is None or np.size(gap) > 0
    marks = [] if gap is None else list(np.ravel(gap))
    if isinstance(given, str | os.PathLike):
        typed = os.fspath(given).strip()
        source, *options = re.split(r":\s*(gap|unit)s?\s*=", typed, flags=re.IGNORECASE)
        for option, text in zip(options[::2], options[1::2], strict=True):
            if option.lower() == "unit":
                units.add(check_choice("unit", text, UNITS))
            else:
                gaps_told = True
                marks += [] if text.strip().lower() == "none" else [number("gap", text, DECIBELS)]
        if len(units) > 1:
            raise InputError(f"{name} = {typed!r} has two units: give one")
        file, column = _located(name, source)
        name, (values, heading) = typed, read_column(file, column)
    else:
        values, heading = _of_array(name, given), str(getattr(given, "name", None) or "")
    marked = np.isin(values, [Range(-np.inf).check("gap", mark) for mark in marks])
    values = np.where(np.isfinite(values) & ~marked, values, np.nan)
    samples = _decibels(name, values, gaps_told) if "linear" in units else values
    if valid_db is None:
        samples = np.where(impossible(samples), np.nan, samples)
    else:
        low, high = _ends(valid_db)
        samples = np.where((samples >= low) & (samples <= high), samples, np.nan)
    origin = Source(name, heading, bool(file), gaps_told, unit_told=bool(units))
    warn_of_doubts(origin, values, samples, as_law)
    return Log(samples, file)


def _decibels(name: str, linear: Floats, gaps_told: bool) -> Floats:
    """Linear SNRs in dB. One negative value, such as −1, can only mean "not measured"."""
    if len(negative := np.unique(linear[linear < 0])) > 1:
        raise InputError(
            f"{name} has negative values, such as {negative[0]:g} and {negative[-1]:g}, so it is "
            "no linear SNR. Leave out :unit=linear if it is in dB, or else mark each of them as a "
            f"gap, as in {name}:gap={negative[0]:g}"
        )
    zero, positive = linear == 0, linear > 0
    if zero.any() and not gaps_told:
        doubt(
            f"{name} has a linear SNR of 0 in {zero.sum():,} of its {len(linear):,} rows, and each "
            f"is taken as a gap. If 0 means 'not measured', name the log as {name}:gap=0; if these "
            "are fades too deep for its digits, end the name in :gap=none to keep them"
        )
    deepest = ZERO_SHARE * linear[positive].min() if gaps_told and positive.any() else np.nan
    return 10 * np.log10(np.where(positive, linear, np.where(zero, deepest, np.nan)))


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
