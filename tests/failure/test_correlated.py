import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import harq
from harq.failure.correlated import chain, incremental
from harq.failure.exact import CORRELATED_METHODS, ExactModel, Precision
from tests.oracles import correlated_quadrature
from tests.reference import each_link


@each_link("real-failure")
def test_real_links_match_an_independent_implementation(row, link):
    design = harq.evaluate(row["combining"], rho=row["rho"], **link)
    for name in "failure", "throughput", "outage", "mean_attempts":
        expected = np.array(row[name])
        assert np.all(abs(getattr(design, name) - expected) <= 1e-5 * expected + 1e-8), name


@pytest.mark.parametrize(
    ("combining", "channel", "rho"),
    [
        ("ir", harq.Channel(25, 0.5, correlation=0.8), [0.6, 0.3, 0.45]),
        ("ir", harq.Channel(10, 3, correlation=0.999), [0.2, 0.15]),
        ("ir", harq.Channel(22, 1, 0, "qpsk", 0.9), [0.5001, 0.02]),
        ("ir", harq.Channel(25.4, 0.88, 0, "bpsk", 0.951), [1.1363, 1.2388]),
        ("ir", harq.Channel(30, 0.88, 0, "16qam", 0.1), [0.284, 0.31]),
        ("ir", harq.Channel(3, 0.5, 6, "bpsk", 0.6), [1.1, 0.6]),
        ("ir", harq.Channel(25, 2, 10, "1024qam", 0.7), [0.08, 0.06]),
        ("chase", harq.Channel(10, 0.7, 4, correlation=0.99), [0.3, 0.3]),
        ("chase", harq.Channel(12, 1, 0, "16qam", 0.5), [0.3, 0.3, 0.3]),
        ("i", harq.Channel(8, 1.5, 2, correlation=0.95), [0.35, 0.45]),
        ("i", harq.Channel(8, 0.5, 0, "64qam", 0.3), [0.9, 0.3, 0.6]),
    ],
)
def test_failure_matches_direct_integration(combining, channel, rho):
    expected = correlated_quadrature(combining, channel, rho)
    design = harq.evaluate(combining, channel, rho)
    assert abs(design.outage - expected) <= min(1e-5 * expected + 1e-8, design.failure_error[-1])


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
def test_a_weak_correlation_is_almost_none(combining):
    weak, none = (
        harq.evaluate(combining, harq.Channel(8, 2, correlation=r), [0.3] * 4) for r in (1e-4, 0)
    )
    assert weak.failure == approx(none.failure, rel=1e-5, abs=1e-8)


def test_a_correlation_of_1_is_one_rayleigh_gain():
    channel, rho = harq.Channel(10, correlation=1), np.array([0.3, 0.2, 0.4])

    def below(snr):
        return 1 - np.exp(-snr / 10)

    assert harq.evaluate("ir", channel, rho).failure == approx(below(2 ** (1 / rho.cumsum()) - 1))
    longest = np.array([0.3, 0.3, 0.4])
    assert harq.evaluate("i", channel, rho).failure == approx(below(2 ** (1 / longest) - 1))
    assert harq.evaluate("chase", channel, [0.25] * 3).failure == approx(
        below(15 / np.arange(1, 4))
    )


def test_m_of_one_half_is_a_real_gaussian_gain():
    def failing(gain):
        snr, r = 10**2.5, 0.8
        most = np.sqrt((2 ** ((1 - 0.6 * np.log2(1 + snr * gain**2)) / 0.3) - 1) / snr)
        return 2 * stats.norm.pdf(gain) * np.diff(stats.norm.cdf([-most, most], r * gain, 0.6))[0]

    expected = integrate.quad(failing, 0, np.sqrt((2 ** (1 / 0.6) - 1) / 10**2.5), epsabs=1e-13)[0]
    design = harq.evaluate("ir", harq.Channel(25, 0.5, correlation=0.8), [0.6, 0.3])
    assert design.outage == approx(expected, rel=1e-6)
    assert expected == approx(0.00870923284, rel=1e-9)


def test_the_fading_moves_on_during_an_empty_attempt():
    gap = harq.evaluate("ir", harq.Channel(10, correlation=0.9), [0.25, 0, 0.2])
    plain = harq.evaluate("ir", harq.Channel(10, correlation=0.81), [0.25, 0.2])
    assert gap.failure == approx(plain.failure[[0, 0, 1]], rel=1e-5)


@pytest.mark.parametrize("combining", ["i", "ir"])
@pytest.mark.parametrize("rice_k", [0, 2])
def test_gradients_match_differences(combining, rice_k):
    model = ExactModel(combining, harq.Channel(9, 1, rice_k, "16qam", 0.7))
    rho, precision = np.array([0.4, 0.33, 0.5]), Precision(1e-8)
    differences = [
        (model(rho + step, precision)[0] - model(rho - step, precision)[0]) / 2e-4
        for step in 1e-4 * np.eye(3)
    ]
    assert model(rho, precision)[1] == approx(np.transpose(differences), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("length", [0.01, 1e-3, 0])
def test_a_type_i_attempt_too_short_to_decode_has_no_slope(length):
    channel, rho = harq.Channel(10, correlation=0.7), np.array([0.3, length, 0.35])
    failure, slopes = CORRELATED_METHODS["i"](channel, rho, Precision(1e-8))
    assert failure[1] == approx(failure[0], rel=1e-7)
    assert slopes[:, 1] == approx(0, abs=1e-8)


@pytest.mark.parametrize("scheme", ["fr-i", "fr-chase", "fr-ir"])
@pytest.mark.parametrize("excess", [1e-12, 1e-9])
def test_m_just_above_one_half_is_one_half(scheme, excess):
    half, above = (
        harq.optimize(scheme, harq.Channel(10, 0.5 + d, correlation=0.7), 2) for d in (0, excess)
    )
    assert above.throughput == approx(half.throughput, rel=1e-7)


def test_a_result_that_is_too_costly_to_refine_says_so_with_its_error(monkeypatch):
    channel, rho = harq.Channel(10, correlation=0.9), [0.25, 0.2]
    monkeypatch.setattr(harq.failure.exact, "ZOOMS", (0.15, 0.25, 1.0))
    monkeypatch.setitem(CORRELATED_METHODS["ir"].__globals__, "MOST_WORK", 0)
    with pytest.warns(harq.AccuracyWarning, match="may be off by"):
        design = harq.evaluate("ir", channel, rho)
    assert not design.accurate
    assert abs(design.outage - correlated_quadrature("ir", channel, rho)) < design.failure_error[-1]


@pytest.mark.parametrize(
    "channel",
    [harq.Channel(25, 0.5, 0, "16qam", 0.9), harq.Channel(12, 2, 3, correlation=0.3)],
)
def test_a_kernel_through_pivots_gives_the_failures_of_the_whole_kernel(channel, monkeypatch):
    def failure(root):
        monkeypatch.setattr(chain, "_root", root)
        chain.chain_for.cache_clear()
        return incremental.incremental(
            channel, np.array([0.251, 0.05, 0.1]), Precision(1e-6, slopes=False)
        )[0]

    roots, root = [], chain._root
    narrow = failure(lambda *arguments: roots.append(root(*arguments)) or roots[-1])
    assert {found is None for found in roots} == {False}
    assert narrow == pytest.approx(failure(lambda *_: None), abs=1e-8)
