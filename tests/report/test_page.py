"""The page of a sweep that was really computed, in a real browser."""

import re
import shlex

import numpy as np
import pytest
from pytest import approx

import harq
from tests.report.browser import NAME, NARROW
from tests.test_cli import invoke

SCHEMES, SNRS = ["fr-i", "fr-ir", "vr-ir"], [0, 5, 10, 20, 30]


@pytest.fixture(scope="module")
def data():
    return harq.sweep(scheme=SCHEMES, m=[1, 2], snr_db=SNRS, K=[2, 3])


def gain_of(data):
    return 100 * (data.throughput.sel(scheme="vr-ir") / data.throughput.sel(scheme="fr-ir") - 1)


def run(command):
    return invoke(shlex.join(shlex.split(command, comments=True)[1:])).stdout


def test_the_controls_plot_the_datasets_numbers_and_save_them(tab, data):
    page = tab.show(data)
    assert NAME in page.text_content("h1")
    assert f"harq {harq.__version__}" in page.text_content("body")
    assert list(tab.choose()["vr-ir"]) == list(data.throughput.sel(scheme="vr-ir", m=1, K=3))

    curves = tab.choose(metric="outage", x="K", curves="m", scheme="vr-ir", snr_db="10")
    assert list(curves["m = 2"]) == list(data.outage.sel(scheme="vr-ir", m=2, snr_db=10))
    assert page.evaluate("plot.layout.yaxis.type") == "log"

    curves = tab.choose(metric="throughput", baseline="fr-ir", x="snr_db", K="2")
    gain = gain_of(data).sel(K=2)
    assert curves["m = 1"] == approx(gain.sel(m=1).values)
    table = tab.csv()
    assert list(table["throughput_gain_over_fr-ir_percent"]) == approx(gain.values.ravel())
    assert set(table.source) == {f"results/{NAME}"}
    assert "Throughput: gain over fr-ir (%)" in tab.svg_texts()


def test_a_selector_and_a_reload_keep_the_hidden_curves_the_zoom_and_the_selection(tab, data):
    page = tab.show(data)
    tab.choose(metric="mean_attempts")
    tab.hide("fr-i")
    tab.zoom(0.1, 0.02, 0.8, 0.98)
    page.click("#values tbody tr:nth-child(2) td:last-child button")
    ranges = "[plot.layout.xaxis.range, plot.layout.yaxis.range]"
    zoom = page.evaluate(ranges)
    assert 0 < zoom[0][0] < 5 < 20 < zoom[0][1] < 30

    tab.choose(m="2")
    for _ in "before a reload", "after it":
        assert page.evaluate(ranges) == zoom
        assert list(tab.choose()) == ["fr-ir", "vr-ir"]
        assert list(tab.choose()["vr-ir"]) == list(data.mean_attempts.sel(scheme="vr-ir", m=2, K=3))
        assert tab.texts("#design h2") == ["vr-ir, m = 2, snr_db = 10, K = 3"]
        assert page.input_value("#metric") == "mean_attempts"
        tab.reload()
    with tab.drawing():
        page.click("#show-all")
    assert len(tab.csv()) == len(SCHEMES) * len(SNRS)


def test_a_link_to_what_the_sweep_lacks_says_so(tab, data):
    page = tab.show(data, at__m=3, at__rice_k=2, metric="speed", curves="snr_db", zoom__x="1~a")
    for part in "m = 3", "rice_k = 2", "metric = speed", "curves = snr_db", "zoom.x":
        assert part in page.text_content("#warning")
    assert list(tab.choose(K="2")) == SCHEMES
    assert page.is_hidden("#warning")


