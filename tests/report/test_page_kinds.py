"""The page of each kind of sweep, and at its limits, in a real browser."""

import shlex

import numpy as np
import pytest
import xarray as xr
from pytest import approx

from harq.report.lines import lines_of
from harq.report.page import render
from tests.report import datasets
from tests.report.browser import NARROW
from tests.report.datasets import ODD_NAMES, made_up

# Tests share their sweeps, since a page takes seconds to load.
TROUBLED = datasets.troubled()
MODELLED = datasets.of_a_model(max_outage=[1e-4, 1e-3, 1e-2, 1.0], deadline=[2, 5], max_late=[0.1])
FIRST = {"K": 4, "mean_rate": 0.5, "table": "a.csv", "deadline": 2, "max_outage": 1e-4}
MODELLED.failure_error.loc[FIRST] = 0
MODELLED.failure_error.loc[FIRST | {"scheme": "vr-ir"}] = 4e-9
MODELLED.outage.loc[FIRST | {"scheme": "vr-ir"}] = 1e-9
MODELLED.outage.loc[FIRST | {"scheme": "fr-ir"}] = 0


def test_points_without_a_design_are_off_the_scale_and_listed_with_their_reasons(tab):
    page = tab.show(TROUBLED)
    marks = tab.markers(".subplot.xy2")
    assert len(marks) == 3
    assert (marks[:, 1] < tab.scale()["y"]).all()
    assert tab.texts("#flagged li") == [
        "fr-ir, snr_db = 0. Limits cannot be met: max_outage = 0.001 cannot be met.",
        "vr-ir, snr_db = 0. Limits cannot be met: max_outage = 0.001 cannot be met.",
        "deployed, snr_db = 0. Breaks a limit: the outage is above max_outage = 0.001.",
        "vr-ir, snr_db = 5. Not resolved: max_outage = 0.001 is not resolved.",
        "deployed, snr_db = 5. Breaks a limit: the outage is above max_outage = 0.001.",
    ]
    keys = {"Limits cannot be met", "Not resolved", "Breaks a limit", "95% interval"}
    assert keys <= set(tab.svg_texts())
    page.mouse.click(*marks[-1])
    assert "is not resolved" in page.text_content("#design")
    table = tab.csv().set_index(["scheme", "snr_db"])
    assert table.feasible.values == approx(TROUBLED.feasible.values.ravel(), nan_ok=True)
    assert table.throughput.values == approx(TROUBLED.throughput.values.ravel(), nan_ok=True)
    assert table.reason.count() == 5


def test_a_design_that_breaks_a_limit_keeps_its_figures_and_its_gain(tab):
    page = tab.show(TROUBLED, at__scheme="deployed", at__snr_db=5, selected="yes")
    eta = TROUBLED.throughput.squeeze()
    assert list(tab.choose()["deployed"]) == list(eta.sel(scheme="deployed"))
    assert page.evaluate("plot.data.filter(t => t.mark === 'broken').map(t => t.x)") == [[0, 5]]
    gain = 100 * (eta.sel(scheme="deployed") / eta.sel(scheme="fr-ir") - 1).sel(snr_db=5).item()
    assert ["gain over fr-ir", f"{gain:+.2f}%"] in [row[:2] for row in tab.table("#design")]
    assert "Breaks a limit" in page.text_content("#design")


def test_a_measured_outage_of_0_shows_its_upper_bound(tab):
    page = tab.show(TROUBLED, metric="outage")
    assert page.evaluate("plot.data.filter(t => t.mark === 'bound').map(t => t.y)") == [[3e-6]]
    assert 10 ** page.evaluate("plot.layout.yaxis.range[0]") < 3e-6
    assert "Upper bound" in tab.svg_texts()
    assert "The same at every SNR: deployed" in page.text_content("#note")


