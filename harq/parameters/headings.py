"""Finding the headings of a table, and with them its layout.

A line can be read as headings in several ways: "# time (ms) sinr" has two, three or four. Each way
that has the wanted heading gives a layout, and the one that fits the rows below it is taken.
"""

import contextlib
import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise, product
from pathlib import Path
from typing import NamedTuple

from harq.parameters.cells import is_number, key, to_float, trimmed
from harq.parameters.errors import InputError, suggestion
from harq.parameters.layouts import (
    COMMENT,
    FIRST_LINES,
    RULE,
    WORD,
    Layout,
    LineError,
    Row,
    Span,
    csv_rows,
    lines_up,
)

#: In the order in which they are tried, before spaces. A comma may also be the decimal mark.
SEPARATORS = "\t;|,"
ADD_HEADINGS = "add a first line that names each column, as in time,sinr_db"

_BRACKETED = r"\([^()]*\)|\[[^][]*\]"
_BARE_UNIT = r" (?:in |/ ?)?(?i:[mun]?s|dbm?|[kmg]?hz|%)(?!\S)"
#: A heading between spaces is a word with its unit in brackets, or with a bare unit too, or all
#: the words up to a wider space.
_SPACED_HEADINGS = (
    rf'"[^"]*"(?!\S)|(?=\S)(?: ?(?:{_BRACKETED})|\S)+',
    rf'"[^"]*"(?!\S)|(?=\S)(?: ?(?:{_BRACKETED})|{_BARE_UNIT}|\S)+',
    r"\S+(?: \S+)*",
)
#: A cell between spaces is a word, or else a date with its time.
_SPACED_CELLS = WORD, re.compile(rf"\d+[-/.]\w+[-/.]\d+ \d+:\S+(?: [AP]M)?|{WORD.pattern}")


class _Split(NamedTuple):
    """A line as headings, with their places in the line if spaces separate them."""

    headings: list[str]
    separator: str
    spans: tuple[Span, ...] = ()


def find_layout(path: Path, lines: list[str], column: str | None) -> Layout:
    """The layout of a file's ``lines`` that has this column, or its only one."""
    if not (column and key(column)):
        return _only_column(path, lines)
    if not (layouts := [*_layouts(lines, column)]):
        if not (seen := _likely_headings(lines)):
            raise InputError(f"{path} has no headings, so no column {column!r}: {ADD_HEADINGS}")
        hint = suggestion(column, seen)
        options = ". After the column may come :unit=linear and :gap=0" * (":" in column)
        raise InputError(
            f"{path} has no column {column!r}{hint}: it has {', '.join(seen)}{options}"
        )
    best = min(layouts, key=lambda layout: _rank(layout, lines))
    # Joined logs repeat their headings, and the rows under the first ones must not be lost.
    best = replace(best, line=min(x.line for x in layouts if x.headings == best.headings))
    if [*map(key, best.headings)].count(key(best.headings[best.place])) > 1:
        raise LineError(best.line, f"has the column {column!r} twice")
    for line, text in enumerate(lines[: best.line - 1], 1):
        cells = text.split(None if best.separator == " " else best.separator)
        if len(cells) == len(best.headings) and all(map(is_number, cells)):
            raise LineError(line, f"has a row of numbers above the headings in line {best.line}")
    return best


def _layouts(lines: list[str], column: str) -> Iterator[Layout]:
    """Every layout that has the column among its headings."""
    for index, text in enumerate(lines[:FIRST_LINES]):
        if key(column) not in key(text) and text.count('"') % 2 == 0:
            continue
        for headings, own, spans in _splits(lines[index : index + FIRST_LINES]):
            if (place := _place(headings, column)) is None or _is_data(headings, index):
                continue
            line = index + 1 + "".join(headings).count("\n")
            below = [x for x in lines[line : line + FIRST_LINES] if not _is_aside(x)]
            # np.savetxt writes the headings as they were typed, whatever separates the rows.
            same = len(headings) == 1 or (own != " " and any(own in x for x in below))
            for separator in own if same else dict.fromkeys(f"{own}{SEPARATORS} "):
                layout = Layout(line, headings, place, separator)
                if separator == " ":
                    for word in _SPACED_CELLS:
                        aligned = _is_aligned(spans, word, [text, *below])
                        if aligned or not COMMENT.fullmatch(headings[0]):  # else a mere guess
                            yield replace(layout, word=word, spans=spans if aligned else ())
                else:
                    filled = (sum(bool(x.strip()) for x in row.split("\t")) for row in below)
                    full = max(filled, default=0) == sum(map(bool, headings)) > 1
                    yield replace(layout, padded=separator == "\t" and full)


