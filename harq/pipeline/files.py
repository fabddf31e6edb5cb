"""Output files that appear whole or not at all, and seals that say what they were made from.

A *seal* is a hash of a file's bytes, and a hash of a key that names its origin. One quick read then
tells whether a result is undamaged and current, whatever has happened to dates or to
``.snakemake/``. A netCDF file carries its seal after its end, where readers do not look. Any other
file has it in a hidden file beside it.
"""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

_MARK = b"\nharq seal "
_DIGITS = 16
_SEAL_LENGTH = len(_MARK) + 2 * _DIGITS

State = Literal["current", "missing", "outdated", "damaged", "edited"]


@contextmanager
def replacing(path: str | Path, key: str | None = None) -> Iterator[Path]:
    """Yield a draft's path; when the block ends well, the draft takes the place of ``path``."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")  # a fixed name, so a rerun clears what a kill left
    try:
        yield draft
        with draft.open("r+b") as file:
            seal = _MARK + digest(file.read()) + digest((key or "").encode())
            if key and path.suffix == ".nc":
                file.write(seal)
            file.flush()
            # A file that a power cut truncates is noticed and rebuilt, but the one before is lost.
            if path.exists():
                os.fsync(file.fileno())
        draft.replace(path)
        if key and path.suffix != ".nc":
            _beside(path).write_bytes(seal)
    finally:
        draft.unlink(missing_ok=True)


def read_sealed(path: str | Path, key: str) -> tuple[State, bytes]:
    """The state of a sealed file, and its content. Writing to a netCDF file cuts off its seal."""
    path = Path(path)
    try:
        raw = path.read_bytes()
    except FileNotFoundError:
        return "missing", b""
    if path.suffix != ".nc":
        if not _beside(path).is_file():
            return "outdated", raw
        raw += _beside(path).read_bytes()
    content, found = raw[:-_SEAL_LENGTH], raw[-_SEAL_LENGTH:]
    if not found.startswith(_MARK):
        return "edited", raw
    if found[:-_DIGITS] != _MARK + digest(content):
        return "damaged", content
    return ("current" if found.endswith(digest(key.encode())) else "outdated"), content


def remove_if_sealed(path: Path) -> None:
    """Remove a table or figure that the workflow made, and that nobody has changed."""
    if _beside(path).is_file() and read_sealed(path, "")[0] == "outdated":
        path.unlink()
        _beside(path).unlink()


def write_text(text: str, path: str | Path, key: str | None = None) -> None:
    """Write a whole file in UTF-8."""
    with replacing(path, key) as draft:
        draft.write_bytes(text.encode())


def write_if_changed(path: Path, text: str) -> None:
    """Leave the file and its date alone if it already holds ``text``."""
    if not path.is_file() or path.read_bytes() != text.encode():
        write_text(text, path)


def digest(content: bytes) -> bytes:
    """A short hash in hexadecimal."""
    return hashlib.sha256(content).hexdigest()[:_DIGITS].encode()


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.seal")
