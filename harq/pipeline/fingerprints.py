"""Hashes of the source behind each output, so that a change redoes what it affects and no more.

A point depends on all that ``study/point.py`` imports, directly or not, except the branches that it
does not take. So a new module counts as soon as something imports it.
"""

import ast
import json
import math
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from harq.parameters.schemes import SCHEMES
from harq.pipeline.files import digest
from harq.pipeline.places import PACKAGE, POINTS
from harq.study.grid import Grid, Point

#: Modules and folders that only a point with one of these :func:`traits` runs. What is imported
#: through them alone goes with them. A test traces the calls of each kind of point.
BRANCHES = {
    "nr": {"coded"},
    "failure/decoded.py": {"coded"},
    "search": {"search"},
    "search/coded": {"coded search"},
    "simulation": {"coded"},
    "failure/scheduled.py": {"rule"},
    "search/adaptive": {"adaptive"},
    "failure/policy.py": {"policy"},
    "search/orderings.py": {"by_ordering"},
    "search/type_i.py": {"variable_type_i"},
    "search/dynamic_program.py": {"dynamic_program"},
    "failure/chase.py": {"chase"},
    "failure/incremental.py": {"ir"},
    "failure/correlated": {"correlated"},
    "failure/averaged.py": {"snr_error"},
    "failure/lattice.py": {"own law"},
    "failure/samples.py": {"own law"},
    "failure/function.py": {"own model"},
}
#: The files and folders behind the later stages. A test checks that they cover ``report/``.
_SHARED = ("report/axes.py", "report/lines.py", "report/contents.py", "pipeline/drawing.py")
STAGES = {
    "merge": (
        "__init__.py",
        "study/dataset.py",
        "study/tables.py",
        "pipeline/computing.py",
        "pipeline/loading.py",
    ),
    "simulation": ("link", "simulation", "study/verification.py"),
    "paper": ("report/paper/data.py", "simulation"),
    "figures": ("report/figures", *_SHARED),
    "page": ("report/page", *_SHARED),
    "report": ("report/paper",),
}
#: What is source too, beside Python.
DATA = (".txt", ".json", ".csv", ".jinja", ".js", ".css")


def traits(point: Point) -> frozenset[str]:
    """What chooses among the branches at this point."""
    scheme = SCHEMES[point.scheme]
    has = {
        "coded": point.code != "ideal",
        "rule": point.cqi_period_ms < math.inf,
        "correlated": point.correlation > 0,
        "snr_error": point.snr_error_db > 0,
        "own law": point.fading != "none",
        "own model": point.model is not None,
        "policy": scheme.adaptive,
        "search": not point.design,
        scheme.search: not point.design,
        "coded search": not point.design and point.code != "ideal",
    }
    chosen = frozenset([scheme.combining, *filter(has.__getitem__, has)])
    return chosen | traits(point.source) if point.source else chosen


def point_sources(chosen: frozenset[str]) -> set[Path]:
    """The files that a point with these traits depends on."""
    skipped = {PACKAGE / name for name, users in BRANCHES.items() if not users & chosen}
    found, waiting = set[Path](), {PACKAGE / "study/point.py"}
    while waiting:
        found.add(file := waiting.pop())
        new = _parsed(file)[1] - found
        waiting |= {other for other in new if skipped.isdisjoint([other, *other.parents])}
    beside = (file for folder in {file.parent for file in found} for file in folder.glob("[!.]*"))
    return found | {file for file in beside if file.suffix in DATA}


def stage_sources(stage: str) -> set[Path]:
    """The files of one of the :data:`STAGES`."""
    entries = [PACKAGE / name for name in STAGES[stage]]
    files = (file for entry in entries for file in [entry, *entry.rglob("[!.]*.*")])
    return {file for file in files if file.suffix in (".py", *DATA) and file.is_file()}


@cache
def fingerprint(owner: str | frozenset[str]) -> str:
    """The hash of a stage's source, or of that of the points with some traits.

    Comments, docstrings, layout and dates do not count.
    """
    files = stage_sources(owner) if isinstance(owner, str) else point_sources(owner)
    return _hash(_parsed(file)[0] for file in sorted(files))


@cache
def point_output(point: Point) -> tuple[str, str]:
    """A point's file, and the key that says what it is made from."""
    path = point.path
    return f"{POINTS}/{path}", f"{fingerprint(traits(point))} {path}"


@cache
def plan(grid: Grid) -> dict[str, Any]:
    """All that it takes to merge a grid: its dataset's attributes, and its points' ``keys``."""
    keys = [point_output(point)[1] for point in grid.points()]
    numerics = _hash(sorted({key.split()[0] for key in keys}))
    return grid.attributes | {"numerics": numerics, "origin": _hash(keys), "keys": keys}


@cache
def grid_key(grid: Grid) -> str:
    """What a merged dataset is made from."""
    content = _hash([json.dumps(grid.attributes), plan(grid)["origin"]])
    return f"{plan(grid)['numerics']} {fingerprint('merge')} {content}"


def _hash(texts: Iterable[str]) -> str:
    return digest("\0".join(texts).encode()).decode()


@cache
def _parsed(file: Path) -> tuple[str, set[Path]]:
    """A file's text without its comments, and the files of the package that it imports."""
    text = file.read_bytes().decode()
    if file.suffix != ".py":
        comment = "#" if file.suffix == ".txt" else "//"
        return "\n".join(x for x in text.splitlines() if not x.lstrip().startswith(comment)), set()
    tree, modules = ast.parse(text), set[str]()
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            here = file.relative_to(PACKAGE.parent).parts[: -node.level]
            parent = ".".join([*here, node.module or ""]).strip(".")
            modules |= {f"{parent}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return ast.unparse(tree), {file for module in modules for file in _files_of(module)}


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Unlike ``ast.walk``, this does not descend into expressions, which are most of a tree."""
    yield node
    for block in "body", "orelse", "finalbody", "handlers", "cases":
        for child in getattr(node, block, ()):
            yield from _statements(child)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


@cache
def _files_of(module: str) -> list[Path]:
    """What importing a dotted name runs, apart from the package's own list of public names."""
    parent, dot, _ = module.rpartition(".")
    if not dot or not module.startswith("harq."):
        return []
    path = PACKAGE.parent.joinpath(*module.split("."))
    own = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return own + _files_of(parent)