def test_a_grant_is_shown_in_an_engineers_units(tab):
    page = tab.show(TROUBLED, at__scheme="vr-ir", at__snr_db=10, selected="yes")
    assert "MCS 22 (64-QAM), TBS 7296 bits, in 1 code block" in page.text_content("#design")
    head, *rows = (row[1:4] for row in tab.table("#design")[:4])
    assert head == ["PRBs", "RV", "MCS field"]
    assert rows == [["13", "0", "22"], ["2", "2", "31"], ["4", "3", "31"]]


def test_a_rule_is_shown_with_what_to_set_and_what_its_loop_did(tab):
    data = datasets.rules(payload_bytes=[900])
    data.failure.loc[{"attempt": 1}] = 0.4467
    page = tab.show(data, at__scheme="vr-ir", at__snr_db=10, at__doppler_hz=10, selected="yes")
    text, rows = page.text_content("#design"), tab.table("#design")
    assert "Target BLER 45%; 44.7% of the first attempts fail." in text
    assert "The PRBs are those of MCS 12, the most used." in text
    assert rows[:5] == [
        ["attempt", "size", "PRBs", "RV"],
        ["1", "1", "51", "0"],
        ["2", "0.15", "8", "2"],
        ["3", "0.35", "18", "3"],
        ["4", "0", "0", ""],
    ]
    assert [row[:2] for row in rows[-3:]] == [["11", "25%"], ["12", "62.5%"], ["14", "12.5%"]]
    assert not tab.texts("#design .flag")
    tab.show(data, at__scheme="practice", at__snr_db=20, selected="yes")
    assert tab.texts("#design .flag") == ["The outer loop cannot reach its target here."]
    tab.resize(NARROW)
    assert not tab.too_wide()


def test_a_models_sweep_has_its_own_axes_and_no_capacity(tab):
    page = tab.show(MODELLED, x="mean_rate", at__table="b $2$.csv", selected="yes")
    expected = MODELLED.throughput.sel(
        scheme="vr-ir", K=4, max_outage=1, deadline=2, table="b $2$.csv"
    ).squeeze()
    assert list(tab.choose()["vr-ir"]) == list(expected)
    assert tab.texts(".xtitle") == ["mean_rate"]
    assert "Residual" not in page.text_content("#metric")
    assert "capacity" not in page.text_content("#design")
    assert "Target BLER" not in page.text_content("#design")
    assert "own.py:failure" in page.text_content("#about")


def test_no_limit_is_drawn_as_none_and_a_deadline_has_its_metric(tab):
    page = tab.show(MODELLED, metric="outage")
    assert tab.texts(".xtick") == ["0.0001", "0.001", "0.01", "none"]
    assert "Too low for a log scale" in tab.texts(".legendtext")
    assert page.evaluate("plot.data.find(t => t.mark === 'bound').y") == approx(
        [5e-9], rel=1e-9, abs=0
    )
    assert tab.table("#values")[1][2] == "1e-9" + "at most 5e-9"
    for deadline, attempt in (2, 2), (5, 4):
        late = MODELLED.late.sel(scheme="vr-ir", K=4, mean_rate=0.5, table="a.csv")
        late = late.sel(deadline=deadline, attempt=attempt)
        curves = tab.choose(metric="missed_deadline", deadline=str(deadline))
        assert list(curves["vr-ir"]) == list(late.squeeze())
    page.click("#values button")
    assert tab.table("#design")[0][-1] == "late"


