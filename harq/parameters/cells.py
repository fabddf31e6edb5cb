"""What one cell of a table says: a number, a gap, or a heading."""

import math
import re

from harq.parameters.notation import plain

#: What a cell may hold instead of a number, beside nothing but signs such as dashes.
MISSING = {"na", "n/a", "n.a", "nan", "null", "none", "nil", "missing", "invalid"}
MISSING |= {"inf", "infinity", "nan(ind)", "1.#inf", "1.#ind", "1.#qnan"}
#: What may stand after a number, or in a row of units.
UNITS = {"db", "dbm", "lin", "linear"}
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?")


def cell_text(cell: str) -> str:
    """A cell in lower case, without typographic signs and the spaces around it."""
    return cell.strip().lower() if cell.isascii() else plain(cell)


def key(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return "".join(filter(str.isalnum, cell_text(heading)))


def is_number(cell: str) -> bool:
    """Whether a cell is a bare number, with a point or a comma as its decimal mark."""
    return bool(_NUMBER.fullmatch(cell_text(cell)))


def to_float(cell: str) -> float | None:
    """A cell's number, NaN for a gap, and None for any other text."""
    text = cell_text(cell).strip("'").removesuffix("dbm").removesuffix("db").strip()
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    letters = text.strip("-+#<>.?*_/\\ ")
    is_gap = not letters or letters in MISSING or re.fullmatch(r"#[a-z/0]+[!?]", text)
    return math.nan if is_gap else None


def trimmed(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    return cells[: max((n + 1 for n, cell in enumerate(cells) if cell.strip()), default=0)]
