"""Hashes of the source behind each stage, so that a change redoes what it affects and no more."""

import ast
import contextlib
import sys
from functools import cache
from pathlib import Path

from harq.pipeline.files import digest
from harq.pipeline.places import PACKAGE, POINTS
from harq.study.grid import Grid, Point

#: Files and folders of the package. A test checks that "points" lists all that a point imports.
STAGES = {
    "points": (
        *("api", "design.py", "failure", "link", "nr", "numerics", "parameters", "search"),
        *("simulation", "study/point.py"),
    ),
    "merge": ("__init__.py", "study/dataset.py", "pipeline/computing.py", "pipeline/loading.py"),
    "simulation": ("simulation", "study/verification.py"),
    "paper": ("report/paper/data.py", "simulation"),
    "figures": ("report/figures", "pipeline/drawing.py"),
    "page": ("report/page", "report/figures/style.py", "pipeline/drawing.py"),
    "report": ("report/paper",),
}
SOURCES = (".py", ".txt", ".jinja", ".js", ".css")


@cache
def fingerprint(stage: str) -> str:
    """The hash of one stage's source. Comments, docstrings, layout and dates do not count."""
    entries = [PACKAGE / name for name in STAGES[stage]]
    files = sorted(f for e in entries for f in [e, *e.rglob("[!.]*.*")] if f.suffix in SOURCES)
    contents = [file.read_bytes() for file in files]
    # Parsing takes far longer than reading, so the last hash is kept with the bytecode.
    kept = PACKAGE / "__pycache__" / f"{stage}.{sys.implementation.cache_tag}.hash"
    origin = digest(b"\0".join([Path(__file__).read_bytes(), *contents]))
    with contextlib.suppress(OSError, ValueError):
        found, found_origin = kept.read_bytes().split()
        if found_origin == origin:
            return found.decode()
    found = digest("\0".join(map(_essence, files, contents)).encode())
    with contextlib.suppress(OSError):
        kept.write_bytes(found + b" " + origin)
    return found.decode()


def point_key(point: Point, numerics: str) -> str:
    """What a point's file is made from, given the fingerprint of the numerical code."""
    return f"{numerics} {point.path}"


def point_output(point: Point) -> tuple[str, str]:
    """A point's file, and its key with this code."""
    return f"{POINTS}/{point.path}", point_key(point, fingerprint("points"))


def grid_key(grid: Grid) -> str:
    """What a merged dataset is made from."""
    axes = digest(grid.as_json().encode()).decode()
    return f"{fingerprint('points')} {fingerprint('merge')} {axes}"


@cache
def _essence(file: Path, content: bytes) -> str:
    text = content.decode()
    if file.suffix != ".py":
        comment = "#" if file.suffix == ".txt" else "//"
        return "\n".join(x for x in text.splitlines() if not x.lstrip().startswith(comment))
    tree = ast.parse(text)
    _drop_docstrings(tree)
    return ast.unparse(tree)


def _drop_docstrings(node: ast.AST) -> None:
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
        node.body = [
            statement
            for statement in node.body
            if not (isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant))
        ]
    for child in getattr(node, "body", ()):
        _drop_docstrings(child)
