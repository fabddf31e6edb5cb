import io
import itertools
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from pytest import approx

from harq.report.axes import scale_of
from harq.report.figures import OVERVIEW
from harq.report.figures.style import styled
from harq.report.lines import LINES, lines_of
from tests.report import datasets
from tests.report.datasets import ODD_NAMES, made_up, without_design

GIVEN = {"combining": "ir", "rho": [0.3, 0.1, 0.1]}
MANY = {
    f"design {n}, whose name is long enough to need a line of its own": GIVEN for n in range(12)
}
SWEEPS = {
    "one point": made_up(snr_db=[10.0], K=[1]),
    "only text": made_up(snr_db=[0.0], multipath=["flat", "tdla30"], decoder=["min-sum"]),
    "nothing feasible": without_design(made_up(K=[2, 3]), "no"),
    "troubled": datasets.troubled(),
    "a model": datasets.of_a_model(),
    "many names": made_up(MANY, scheme=["fr-ir", *MANY]),
    "thousands": made_up(
        m=[0.5, 1, 2, 4, 8, 16], snr_db=range(20), K=[1, 4], rice_k=[0, 3], max_outage=[1e-3, 1],
        antennas=[1, 2],
    ),
}  # fmt: skip


def drawn(name, data):
    """A figure, in which no legend covers a panel and no text is cut off."""
    with styled():
        figure = OVERVIEW[name](data)
        FigureCanvasAgg(figure).draw()
        boxes = [axes.get_tightbbox() for axes in figure.axes]
        (legend,) = (legend.get_window_extent() for legend in figure.legends)
        boxes += [text.get_window_extent() for text in figure.texts]
    assert not any(legend.overlaps(box) for box in boxes)
    page = figure.bbox.padded(1)
    assert all(page.contains(*box.min) and page.contains(*box.max) for box in [*boxes, legend])
    return figure