def test_a_click_takes_the_nearest_point_and_marks_it(tab, data):
    page = tab.show(data)
    for n, scheme in enumerate(SCHEMES):
        for snr_db, centre in zip(
            SNRS, tab.markers(f".scatterlayer .trace >> nth={n}"), strict=True
        ):
            page.mouse.click(*centre)
            assert tab.texts("#design h2") == [f"{scheme}, m = 1, snr_db = {snr_db}, K = 3"]
            assert tab.centres("#cursor")[0] == approx(centre, abs=0.6)
    page.mouse.move(*(centre + 3))
    assert f"{data.throughput.sel(m=1, K=3)[-1, -1].item():.6g}" in page.text_content("#tip")


def test_the_keyboard_reaches_a_point_and_its_gain(tab, data):
    page = tab.show(data)
    page.focus("#axis-K")
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    assert tab.texts("#design h2") == ["fr-i, m = 1, snr_db = 0, K = 3"]
    for key in "Down", "Down", "Down", "Up", "Right", "Right", "Right":
        page.keyboard.press(f"Arrow{key}")
    point, gain = data.sel(scheme="vr-ir", m=1, snr_db=10, K=3), gain_of(data).sel(m=1, K=3)
    percent = f"{gain.sel(snr_db=10).item():+.2f}%"
    assert tab.texts(":focus") == [f"{point.throughput.item():.6g} {percent}"]
    assert ["gain over fr-ir", percent] in tab.table("#design")
    assert f"{point.throughput.item():.6g} bits/symbol" in run(page.text_content("#command"))


def test_the_csv_has_what_is_shown_under_a_name_for_that_view(tab, data):
    views = [{}, {"at__m": 2}, {"hide": "fr-i"}, {"hide": "fr-ir"}, {"zoom__x": "2~25"}]
    views += [{"hide": "fr-i", "zoom__x": "2~25", "zoom__y": "2~9"}]
    names = set()
    for view in views:
        tab.show(data, **view)
        names.add(tab.saved("csv")[0])
    assert len(names) == len(views)
    assert all("throughput-vs-snr_db-by-scheme-m=" in name for name in names)
    shown = data.throughput.sel(scheme=SCHEMES[1:], m=1, snr_db=[10, 20], K=3)
    assert list(tab.csv().throughput) == approx(shown.values.ravel())
    assert [row[0] for row in tab.table("#values")] == ["snr_db", "10", "20"]
    assert "fr-i" not in tab.svg_texts()


def test_each_tick_of_a_log_axis_is_a_whole_number(tab, data):
    tab.show(data, metric="outage", hide="fr-i")
    ticks = [text.replace("\u200b", "") for text in tab.texts(".ytick")]
    assert any("x" in tick for tick in ticks)
    assert all(re.fullmatch(r"(\dx)?10−\d|0\.\d+", tick) for tick in ticks)
    assert (abs(np.diff(tab.centres(".ytick")[:, 1])) > 20).all()
    assert "Every SNR has its own design" in tab.texts("#note")[0]


def test_a_policy_is_shown_whole_as_its_command_prints_it(tab):
    limits = {"packet_bits": 500, "first_rate": 3, "max_first_failure": 0.6, "feedback_bits": 3}
    data = harq.sweep(scheme=["vr-ir", "ar-ir"], m=1, snr_db=[0, 10], K=4, **limits)
    page = tab.show(data, at__scheme="ar-ir", at__snr_db=10, selected="yes")
    printed = run(page.text_content("#command")).partition("Policy")[2].splitlines()[4:]
    head, *rows = tab.table("#design .scroll:last-child")
    assert head == ["attempt", "missing above", "up to", "symbols", "symbols/bit"]
    assert len(rows) > 15
    assert np.array(rows, float) == approx(np.loadtxt(printed), rel=2e-5)
    assert "a length of 0 gives the packet up" in page.text_content("#design")
    for width in 1000, NARROW:
        tab.resize(width)
        hidden = "nodes => nodes.some(node => node.scrollHeight > node.clientHeight)"
        assert not page.eval_on_selector_all("#design, #design .scroll", hidden)
        assert not tab.cut_off()
        assert not tab.too_wide()
    assert "max_first_failure = 0.6" in "".join(tab.texts(".gtitle"))
    assert len(tab.texts("#flagged li")) == 2
