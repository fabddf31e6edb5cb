"""The page of a sweep, in a real browser."""

import io
import os
import shlex
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import harq
from harq.report.page import render
from harq.study.dataset import assemble
from harq.study.grid import read_grid
from harq.study.point import VARIABLES
from tests.test_cli import invoke

NAME = '=1+1 </script><img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def page():
    """One tab for all the tests, since a new one costs seconds."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        stop = pytest.fail if os.environ.get("HARQ_REQUIRE_BROWSER") else pytest.skip
        stop("there is no browser: install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program).new_page()


@pytest.fixture
def show(page, tmp_path):
    """Open a dataset's page. Afterwards, nothing may have gone wrong or been fetched."""
    trouble, file = [], tmp_path / "report.html"
    page.set_viewport_size({"width": 1280, "height": 720})
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog))
    page.on("request", lambda asked: asked.url != file.as_uri() and trouble.append(asked.url))

    def show(data):
        file.write_text(render(data, NAME), encoding="utf-8")
        page.goto(file.as_uri())
        page.wait_for_selector("#plot[data-drawn]")
        return page

    yield show
    page.evaluate("0")  # delivers the events that are still on their way
    assert not trouble


def choose(page, **choices):
    """Set controls, and return the curves that are then plotted, by name."""
    for name, text in choices.items():
        drawn = int(page.get_attribute("#plot", "data-drawn"))
        page.select_option(f"#{name}, #axis-{name}", text if name == "metric" else None, label=text)
        page.wait_for_selector(f'#plot[data-drawn="{drawn + 1}"]')
    curves = page.evaluate("plot.data.filter(t => !t.yaxis).map(t => [t.name, t.y])")
    return {name: np.array(values, float) for name, values in curves}


def select(page, trace, index):
    """Point at a marker and click it; return what pointing showed."""
    marker = page.locator(".scatterlayer .trace").nth(trace).locator(".point").nth(index)
    marker.hover(force=True)
    shown = page.locator(".hovertext").text_content()
    marker.click(force=True)
    page.wait_for_selector("#command")
    return shown


def saved(page, kind):
    with page.expect_download() as download:
        page.click(f"#save-{kind}")
    return download.value.path().read_text(encoding="utf-8-sig")


def made_up(**axes):
    """A dataset with random values, which hardly compress."""
    grid, rng = read_grid(axes), np.random.default_rng(0)
    sizes = {"attempt": max(grid.K), "bound": 2, "level": 7}

    def values():
        found = {n: rng.random([sizes[d] for d in v.dims]) for n, v in VARIABLES.items()}
        return found | {"feasible": 1, "accurate": 1}

    return assemble(grid, (values() for _ in range(grid.size)))


def test_the_controls_plot_the_datasets_numbers_and_save_them(show):
    data = harq.sweep(scheme=["fr-ir", "vr-ir"], m=[1, 2], snr_db=[-5, 10, 20], K=[2, 3])
    page = show(data)
    assert NAME in page.text_content("h1")
    assert f"harq {harq.__version__}" in page.text_content("body")
    assert list(choose(page)["vr-ir"]) == list(data.throughput.sel(scheme="vr-ir", m=1, K=3))

    curves = choose(page, metric="outage", x="K", curves="m", scheme="vr-ir", snr_db="10")
    assert list(curves["m = 2"]) == list(data.outage.sel(scheme="vr-ir", m=2, snr_db=10))
    assert page.evaluate("plot.layout.yaxis.type") == "log"

    curves = choose(page, metric="throughput", baseline="fr-ir", x="snr_db", K="2")
    eta = data.throughput.sel(K=2)
    gain = 100 * (eta.sel(scheme="vr-ir") / eta.sel(scheme="fr-ir") - 1)
    assert curves["m = 1"] == approx(gain.sel(m=1).values)
    table = pd.read_csv(io.StringIO(saved(page, "csv")))
    assert list(table["throughput_gain_over_fr-ir_percent"]) == approx(gain.values.ravel())
    assert set(table.source) == {f"results/{NAME}"}
    assert "gain over fr-ir" in "".join(ElementTree.fromstring(saved(page, "svg")).itertext())


def test_a_selected_point_shows_its_design_and_the_command_that_gives_it(show):
    limits = {"packet_bits": 500, "first_rate": 3, "max_first_failure": 0.6, "feedback_bits": 2}
    data = harq.sweep(scheme=["vr-ir", "ar-ir"], m=1, snr_db=[0, 10, 20], K=3, **limits)
    page = show(data)
    assert page.evaluate("plot.data.filter(t => t.yaxis).map(t => t.x)") == [["0"], ["0"]]
    assert "cannot be met" in page.text_content("#note")
    for trace, scheme, variable in (0, "vr-ir", "symbols"), (1, "ar-ir", "policy_symbols"):
        point = data.sel(scheme=scheme, snr_db=10).squeeze()
        assert f"{point.throughput.item():.6g}" in select(page, trace, 0)
        page.wait_for_selector(f"#design h2:has-text('{scheme}')")
        cells, symbols = page.locator("#design td").all_text_contents(), point[variable].values
        assert {f"{n:.0f}" for n in symbols[np.isfinite(symbols)]} <= set(cells)
        command = shlex.join(shlex.split(page.text_content("#command"))[1:])
        assert f"{point.throughput.item():.6g} bits/symbol" in invoke(command).stdout


def test_a_large_sweep_with_intervals_on_a_narrow_screen(show):
    coded = {"code": "nr-ldpc", "modulation": "qpsk", "packet_bits": 100}
    data = made_up(m=range(1, 51), snr_db=range(50), K=[1, 2], **coded)
    page = show(data)
    page.set_viewport_size({"width": 380, "height": 800})
    curves = choose(page, x="snr_db", m="7")
    point = data.sel(scheme="vr-ir", m=7, K=2).squeeze()
    assert data.throughput.size == 20_000
    assert list(curves["vr-ir"]) == list(point.throughput)
    above = page.evaluate("plot.data.at(-1).error_y.array")
    assert above == approx((point.throughput_interval[:, 1] - point.throughput).values)
    assert len(choose(page, curves="m")) == 40
    assert "40 of the 50 curves" in page.text_content("#note")
    page.wait_for_function("document.documentElement.scrollWidth <= 380")


@pytest.mark.parametrize(
    ("scheme", "size", "left_out"), [("vr-ir", 32, None), ("ar-ir", 16, "leaves out the policies")]
)
def test_5000_points_stay_under_8_mb_and_the_page_says_what_that_cost(scheme, size, left_out):
    data = made_up(scheme=scheme, m=range(1, 51), snr_db=np.arange(100) / 2, K=size)
    page = render(data, "large")
    assert len(page.encode()) < 8e6
    assert (left_out in page) if left_out else ("leaves out" not in page)
