"""The jobs that draw figures and write pages. The workflow runs them in workers."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from harq.parameters.errors import InputError
from harq.pipeline.files import replacing, write_text
from harq.pipeline.loading import read_dataset
from harq.report.figures import OVERVIEW, PAPER, design
from harq.report.figures.style import styled

if TYPE_CHECKING:
    from harq.design import Design

FORMATS = ("png", "pdf", "svg")


def draw(group: str, name: str, sources: list[str], outputs: Mapping[str, str]) -> None:
    """Draw one figure from its data files, in the format of each output."""
    function: Callable[..., Figure] = {"overview": OVERVIEW, "paper": PAPER}[group][name]
    with styled():
        figure = function(*map(read_dataset, sources))
        for output, key in outputs.items():
            _save(figure, Path(output), key)


def check_picture(path: Path) -> None:
    """Refuse, before any work is done, a file that a picture cannot be saved as."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"--plot {path} is not allowed: it must end in .{', .'.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"--plot {path} cannot be written: there is no folder {path.parent}")


def draw_design(
    chosen: "Design", fixed: "Design | None", limits: Mapping[str, Any], path: Path
) -> None:
    """Draw one design beside the fixed-rate one."""
    try:
        with styled():
            _save(design.beside_fixed_rate(chosen, fixed, limits), path)
    except OSError as error:
        raise InputError(f"--plot {path} cannot be written: {error.strerror}") from None


def write_page(name: str, source: str, outputs: Mapping[str, str]) -> None:
    """Write a sweep's interactive page."""
    from harq.report.page import render

    write_text(render(read_dataset(source), name), *next(iter(outputs.items())))


def write_report(sources: list[str], pictures: list[str], outputs: Mapping[str, str]) -> None:
    """Judge the paper's claims, and write them on one page with the figures."""
    from harq.report.paper.claims import judge
    from harq.report.paper.report import render

    claims = judge({Path(path).stem: read_dataset(path) for path in sources})
    page = render(claims, {Path(path).stem: Path(path).read_bytes() for path in pictures})
    write_text(page, *next(iter(outputs.items())))


def _save(figure: Figure, path: Path, key: str | None = None) -> None:
    kind = path.suffix[1:].lower()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with replacing(path, key) as draft:
        figure.savefig(draft, format=kind, metadata=undated)
