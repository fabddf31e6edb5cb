"""The jobs that draw figures and write the report. They run in workers."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from harq.figures import OVERVIEW, PAPER
from harq.figures.style import styled
from harq.pipeline.computing import load
from harq.pipeline.files import replacing


def draw(group: str, name: str, sources: list[str], *outputs: str) -> None:
    """Draw one figure from its data files, in the format of each output."""
    function: Callable[..., Figure] = {"overview": OVERVIEW, "paper": PAPER}[group][name]
    with styled():
        figure = function(*map(load, sources))
        for output in outputs:
            kind = Path(output).suffix[1:]
            with replacing(output) as draft:
                undated = {"CreationDate": None} if kind == "pdf" else None
                figure.savefig(draft, format=kind, metadata=undated)


def write_report(sources: dict[str, str], pictures: list[str], output: str) -> None:
    """Judge the paper's claims, and write them on one page with the figures."""
    from harq.paper.claims import judge
    from harq.paper.report import render

    data = {name: load(path) for name, path in sources.items()}
    page = render(judge(data), {Path(path).stem: Path(path).read_bytes() for path in pictures})
    with replacing(output) as draft:
        draft.write_text(page, encoding="utf-8")
