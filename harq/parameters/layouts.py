"""How the lines of a table are split into cells, once its headings are known."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from harq.parameters.cells import UNITS, is_number, key, to_float, trimmed

#: The headings are sought in this many lines, and a layout is judged by as many below them.
FIRST_LINES = 200
COMMENT = re.compile(r"\s*(?:#+|%+|//|```)")
#: A line that is drawn between rows, as by tabulate, MATLAB or Markdown.
RULE = re.compile(r"(?=.*[-=_]{3})[-=_+|:\s]+")
#: A cell between spaces.
WORD = re.compile(r'"[^"]*"(?!\S)|\S+')

Span = tuple[int, int]


class Row(NamedTuple):
    """A row's line, its first cell, its cell in the wanted column, and how many cells it has."""

    line: int
    first: str
    cell: str
    size: int


class LineError(Exception):
    """A line that cannot be read with certainty. ``fault`` goes on from "FILE, line 7, "."""

    def __init__(self, line: int, fault: str) -> None:
        self.line, self.fault = line, fault


@dataclass(frozen=True)
class Layout:
    """One way to read a table.

    Attributes
    ----------
    line
        The line of the headings, counted from 1, or the line before the first row if it has none.
    headings, place
        All the headings, and the index of the wanted one.
    separator
        What is between the cells of a row. A table of one column is read as if it had tabs.
    word
        The pattern of a cell, where the separator is a space.
    spans
        Where each heading begins and ends in its line, if the cells are aligned with them.
    padded
        Whether spare tabs only line the columns up, so that a full row can be read without them.
    """

    line: int
    headings: list[str]
    place: int
    separator: str
    word: re.Pattern[str] = WORD
    spans: tuple[Span, ...] = ()
    padded: bool = False

    def rows(self, lines: list[str]) -> Iterator[Row]:
        """The rows below the headings, without remarks and empty rows.

        In a table of one column an empty line between two rows is an empty cell, since that is
        how a spreadsheet saves one, unless the file has an empty line after every row.
        """
        size, last, fullest = len(self.headings), 0, 0
        filled = (bool(text.strip()) for text in lines[self.line : self.line + FIRST_LINES])
        blanks_count = size == 1 and any(map(all, pairwise(filled)))
        blanks: list[Row] = []
        numbered = enumerate(islice(lines, self.line, None), self.line + 1)
        for line, text in numbered:
            if not text.strip():
                blanks += [Row(line, "", "", 1)] if blanks_count and last else []
            elif not self._is_remark(line, text, at_top=not last):
                cells = self._cells(line, text, numbered)
                if size == 1 or any(map(str.strip, cells)):
                    yield from blanks
                    blanks, last, fullest = [], line, max(fullest, len(cells))
                    cell = cells[self.place] if self.place < len(cells) else ""
                    yield Row(line, cells[0], cell, len(cells))
        if last and self.place and fullest < (named := len(trimmed(self.headings))):
            raise LineError(
                self.line,
                f"has {named} headings, but no row has more than {fullest} cells, so it is not "
                "clear which cell is under which. Give each column one heading",
            )

    def _is_remark(self, line: int, text: str, at_top: bool) -> bool:
        """Whether a line is a comment, a rule, units, or the headings again as in joined logs."""
        if text.lstrip()[0].isdigit():
            return False
        name = key(self.headings[self.place])
        if name and name in (letters := key(text)):
            expected = "".join(map(key, self.headings))
            if letters == expected:
                return True
            if sorted(letters) == sorted(expected):
                raise LineError(line, "has the headings again in another order: split the file")
        cells, several = self._split(text), len(self.headings) > 1
        cell = cells[self.place] if self.place < len(cells) else ""
        if COMMENT.match(cells[0]):  # but #N/A is a gap, and #3 or #bus may be the name of a row
            first, is_full = cells[0].strip(), len(cells) == len(self.headings)
            if re.match(r"#[a-zA-Z]|###+$", first) and to_float(first) is not None:
                return first[-1] == "#" and not (is_full and to_float(cell) is not None)
            is_named = first[1:2].isdigit() or (
                first[1:2].isalpha() and is_full and is_number(cell)
            )
            return not (several and first[:1] == "#" and is_named)
        if RULE.fullmatch(text):  # in one column, a few dashes are a gap
            return several or (at_top and len(text.strip()) > len("---"))
        if re.search(r"\d", text):
            return False
        if at_top:  # the column itself may have no unit
            return any(key(other) in {*UNITS, "s", "ms", "us"} for other in cells)
        return self.separator != " " and key(cell) in UNITS

    def _split(self, text: str) -> list[str]:
        return text.split(None if self.separator == " " else self.separator)

    def _cells(self, line: int, text: str, following: Iterator[tuple[int, str]]) -> list[str]:
        if self.separator == " ":
            return self._spaced_cells(line, text.partition(" # ")[0].expandtabs())
        size = len(self.headings)
        cells = self._quoted_cells(line, text, following) if '"' in text else self._split(text)
        if self.padded:
            filled = [cell for cell in cells if cell.strip()]
            if len(filled) == sum(map(bool, self.headings)):
                return [filled.pop(0) if heading else "" for heading in self.headings]
            if len(cells) != size and "" in self.headings[: self.place]:
                raise LineError(line, "lacks a cell, and the spare tabs leave open which one")
        if len(cells) == 1 < size and re.search(r"\d[,;|\t].*\d", text) and to_float(text) is None:
            raise LineError(line, "has another separator than the rows above it")
        if len(cells) > size and (count := len(trimmed(cells))) > size:
            remedy = "Give each column a heading, and remove any spare separator"
            if self.separator == ",":
                remedy += ". If commas are decimal marks, save it with semicolons between the cells"
            raise LineError(line, f"has {count} cells under {size} headings. {remedy}")
        return cells

    def _quoted_cells(
        self, line: int, text: str, following: Iterator[tuple[int, str]]
    ) -> list[str]:
        """The cells of a row with quotes. It may go on over more lines, but not over other rows."""

        def is_row(text: str) -> bool:
            ways = self._split(text.replace('"', "")), next(csv_rows([text], self.separator), [])
            cells = (way[self.place] for way in ways if text and self.place < len(way))
            return any(to_float(cell) is not None for cell in cells)

        def continued() -> Iterator[str]:
            yield text
            rows = int(is_row(text))
            for _, more in following:
                if (rows := rows + is_row(more)) > 1:
                    raise csv.Error
                yield "\n" + more
            if rows > is_row(text):  # the quote is never closed
                raise csv.Error

        try:
            return next(csv_rows(continued(), self.separator))
        except csv.Error:
            fault = 'opens a quote (") that takes in the rows below it: close or remove it'
            raise LineError(line, fault) from None

    def _spaced_cells(self, line: int, text: str) -> list[str]:
        """The cells between spaces. Only in aligned columns can a blank one be placed."""
        words, size = self.word.findall(text), len(self.headings)
        if self.spans and words:
            start, end = self.spans[self.place]
            if len(words) == size:  # as most rows have, with the cell where it belongs
                framed, cell = f" {text:{end}} ", f" {words[self.place]} "
                if framed.startswith(cell, start) or framed.endswith(cell, 0, end + 2):
                    return [word.strip('"') for word in words]
            found = [*self.word.finditer(text)]
            under = [word for word in found if word.start() < end and word.end() > start]
            # Left of the headings is the index that pandas prints, and "Cell 7" is no number.
            numbers = (
                word.span()
                for word in found
                if word.end() >= self.spans[0][0]
                and is_number(word[0])
                and not text[: word.start()][-2:-1].isalpha()
            )
            in_line = all(lines_up(word.span(), [(start, end)]) for word in under[:1])
            if in_line and all(lines_up(span, self.spans) for span in numbers):
                cells = [words[0]] * size
                cells[0] = words[0] if found[0].start() < self.spans[0][1] else ""
                cells[self.place] = " ".join(word[0].strip('"') for word in under)
                return cells
            if not under and len(words) == size:
                raise LineError(line, "is out of line with the columns, and may have a blank cell")
        if len(words) != size:
            words = [word for word in words if key(word) not in UNITS]  # as in "18.1 dB"
        if len(words) != size:
            raise LineError(
                line,
                f"has {len(words)} cells under {size} headings, and spaces do not show which cell "
                "is under which. Write NaN in an empty cell and no space within a cell or a "
                "heading, or save the table with commas or tabs",
            )
        return [word.strip('"') for word in words] if '"' in text else words


def csv_rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row, without their quotes."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def lines_up(span: Span, others: Sequence[Span]) -> bool:
    """Whether a word begins or ends at the same place in its line as one of the others."""
    return any(span[0] == start or span[1] == end for start, end in others)
