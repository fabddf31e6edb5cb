"""The examples in the README and the manual run, and print what they say."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import harq
from harq.cli import main
from harq.study.config import load_config
from tests.own.test_model import SOURCE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: The sampled figures that are compared, and to what share.
SAMPLED = {"throughput": 0.03, "outage": 0.5}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def sampled_figure(name, text):
    """Whether a printed figure is only an upper bound, and its value."""
    below, value = re.search(rf"^{name} +(below )?(\S+)", text, re.M).groups()
    return bool(below), float(value)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    (folder / "results/sweep").mkdir(parents=True)
    harq.sweep(scheme=["fr-ir", "vr-ir"]).to_netcdf(folder / "results/sweep/sweep.nc")
    return folder


@pages_with("python")
def test_python_examples_print_their_comments(page, folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*  # (.*)", code, re.M)


@pages_with("console")
def test_commands_print_what_is_shown(page):
    for block in blocks(page, "console"):
        for example in block.replace("\\\n", "").split("$ harq ")[1:]:
            command, *shown = example.splitlines()
            result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert result.exit_code == 0
            if "packets decoded" in result.stdout:
                # Rounding on another processor may flip packets, and lead to a neighbouring design.
                for name, share in SAMPLED.items():
                    _, now = sampled_figure(name, result.stdout)
                    is_bound, then = sampled_figure(name, "\n".join(shown))
                    assert (0 if is_bound else 1 - share) * then <= now <= (1 + share) * then
                continue
            # The error estimate is the one line that rounding may change between machines.
            assert {x for x in shown if "estimated" not in x} <= set(result.stdout.splitlines())


@pages_with("yaml")
def test_configurations_are_valid(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(SOURCE)
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block, encoding="utf-8")
        assert load_config([tmp_path / "example.yaml"], {}).grid.size > 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        content = (page.parent / path).read_bytes().decode(errors="ignore").lower()
        assert not anchor or f"# {anchor}\n".replace("-", " ") in content.replace("-", " ")