def test_names_stay_text_everywhere(tab):
    data, names = datasets.oddly_named(), ["fr-ir", *ODD_NAMES]
    log = data.fading.values[-1]
    page = tab.show(data, at__fading=log)
    assert tab.texts(".legendtext") == tab.table("#values")[0][1:] == names
    assert {*names, f"m = 1, K = 3, fading = {log}"} <= set(tab.svg_texts())
    lines = page.evaluate("plot.data.map(t => [t.line.color, t.line.dash])")
    assert [colour for colour, _ in lines] == [line["color"] for line in lines_of(data).values()]
    assert len({dash for _, dash in lines}) == len(names)

    tab.hide(ODD_NAMES[2])
    tab.choose(baseline=ODD_NAMES[1])
    page.click("#values td:nth-child(3) button")
    link = page.url
    tab.show(data)
    with tab.drawing():
        page.goto(link)
    assert list(tab.choose()) == [name for name in names if name != ODD_NAMES[2]]
    assert tab.texts("#design h2")[0].startswith(ODD_NAMES[0])
    assert log in shlex.split(page.text_content("#command"))
    table = tab.csv(dtype=str)
    assert list(table.scheme.unique()) == ["fr-ir", f"'{ODD_NAMES[0]}", ODD_NAMES[1], "007"]
    assert set(table.fading) == {f"'{log}"}
    assert f"throughput_gain_over_{ODD_NAMES[1]}_percent" in table
    tab.choose(x="scheme")
    assert ["".join(x.split()) for x in tab.texts(".xtick")] == ["".join(x.split()) for x in names]
    tab.resize(NARROW)
    assert not tab.cut_off()
    assert not tab.too_wide()


def test_a_view_at_the_limits_on_curves_and_points(tab):
    data = made_up(intervals=True, m=np.arange(1.0, 51), snr_db=np.arange(50.0), K=[1, 2])
    datasets.without_design(data, "no", snr_db=0)
    page = tab.show(data, at__m=7)
    point = data.sel(scheme="vr-ir", m=7, K=2, snr_db=slice(1, None))
    above = page.evaluate("plot.data.find(t => t.curve === 'vr-ir').error_y.array.slice(1)")
    assert above == approx((point.throughput_interval[:, 1] - point.throughput).values)

    assert len(tab.choose(curves="m")) == 40
    assert "40 of the 50 curves" in page.text_content("#note")
    assert "at most 1,500 points" in page.text_content("#note")
    assert len(tab.markers(".subplot.xy")) == 0
    assert len(tab.csv()) == 40 * 50
    # The table has 37 rows of 40 values at a time, and the keyboard goes on into the next part.
    page.click("#values tbody tr:nth-child(37) td:last-child button")
    page.keyboard.press("ArrowDown")
    assert tab.texts("#design h2") == ["fr-ir, m = 50, snr_db = 37, K = 2"]
    assert len(tab.table("#values tbody")) == 50 - 37
    page.evaluate("scrollTo(0, 0)")
    (centre,) = tab.centres("#cursor")
    page.keyboard.press("ArrowLeft")
    page.evaluate("scrollTo(0, 0)")
    page.mouse.click(*centre)
    assert tab.texts("#design h2") == ["fr-ir, m = 50, snr_db = 37, K = 2"]

    tab.resize(NARROW)
    assert not tab.cut_off()
    assert not tab.too_wide()
    assert sum(text.startswith("m = ") for text in tab.svg_texts()) == 40
    tab.show(data, curves="m", zoom__x="0.5~37.5")
    assert len(tab.markers(".subplot.xy")) >= 40 * 37


@pytest.mark.parametrize(
    ("scheme", "size", "left_out"), [("vr-ir", 32, None), ("ar-ir", 16, "leaves out the policies")]
)
def test_5000_points_stay_under_8_mb_and_the_page_says_what_that_cost(scheme, size, left_out):
    data = made_up(scheme=[scheme], m=np.arange(1.0, 51), snr_db=np.arange(100) / 2, K=[size])
    if scheme == "ar-ir":
        levels = data.rho * xr.DataArray(np.ones(7), dims="level")
        data = data.assign(policy_threshold=levels, policy_rho=levels)
    rng = np.random.default_rng(0)  # random values hardly compress
    data = data.map(lambda x: x.copy(data=rng.random(x.shape)), keep_attrs=True)
    page = render(data, "large")
    assert len(page.encode()) < 8e6
    assert (left_out in page) if left_out else ("it leaves out" not in page)
