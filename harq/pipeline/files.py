"""Output files that appear whole or not at all, and seals that say what they were made from.

A *seal* is a line after the end of a netCDF file, where readers do not look. It is a hash of the
file's bytes and of a key that names its origin. One quick read, with no HDF5 library, then tells
whether a result is undamaged and current, whatever has happened to dates or to ``.snakemake/``.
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

State = Literal["current", "missing", "outdated", "damaged"]


@contextmanager
def replacing(path: str | Path, seal: str | None = None) -> Iterator[Path]:
    """Yield a draft's path; when the block ends well, the draft takes the place of ``path``."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")  # a fixed name, so a rerun clears what a kill left
    try:
        yield draft
        with draft.open("r+b") as file:
            content = file.read()
            if seal is not None:
                file.write(_MARK + digest(content) + digest(seal.encode()))
            file.flush()
            if seal is None:  # a sealed file that a power cut truncates is noticed and rebuilt
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_sealed(path: str | Path, seal: str) -> tuple[State, bytes]:
    """The state of a sealed file, and its content."""
    try:
        raw = Path(path).read_bytes()
    except FileNotFoundError:
        return "missing", b""
    content, found = raw[:-_SEAL_LENGTH], raw[-_SEAL_LENGTH:]
    if found[:-_DIGITS] != _MARK + digest(content):
        return "damaged", content
    return ("current" if found.endswith(digest(seal.encode())) else "outdated"), content


def write_if_changed(path: Path, text: str) -> None:
    """Leave the file and its date alone if it already holds ``text``."""
    if not path.is_file() or path.read_bytes() != text.encode():
        with replacing(path) as draft:
            draft.write_bytes(text.encode())


def digest(content: bytes) -> bytes:
    """A short hash in hexadecimal."""
    return hashlib.sha256(content).hexdigest()[:_DIGITS].encode()
