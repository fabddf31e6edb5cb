"""One column of numbers from a table, as loggers and spreadsheets save it.

Every row becomes a number or a gap, or the file is refused with that row's line. Only empty rows,
comments, repeated headings and summaries of the other rows are passed over.
"""

import json
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harq.numerics.arrays import Floats
from harq.parameters.cells import cell_text, is_number, to_float
from harq.parameters.errors import InputError
from harq.parameters.headings import find_layout
from harq.parameters.layouts import Layout, LineError, Row

#: The words that begin a summary of the other rows, and what each says of them.
SUMMARIES: dict[str, Callable[[Floats], Any]] = {
    "(sub|grand )?totals?|sum": np.sum,
    "mean|average|avg": np.mean,
    "min(imum)?": np.min,
    "max(imum)?": np.max,
    "median": np.median,
    "count": len,
    "std|stdev|stddev": lambda values: np.std(values, ddof=1),
}
_SUMMARY = re.compile(rf"(?:{'|'.join(SUMMARIES)})(?:$|[\s:.(])")
#: A first cell that is a number, a date or a time, and no name.
_STAMP = re.compile(r"[-+.]?\d[-+.,:/\detz ]*(?:[apn]?m?s?)")
#: A number whose mark may separate thousands.
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class Column(NamedTuple):
    """The numbers in their order, with NaN for each gap, and their heading if there is one."""

    values: Floats
    heading: str


def read_column(path: Path, column: str | None) -> Column:
    """The column under this heading. A file of one column needs none."""
    lines = _text(path).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    try:
        layout = find_layout(path, lines, column)
        return Column(_values(layout, lines), layout.headings[layout.place])
    except LineError as error:
        raise InputError(f"{path}, line {error.line}, {error.fault}") from None


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive: save its table as CSV")
    if raw.startswith((b"\x93NUMPY", b"MATLAB 5.0", b"MATLAB 7.3", b"\x89HDF", b"PAR1")):
        raise InputError(f"{path} is a binary file: save it as CSV, or pass its array in Python")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:  # some legacy code page; numbers are the same in all of them
        text = raw.decode("cp1252", errors="replace")
    return text.translate(str.maketrans("", "", "\ufeff\u200b\x1a\0"))


def _values(layout: Layout, lines: list[str]) -> Floats:
    """The number in each row, without the summaries.

    A row that begins with "Max" or "#3" is a remark among rows that begin with a time. Among rows
    that begin with a name, it is a sample unless it holds the statistic that it names.
    """
    values: list[float] = []
    doubtful: dict[int, Row] = {}
    named, footer = False, list[Row]()  # the latest rows that do not begin with a time
    stamps = 0
    for row, value in _numbers(layout.rows(lines)):
        first = cell_text(row.first)
        if _SUMMARY.match(first) or (first.startswith("#") and to_float(first) is None):
            doubtful[len(values)] = row
        elif value is None:
            raise _no_number(row)
        elif not layout.place or _STAMP.fullmatch(first):
            named, stamps = named or bool(footer), stamps + 1
        elif not named:
            footer.append(row)
            named = len(footer) > stamps
        values.append(math.nan if value is None else value)
    numbers = np.array(values)
    if not named and stamps > len(doubtful):
        for row in footer:
            if to_float(row.first) is None and is_number(row.cell):
                raise LineError(
                    row.line,
                    f"begins with {row.first.strip()!r:.60}, unlike the rows above it. If it sums "
                    "them up, begin the line with #",
                )
        return np.delete(numbers, list(doubtful))
    for row in doubtful.values():
        if to_float(row.cell) is None:
            raise _no_number(row)
    return np.delete(numbers, list(_closing_summaries(numbers, doubtful)))


def _numbers(rows: Iterator[Row]) -> Iterator[tuple[Row, float | None]]:
    """Each row with its number, if it has one. A mark that may separate thousands is refused."""
    grouped: dict[str, Row] = {}
    decimal: set[str] = set()
    for row in rows:
        value, mark = to_float(row.cell), "," if "," in row.cell else "."
        if value is not None and mark not in decimal and mark in row.cell and math.isfinite(value):
            if _GROUPED.fullmatch(row.cell.strip()):
                grouped.setdefault(mark, row)
            else:
                decimal.add(mark)
        yield row, value
    for mark, row in grouped.items():
        if mark not in decimal and len(decimal | grouped.keys()) > 1:
            raise LineError(
                row.line,
                f"has {row.cell.strip()!r}, and other rows have another decimal mark. Save the "
                "numbers without a separator of thousands",
            )


def _closing_summaries(numbers: Floats, doubtful: dict[int, Row]) -> Iterator[int]:
    """The rows at the end that have a label of their own, and the statistic that it names."""
    labels, start = [cell_text(row.first) for row in doubtful.values()], len(numbers)
    while start - 1 in doubtful and labels.count(cell_text(doubtful[start - 1].first)) == 1:
        start -= 1
        if len(numbers) - start > 2 * len(SUMMARIES):  # these are names, not a block of summaries
            return
    above = numbers[:start][np.isfinite(numbers[:start])]
    for index in range(start, len(numbers) if len(above) > 1 else 0):
        row = doubtful[index]
        rounding = 10.0 ** -len(re.sub(r"^[^.,]*[.,]?|\D.*", "", row.cell.strip())) / 2
        for words, statistic in SUMMARIES.items():
            holds_it = math.isclose(numbers[index], statistic(above), abs_tol=rounding)
            if holds_it and re.match(words, cell_text(row.first)):
                yield index


def _no_number(row: Row) -> LineError:
    return LineError(
        row.line,
        f"has {row.cell.strip()!r:.60} where a number belongs. Write NaN there if it is a gap, or "
        "begin the line with # if it is a remark",
    )
