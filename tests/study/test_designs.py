"""Named designs, own fading and own models, in a sweep without files."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import harq
from harq.study import point as points
from harq.study import verification
from harq.study.grid import read_grid
from harq.study.tables import as_csv, point_table

GIVEN = {"combining": "i", "rate": [2, 1, 0.5]}


def rayleigh_failure(rate, snr_db):
    return 1 - np.exp(-(2**rate - 1) / 10 ** (snr_db / 10))


def test_given_lengths_have_the_closed_forms_outage_and_take_the_first_k_attempts():
    data = harq.sweep(designs={"mine": GIVEN}, scheme="mine", m=1, snr_db=[0, 10], K=[2, 3, 5])
    data = data.squeeze()
    each = [rayleigh_failure(rate, data.snr_db) for rate in GIVEN["rate"]]
    np.testing.assert_allclose(data.outage.sel(K=2), each[0] * each[1])
    np.testing.assert_allclose(data.outage.sel(K=3), each[0] * each[1] * each[2])
    for name in "throughput", "outage", "mean_attempts":
        np.testing.assert_array_equal(data[name].sel(K=5), data[name].sel(K=3))
    assert list(data.rho.sel(K=5, snr_db=0)) == [0.5, 1, 2, 0, 0]
    assert json.loads(data.designs) == {"mine": GIVEN}


def test_a_design_that_breaks_a_limit_keeps_its_figures_and_names_the_limit():
    axes = {"m": 1, "snr_db": [0, 20], "K": 3, "max_outage": 1e-3}
    data = harq.sweep(designs={"mine": GIVEN}, scheme="mine", **axes).squeeze()
    assert list(data.feasible) == [0, 1]
    assert data.throughput.notnull().all()
    assert "max_outage" in data.reason[0].item()
    assert data.reason[1] == ""


def test_an_optimised_design_is_found_once_and_played_on_each_link(monkeypatch):
    searches, optimum = [], points.optimum
    monkeypatch.setattr(points, "optimum", lambda *a: searches.append(a) or optimum(*a))
    designs = {"for 10": {"scheme": "vr-ir", "snr_db": 10}}
    data = harq.sweep(designs=designs, scheme="for 10", m=1, snr_db=[0, 10, 20], K=2).squeeze()
    assert len(searches) == 1
    design = harq.optimize("vr-ir", harq.Channel(10), 2)
    assert (data.rho == design.rho).all()
    assert data.throughput[2] == harq.evaluate("ir", harq.Channel(20), design.rho).throughput


def test_a_replaced_limit_is_kept_but_a_looser_one_breaks_the_points():
    designs = {
        name: {"scheme": "fr-ir", "max_first_failure": limit}
        for name, limit in {"practice": "10%", "loose": 0.5}.items()
    }
    axes = {"m": 1, "snr_db": 10, "K": 2, "max_first_failure": 0.2}
    data = harq.sweep(designs=designs, scheme=list(designs), **axes).squeeze()
    assert data.failure[0, 0] == pytest.approx(0.1, rel=1e-3)
    assert list(data.feasible) == [1, 0]


@pytest.mark.parametrize("scheme", ["vr-chase", "ar-ir"])
def test_a_design_object_gives_its_own_figures_and_is_verified(scheme):
    design = harq.optimize(scheme, harq.Channel(5), 2, feedback_bits=2)
    data = harq.sweep(designs={"x": design}, scheme="x", m=1, snr_db=[5, 8], K=[1, 2, 3])
    own = data.sel(snr_db=5, K=[2, 3]).throughput.squeeze()
    assert list(own) == pytest.approx([design.throughput] * 2, rel=1e-4)
    table = verification.compare(data, "x")
    assert len(table) >= 2 * (4 + 5 + 5)
    assert table.agrees.all()


def test_a_played_policy_keeps_its_whole_symbols():
    design = harq.optimize("ar-ir", harq.Channel(5), 2, packet_bits=100, feedback_bits=2)
    data = harq.sweep(designs={"x": design}, scheme="x", m=1, snr_db=8, K=2, packet_bits=100)
    assert tuple(data.policy_symbols.sel(attempt=2).values.flat) == design.policy.symbols[1]


def test_the_nominal_figures_are_those_of_the_design_for_the_papers_link():
    designs = {"paper": {"scheme": "vr-ir", "missed_nack": 0}}
    data = harq.sweep(
        designs=designs, scheme=["vr-ir", "paper"], m=1, snr_db=5, K=2, missed_nack=0.2
    )
    assert data.nominal_outage[0] == data.outage[1] != data.outage[0]


def test_a_point_depends_on_content_and_not_on_names():
    def paths(designs):
        grid = read_grid({"scheme": list(designs), "m": 1, "snr_db": 0, "K": 2}, designs)
        return [point.path for point in grid.points()]

    retyped = {"Rate": "2.0, 1, 1/2", "combining": "I"}
    a, b, c = paths({"a": GIVEN, "b": retyped, "c": GIVEN | {"rate": [2, 1.1]}})
    assert a == b != c
    assert paths({"a": {"scheme": "fr-i", "m": 2}}) != paths({"a": {"scheme": "fr-i", "m": 3}})


def test_names_stay_text_in_tables_and_file_names():
    names = ["=1+1", "../up", "a, b", "{x}", "1.10", "-5 dB", "é"]
    designs = dict.fromkeys(names, GIVEN)
    axes = {"scheme": names, "m": 1, "snr_db": -5, "K": 1}
    table = pd.read_csv(io.StringIO(as_csv(point_table(harq.sweep(designs=designs, **axes)))))
    assert list(table.scheme) == ["'=1+1", "../up", "a, b", "{x}", "1.10", "'-5 dB", "é"]
    assert set(table.snr_db) == {-5}
    stems = read_grid(axes, designs).stems
    assert len(set(stems)) == len(names)
    assert not any(stem.startswith(".") or set(stem) & set("/{}") for stem in stems)


@pytest.mark.parametrize(
    ("design", "axes", "message"),
    [
        ({"rho": [1]}, {}, "needs a scheme, or its lengths and combining"),
        ({"combining": "ir"}, {}, "given in no form"),
        ({"combining": "ir", "rho": [1, -1]}, {}, r"rho\[1\] = -1"),
        ({"combining": "ir", "symbols": [10]}, {}, "symbols needs packet_bits"),
        ({"combining": "ir", "rho": [1], "snr_db": 3}, {}, "snr_db is not allowed here"),
        ({"scheme": "vr-ir", "rho": [1]}, {}, "rho is not allowed here"),
        ({"scheme": "vr-ir", "snr": 3}, {}, "did you mean 'snr_db'"),
        ({"scheme": "vr-ir", "snr_db": [1, 2]}, {}, "snr_db = .* is not allowed"),
        ({"scheme": "vr-ir-dp"}, {"max_outage": 0.1}, "takes no constraint"),
        ({"scheme": "ar-ir", "correlation": 0}, {"correlation": 0.5}, "correlation = 0.5"),
        ({"combining": "chase", "rho": [1, 2]}, {"correlation": 0.5}, "no exact method"),
        ({"mcs": 40, "prbs": [2]}, {}, "mcs = 40"),
        ({"mcs": 4, "prbs": [2], "mcs_table": 2}, {"mcs_table": 1}, "in table 2"),
        ([1, 2], {}, "must be given lengths"),
    ],
)
def test_a_bad_design_is_refused_by_name(design, axes, message):
    with pytest.raises(ValueError, match=f"the design 'mine': .*{message}"):
        read_grid({"scheme": "mine"} | axes, {"mine": design})


@pytest.mark.parametrize("name", ["VR_IR", "", "two\nlines"])
def test_a_name_that_is_no_name_is_refused(name):
    with pytest.raises(ValueError, match="name"):
        read_grid({}, {name: GIVEN})


def test_gain_is_drawn_only_beside_a_baseline():
    def has_gain(*schemes):
        return "gain" in read_grid({"scheme": schemes}, {"mine": GIVEN}).figures

    assert has_gain("fr-ir", "vr-ir")
    assert has_gain("fr-i", "mine")
    assert not has_gain("fr-ir", "fr-i", "vr-chase")


def test_fading_is_an_axis_of_laws_and_samples():
    samples = 10 * np.log10(stats.expon.ppf((np.arange(4000) + 0.5) / 4000))
    laws = [samples, stats.expon(), None, "gamma(a=1", "scale=3)"]
    data = harq.sweep(designs={"mine": GIVEN}, scheme="mine", snr_db=5, K=1, fading=laws).squeeze()
    assert [text.split()[0] for text in data.fading.values] == [
        "none",
        "4000",
        "expon()",
        "gamma(a=1,",
    ]
    np.testing.assert_allclose(data.outage, rayleigh_failure(2, 5), rtol=1e-3)
    assert read_grid({"fading": list(samples)}).fading == read_grid({"fading": samples}).fading


def normal(rho, mean_rate, rate_std=0.05, label="a"):
    if mean_rate > 1:
        raise RuntimeError("planted fault")
    return special.ndtr((1 / np.cumsum(rho) - mean_rate) / rate_std)


def test_a_models_parameters_are_axes_and_a_failing_point_stops_no_other():
    with pytest.warns(UserWarning, match="1 of the 3 points.*mean_rate=2.*normal.*planted fault"):
        data = harq.sweep(model=normal, scheme="vr-ir", K=2, mean_rate=[2, 0.5, "0.6"], label="1")
    assert data.throughput.dims == ("scheme", "K", "mean_rate", "label")
    assert (data.model, data.label.item(), "snr_db" in data.coords) == ("normal", "1", False)
    assert list(data.resolved.squeeze()) == [1, 1, 0]
    alone = harq.optimize("vr-ir", lambda rho: normal(rho, 0.6), 2)
    assert data.throughput.sel(mean_rate=0.6) == alone.throughput
    with pytest.raises(ValueError, match="planted fault"):
        harq.sweep(model=normal, scheme="vr-ir", K=2, mean_rate=2)


def test_a_design_may_replace_a_models_parameter():
    designs = {"hopeful": {"scheme": "fr-ir", "mean_rate": 0.6}}
    data = harq.sweep(
        model=normal, designs=designs, scheme=["fr-ir", "hopeful"], K=1, mean_rate=[0.5, 0.6]
    )
    xr.testing.assert_equal(data.rho[1, 0, 0].variable, data.rho[0, 0, 1].variable)
    assert data.throughput[1, 0, 0] < data.throughput[0, 0, 0]


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "needs mean_rate"),
        ({"mean_rat": 1}, "did you mean 'mean_rate'"),
        ({"mean_rate": 1, "m": 2}, "has no parameter m"),
        ({"mean_rate": 1, "scheme": "ar-ir"}, "ar-ir is not allowed with the model"),
        ({"mean_rate": [[1, 2]]}, "a number or text"),
    ],
)
def test_a_grid_that_does_not_fit_its_model_is_refused(axes, message):
    with pytest.raises(ValueError, match=message):
        read_grid(axes, model=normal)


def test_an_unresolved_point_is_marked_apart_from_an_infeasible_one(monkeypatch):
    def optimum(values, model, found=points.optimum):
        if values["max_outage"] == 1e-9:
            raise points.UnresolvedError("max_outage = 1e-09 cannot be resolved")
        return found(values, model)

    monkeypatch.setattr(points, "optimum", optimum)
    with pytest.warns(UserWarning, match="1 of the 3 points"):
        data = harq.sweep(
            scheme="fr-ir", m=1, snr_db=5, K=1, first_rate=1, max_outage=[1e-9, 0.01, 1]
        )
    np.testing.assert_array_equal(data.feasible.squeeze(), [np.nan, 0, 1])
    assert list(data.resolved.squeeze()) == [0, 1, 1]
    assert ["max_outage" in text for text in data.reason.values.flat] == [True, True, False]