def marks(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def keys(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


@pytest.mark.parametrize(
    ("name", "sweep"),
    [
        *(("throughput", sweep) for sweep in SWEEPS),
        *itertools.product(["gain", "outage", "redundancy"], ["one point", "nothing feasible"]),
        ("gain", "troubled"),
        ("redundancy", "a model"),
    ],
)
def test_an_overview_suits_any_grid(name, sweep):
    figure = drawn(name, SWEEPS[sweep])
    assert len(figure.axes) <= 20
    assert all(axes.lines for axes in figure.axes)
    if name == "throughput":
        assert ("panels; the dataset has all" in figure.get_suptitle()) == (sweep == "thousands")
        assert any("capacity" in key for key in keys(figure)) == (sweep != "a model")


def test_the_gain_is_over_fixed_rate_with_the_same_combining():
    designs = {"mine": GIVEN, "other": GIVEN | {"combining": "chase"}}
    data = made_up(designs, scheme=["fr-i", "fr-ir", "vr-ir", "vr-chase", *designs])
    eta = data.throughput.squeeze()
    curves = OVERVIEW["gain"](data).axes[0].lines
    assert [curve.get_label() for curve in curves] == ["VR-IR, exact optimum", "mine"]
    for curve, name in zip(curves, ["vr-ir", "mine"], strict=True):
        assert 1 + curve.get_ydata() / 100 == approx(eta.sel(scheme=name) / eta.sel(scheme="fr-ir"))
    with pytest.raises(ValueError, match="needs a scheme and its fixed-rate one"):
        OVERVIEW["gain"](data.sel(scheme=["vr-ir", "mine"]))


def test_points_without_a_value_are_marked_apart_and_off_the_scale():
    figure = drawn("outage", SWEEPS["troubled"])
    (axes,) = figure.axes
    places = {"Limits cannot be met": [0, 0], "Not resolved": [5]}
    for label, snrs in places.items():
        assert [x for line in marks(axes, label) for x in line.get_xdata()] == snrs
        assert all(line.get_window_extent().y0 > axes.bbox.y1 for line in marks(axes, label))
    (broken,), (bound,) = marks(axes, "Breaks a limit"), marks(axes, "Upper bound")
    deployed = SWEEPS["troubled"].outage.sel(scheme="deployed").squeeze()
    assert list(broken.get_ydata()) == list(deployed[:2])
    assert bound.get_xydata().tolist() == [[20, 3e-6]]
    assert 1e-6 < axes.get_ylim()[0] < 3e-6
    assert {*places, "Breaks a limit", "Upper bound", "Outage cap"} <= keys(figure)


@pytest.mark.parametrize(
    ("schemes", "note"),
    [
        (["vr-ir", "capped"], "Every SNR has its own design, so a curve may rise."),
        (
            ["vr-ir", "given", "for-10"],
            "may rise. The same at every SNR: given, for-10.",
        ),
        (["given", "for-10"], "Each design is the same at every SNR."),
    ],
)
def test_the_outage_figure_says_which_designs_change_with_the_snr(schemes, note):
    optimised = {"combining": "ir", "scheme": "vr-ir"}
    designs = {"given": GIVEN, "for-10": optimised | {"snr_db": 10}, "capped": optimised}
    assert OVERVIEW["outage"](made_up(designs, scheme=schemes)).get_suptitle().endswith(note)


def test_an_outage_under_its_own_error_is_drawn_as_an_upper_bound():
    data = made_up(scheme=["vr-ir"])
    data.outage.values.flat, data.failure_error.values[...] = [1e-3, 3e-9, 1e-20], 0
    data.failure_error.loc[{"snr_db": [0, 10], "attempt": 3}] = 8e-9
    curve, bound = OVERVIEW["outage"](data).axes[0].lines
    assert curve.get_ydata() == approx([1e-3, np.nan, np.nan], nan_ok=True)
    assert bound.get_ydata() == approx([11e-9, 1e-12], rel=1e-9, abs=0)


def test_an_upper_bound_is_never_below_the_end_of_its_interval():
    data = made_up(scheme=["vr-ir"], intervals=True)
    data.outage.values.flat = [1e-9, 2e-15, 5e-13]
    data.outage_interval.values.flat = [0, 1e-6, 0, 3e-8, 0, 4e-12]
    (bound,) = marks(OVERVIEW["outage"](data).axes[0], "Upper bound")
    assert list(bound.get_ydata()) == [1e-6, 3e-8, 4e-12]


def test_a_named_design_is_not_said_to_be_made_for_a_link():
    data = made_up(
        {"mine": GIVEN}, scheme=["vr-ir", "mine"], snr_error_db=[0, 2], correlation=[0, 0.5]
    )
    data["nominal_outage"] = data["nominal_throughput"] = data.outage.where(data.scheme == "vr-ir")
    figure = drawn("real-link", without_design(data, "no", scheme="vr-ir", correlation=0.5))
    assert {"Designed for this link", "Limits cannot be met"} <= keys(figure)
    assert "10 dB" in figure.get_suptitle()
    assert keys(drawn("real-link", data.sel(scheme=["mine"]))) == {"mine"}


def test_names_stay_text_in_a_figure():
    data = datasets.oddly_named()
    with styled(), matplotlib.rc_context({"svg.fonttype": "none"}):
        OVERVIEW["outage"](data).savefig(picture := io.BytesIO(), format="svg")
    texts = ["".join(t.itertext()) for t in ElementTree.fromstring(picture.getvalue()).iter()]
    assert {*ODD_NAMES, "fading = lognorm(s=0.9)"} <= set(texts)
    assert any(text.endswith("-a $b$ <i>c.csv:sinr_db") for text in texts)


def test_each_design_has_a_line_of_its_own_in_every_figure():
    data = made_up(MANY, scheme=[*LINES, *MANY])
    assert len({str(line["linestyle"]) for line in lines_of(data).values()}) == len(LINES) + 12
    colours = [
        {line.get_label(): line.get_color() for line in OVERVIEW[name](data).axes[0].lines}
        for name in ("gain", "mean-attempts")
    ]
    assert colours[0].items() < colours[1].items()


def test_the_late_share_is_that_at_each_deadline():
    data = made_up(scheme=["vr-ir"], deadline=[1, 2, np.inf], max_late=[0.1])
    (axes,) = drawn("late", data).axes
    for curve, deadline in zip(axes.lines, [1, 2], strict=False):
        late = data.late.sel(deadline=deadline, attempt=deadline).squeeze()
        assert list(curve.get_ydata()) == list(late)
    assert set(marks(axes, "Largest share allowed")[0].get_ydata()) == {0.1}


def test_the_figure_of_grants_has_the_gain_over_practice_its_cost_and_the_prbs():
    data = datasets.grants()
    figure = drawn("grants", data)
    panels = {axes.get_title(): axes for axes in figure.axes}
    own, practice = (data.sel(scheme=name).squeeze() for name in ("vr-ir", "practice"))
    for title, values in {
        "Throughput (bits/symbol)": own.throughput,
        "Gain over practice (%)": 100 * (own.throughput / practice.throughput - 1),
        "Mean attempts a packet": own.mean_attempts,
        "Outage: packets lost": own.outage,
    }.items():
        (curve,) = marks(panels[title], "Variable sizes (vr-ir)")
        assert curve.get_ydata() == approx(values.values)
    bars = figure.axes[-1].containers
    assert [list(bar.datavalues) for bar in bars] == [[17, 17, 17], [14, 14, 14], [13, 2, 4]]
    assert any(text.get_text().strip().startswith("MCS 22") for text in figure.axes[-1].texts)
    assert drawn("redundancy", data).get_supylabel() == "PRBs"


@pytest.mark.parametrize("schemes", [["vr-ir"], ["fr-ir", "vr-ir"]])
def test_the_figure_of_grants_needs_no_practice_and_no_feasible_point(schemes):
    data = without_design(datasets.grants(), "no", snr_db=[0, 12]).sel(scheme=schemes)
    titles = [axes.get_title() for axes in drawn("grants", data).axes]
    assert ("Gain over equal sizes (%)" in titles) == ("fr-ir" in schemes)
    drawn("grants", data.sel(snr_db=[0]))


def settings(axes):
    return [text.get_text().strip() for text in axes.texts if text.get_text().startswith(" ")]


def test_the_figure_of_rules_has_each_speed_on_the_same_scales_with_what_to_set():
    data = datasets.rules()
    figure = drawn("grants", data)
    blocks = figure.axes[:5], figure.axes[5:]
    for (_, gain, _, outage, bars), doppler_hz, target in zip(
        blocks, [10, 100], [45, 50], strict=True
    ):
        cut = data.sel(doppler_hz=doppler_hz).squeeze()
        own, practice = (cut.sel(scheme=name) for name in ("vr-ir", "practice"))
        (curve,) = marks(gain, "Best rule (vr-ir)")
        assert 1 + curve.get_ydata() / 100 == approx((own.throughput / practice.throughput).values)
        assert outage.get_ylim()[0] < cut.outage.min() < cut.outage.max() < outage.get_ylim()[1]
        assert set(marks(outage, "Outage cap")[0].get_ydata()) == {0.01}
        assert settings(bars)[0] == "target 10%, sizes 1, 1, 1"
        assert settings(bars)[-1] == f"target {target}%, sizes 0.15, 0.35, 0"
        assert list(bars.containers[-1].datavalues) == [51, 8, 18]
        assert "MCS" not in bars.get_title()
    slow, fast = ([axes.get_ylim() for axes in block[:4]] for block in blocks)
    assert slow == fast
    # At 3.5 GHz a wave is 8.57 cm long, so 100 of them a second are 30.8 km/h.
    assert figure.subfigs[2].get_suptitle() == "Doppler 100 Hz (31 km/h at 3.5 GHz)"


def test_the_figure_of_a_sweep_with_and_without_reports_has_rules_and_grants():
    data = datasets.rules(doppler_hz=[10.0], cqi_period_ms=[10.0, np.inf])
    data["mcs"] = data.mcs.where(data.cqi_period_ms == 10, 7)
    figure = drawn("grants", without_design(data, "no", cqi_period_ms=10))
    assert set(settings(figure.axes[4])) == {"No rule"}
    assert all(text.startswith("MCS 7:") for text in settings(figure.axes[9]))
    titles = [part.get_suptitle() for part in figure.subfigs[::2]]
    assert titles == ["CQI every 10 ms", "no CQI reports"]
    assert figure.axes[3].get_ylim()[0] < data.outage.min()


def test_figures_say_where_a_rule_misses_its_target_or_its_prbs_change_with_the_mcs():
    data = datasets.rules(payload_bytes=[900], snr_db=[0.0, 20.0], doppler_hz=[10.0])
    data.failure.loc[{"attempt": 1}] = 0.0123
    bars = drawn("grants", without_design(data, "no", scheme="fr-ir")).axes[-1]
    assert settings(bars)[0] == "target 10% (not reached: 1.23%), sizes 1, 1, 1"
    assert "No rule" in settings(bars)
    assert bars.get_title().endswith("at the most used MCS")
    assert "most used MCS" in OVERVIEW["redundancy"](data).get_suptitle()


@pytest.mark.parametrize(
    ("axis", "values", "scale"),
    [
        ("max_outage", [1e-3, 1e-2], "log"),
        ("max_outage", [1e-3, 1], "category"),
        ("missed_nack", [0, 1e-3], "category"),
        ("own", [1e-4, 1e-3, 1e-2], "log"),
        ("own", [1, 100, 200, 300], "linear"),
        ("own", [-1, 0, 1000], "linear"),
    ],
)
def test_an_axis_has_a_scale_that_shows_all_its_values(axis, values, scale):
    assert scale_of(axis, values) == scale