def _splits(lines: list[str]) -> Iterator[_Split]:
    """The ways to read the first of these lines as headings, the likeliest first."""
    # A leading # mostly begins a comment, but it may also head the numbers of the rows.
    texts = lines[:1]
    if mark := COMMENT.match(texts[0]):
        texts.insert(0, " " * mark.end() + texts[0][mark.end() :])
    for separator, text in product(SEPARATORS, texts):
        first = text if text is lines[0] else text.lstrip()
        more = ("\n" + x for x in lines[1:3])  # a spreadsheet's heading may have line breaks
        with contextlib.suppress(csv.Error):
            if len(cells := next(csv_rows(chain([first], more), separator), [])) > 1:
                yield _Split([cell.strip(" \t") for cell in cells], separator)
    for text, pattern in product(texts, _SPACED_HEADINGS):
        if words := [*re.finditer(pattern, text.expandtabs())]:
            yield _Split([x[0].strip('"') for x in words], " ", tuple(x.span() for x in words))
    yield _Split([texts[0].strip().strip('"')], "\t")


def _place(headings: list[str], column: str) -> int | None:
    """The index of the heading that is ``column``, or else of the only one that adds a unit."""
    keys = [*map(key, headings)]
    if key(column) in keys:
        return keys.index(key(column))
    keys = [key(re.sub(_BRACKETED, "", heading)) for heading in headings]
    return keys.index(key(column)) if keys.count(key(column)) == 1 else None


def _is_aside(text: str) -> bool:
    """Whether a line is empty, a comment or a rule."""
    return bool(not text.strip() or COMMENT.match(text) or RULE.fullmatch(text))


def _is_data(cells: list[str], index: int) -> bool:
    """Whether these are numbers, and not the 0, 1, … that pandas puts over unnamed columns."""
    filled = [cell for cell in cells if cell]
    from_pandas = index == 0 and filled == [str(n) for n in range(len(filled))]
    return all(map(is_number, filled)) and not from_pandas


def _is_aligned(spans: tuple[Span, ...], word: re.Pattern[str], lines: list[str]) -> bool:
    """Whether the lines are padded, and some row has a cell in line with every heading."""
    if not spans or not any("  " in text.strip() for text in lines):
        return False
    rows = ([found.span() for found in word.finditer(text.expandtabs())] for text in lines[1:])
    return any(all(lines_up(span, row) for span in spans) for row in rows)


def _rank(layout: Layout, lines: list[str]) -> tuple[float, ...]:
    """The best layout has the least of this.

    It fits its first row, and no other layout's rows begin earlier. A title or a comment may have
    the name too, so the later line wins. Spaces are the last resort, and aligned ones the surest.
    """
    rows: list[Row] = []
    with contextlib.suppress(LineError):
        rows.extend(islice(layout.rows(lines), FIRST_LINES))
    start = math.inf
    if rows and rows[0].size >= len(trimmed(layout.headings)):
        name, text = key(layout.headings[layout.place]), lines[rows[0].line - 1]
        if is_number(rows[0].cell) or (
            to_float(rows[0].cell) is not None and name not in key(text)
        ):
            start = rows[0].line
    if start == math.inf:  # the likeliest way to read the line gives the error
        return start, -layout.line
    if layout.separator != " ":
        return start, -layout.line, len(layout.headings) == 1
    return start, -layout.line, 2, not layout.spans, -len(rows)


def _only_column(path: Path, lines: list[str]) -> Layout:
    """The layout of a file whose column is not named. A comma can then only be a decimal mark."""
    start = _first_numbers(lines)
    heading = next((text for text in reversed(lines[:start]) if key(text)), "")
    cells = [x.strip().strip('"') for x in lines[start : start + FIRST_LINES] if not _is_aside(x)]
    several = bool(cells) and to_float(cells[0]) is None
    # Rows such as "0,18" and "1,19" are two columns if they have two headings, or count upwards.
    pairs = [int(found[1]) for cell in cells if (found := re.fullmatch(r"(\d+),\d+", cell))]
    if len(pairs) == len(cells) > 2:
        several = "," in heading or all(a < b for a, b in pairwise(pairs))
    if several and (seen := _likely_headings(lines))[1:]:
        raise InputError(f"{path} has {', '.join(seen)}: name one, as in {path}:{seen[-1]}")
    if several:
        fault = f"seems to have several columns: save one sample a line, or {ADD_HEADINGS}"
        raise LineError(start + 1, fault)
    return Layout(start, [heading.strip().strip('"')], 0, "\t")


def _first_numbers(lines: list[str]) -> int:
    """The index of the first line that is a gap or a row of numbers, and so is no title."""
    head = lines[:FIRST_LINES]
    for index, text in enumerate(head):
        if text.strip().lower() == "#n/a" or not _is_aside(text):
            if to_float(text.strip().strip('"')) is not None:
                return index
            # A title such as "Cell 7" has a number too, but the next line has none in its place.
            here, after = (re.split(r'[\s;|,"]+', x) for x in (text, [*head, ""][index + 1]))
            if any(map(is_number, here)) and [*map(is_number, here)] == [*map(is_number, after)]:
                return index
            if all(map(is_number, filter(None, here))) and any(here):
                return index
    return 0


def _likely_headings(lines: list[str]) -> list[str]:
    """For a message, the cells of the fullest line above the numbers."""
    above = lines[: _first_numbers(lines) or 1]
    rows = (next(_splits([text])).headings for text in reversed(above) if key(text))
    named = ([cell for cell in row if cell] for row in rows if not any(map(is_number, row)))
    return max(named, key=len, default=[])
