"""Hashes of the source behind each stage, so that a change redoes what it affects and no more."""

from functools import cache
from pathlib import Path

from harq.pipeline.files import digest
from harq.study.grid import Grid, Point

PACKAGE = Path(__file__).resolve().parents[1]

#: Files and folders of the package. A test checks that each stage lists all that it imports.
STAGES = {
    "points": (
        *("approximations.py", "arrays.py", "design.py", "lengths.py", "schemes.py"),
        *("channel", "failure", "search", "study/point.py"),
    ),
    "merge": ("__init__.py", "study/dataset.py", "pipeline/computing.py"),
    "simulation": ("simulation", "study/verification.py"),
    "paper": ("paper/data.py", "simulation"),
    "figures": ("figures", "pipeline/drawing.py"),
    "report": ("paper",),
}


@cache
def fingerprint(stage: str) -> str:
    """The hash of one stage's source. Line endings and dates do not count."""
    files: list[Path] = []
    for entry in (PACKAGE / name for name in STAGES[stage]):
        files += [entry] if entry.is_file() else [*entry.glob("[!.]*.py"), *entry.glob("*.jinja")]
    content = b"\0".join(file.read_bytes() for file in sorted(files))
    return digest(content.replace(b"\r\n", b"\n")).decode()


def point_seal(point: Point) -> str:
    """What a point's file is made from."""
    return f"{fingerprint('points')} {point.path}"


def grid_seal(grid: Grid) -> str:
    """What a merged dataset is made from."""
    return f"{fingerprint('points')} {fingerprint('merge')} {grid.axes}"
