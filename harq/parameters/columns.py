"""One column of numbers from a table, as loggers and spreadsheets save it."""

import csv
import io
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import plain

#: In the order in which they are tried. A comma may also be the decimal mark.
SEPARATORS = "\t;|, "
#: The header is sought in this many lines.
HEADER_LINES = 200
#: What a cell may hold instead of a number, beside nothing but signs such as dashes.
MISSING = {"na", "n/a", "nan", "null", "none", "nil", "missing", "invalid", "inf", "infinity"}
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?")
#: A row that begins with one of these words sums up the others, and is no sample.
_SUMMARY = re.compile(r"((sub|grand )?totals?|sum|mean|average|avg|min|max|median|count)\b")

Row = tuple[int, list[str]]


def read_column(path: Path, column: str | None) -> Floats:
    """The numbers under the heading ``column``, with NaN where a cell holds none.

    Without a heading, the file must have one column.
    """
    text = _text(path)
    header, place, rows = _table(path, text, column)
    values = []
    for line, cells in rows:
        if _is_remark(cells, place) or [*map(_key, cells)] == header:  # where logs were joined
            continue
        if any(map(str.strip, cells[max(len(header), 1) :])):
            raise InputError(
                f"{path}, line {line}, has {len(cells)} cells under {max(len(header), 1)} "
                "headings. If commas are decimal marks, save it with semicolons between the cells"
            )
        cell = plain(cells[place]).lstrip("'").removesuffix("db").strip() if cells[place:] else ""
        if _NUMBER.fullmatch(cell):
            values.append(float(cell.replace(",", ".")))
        elif _is_gap(cell):
            values.append(math.nan)
        else:
            raise InputError(
                f"{path}, line {line}, has {cells[place].strip()!r} where a number in dB belongs. "
                "Leave the cell empty if it is a gap"
            )
    return np.array(values)


def _is_remark(cells: list[str], place: int) -> bool:
    """Whether a row is a comment, a summary, the units, or the fence around pasted text."""
    first = plain(cells[0])
    comment = first.startswith("```") or (first.startswith("#") and not _is_gap(first))
    return comment or bool(_SUMMARY.match(first)) or [*map(_key, cells[place:][:1])] == ["db"]


def _is_gap(cell: str) -> bool:
    letters = cell.strip("-+#<>.?*_/\\ ")
    return not letters or letters in MISSING or bool(re.fullmatch(r"#[a-z/0]+[!?]", cell))


def _text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or an archive: save its table as CSV")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:  # some legacy code page; numbers are the same in all of them
        text = raw.decode("cp1252", errors="replace")
    return text.translate(str.maketrans("", "", "\ufeff\u200b\x1a\0"))


def _table(path: Path, text: str, column: str | None) -> tuple[list[str], int, Iterator[Row]]:
    """The headings, the place of the column among them, and the rows below."""
    seen: list[str] = []
    for separator in SEPARATORS:
        rows = _rows(path, text, separator)
        for line, cells in rows:
            header = [*map(_key, cells)]
            if line > HEADER_LINES:
                break
            if len(cells) > max(len(seen), 1) and separator != " " and not _numeric(cells):
                seen = [cell.strip() for cell in cells]
            if column is not None and len(cells) > 1 and _key(column) in header:
                if header.count(_key(column)) > 1:
                    raise InputError(f"{path}, line {line}, has the column {column!r} twice")
                if separator != " " or _numeric(next(_rows(path, text, " ", line), (0, []))[1]):
                    return header, header.index(_key(column)), rows
    # A table of one column, in which a comma can only be a decimal mark.
    heading: Row = (0, [])
    for line, cells in _rows(path, text, "\t"):
        if _NUMBER.fullmatch(plain(cells[0]).removesuffix("db").strip()) or line > HEADER_LINES:
            break
        if column is None or _key(column) == _key(cells[0]):
            heading = line, [_key(cells[0])]
    if heading[1] if column is not None else not seen:
        return heading[1], 0, _rows(path, text, "\t", heading[0])
    names = ", ".join(seen) or "no row of several headings"
    if column is None:
        raise InputError(f"{path} has {names}: name one, as in {path}:{seen[-1]}")
    raise InputError(f"{path} has no column {column!r}{suggestion(column, seen)}: it has {names}")


def _rows(path: Path, text: str, separator: str, after: int = 0) -> Iterator[Row]:
    """The rows below the line ``after`` that are not empty, each with its line."""
    lines = (x.strip(" \n") if separator == " " else x for x in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > after and any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}, is no table: {error}") from None


def _numeric(cells: list[str]) -> bool:
    return any(_NUMBER.fullmatch(plain(cell)) for cell in cells)


def _key(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, plain(heading)))
