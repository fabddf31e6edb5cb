import numpy as np
import pytest
from pytest import approx

import harq
from harq.simulation.fading import draw_paths
from tests.reference import each_link


@each_link("real-failure")
def test_packets_agree_with_an_independent_analysis(row, link):
    trial = harq.simulate(row["combining"], rho=row["rho"], packets=2e5, confidence=0.9999, **link)
    for name in "failure", "throughput", "outage", "mean_attempts":
        low, high = np.transpose(getattr(trial, f"{name}_interval"))
        assert np.all((low <= row[name]) & (row[name] <= high)), name


@pytest.mark.parametrize("m", [0.5, 1, 2.7])
def test_snrs_that_lie_n_attempts_apart_have_the_correlation_r_to_the_2n(m):
    paths = draw_paths(harq.Channel(10, m, correlation=0.9), np.random.default_rng(0), 400_000, 3)
    assert paths.mean(axis=0) == approx(10, rel=0.01)
    assert np.corrcoef(paths.T)[0] == approx([1, 0.81, 0.81**2], abs=0.006)


def test_unequal_chase_in_correlated_fading_is_simulated_and_not_evaluated():
    channel, rho = harq.Channel(10, correlation=1), [0.2, 0.4]
    with pytest.raises(ValueError, match=r"correlation = 1 .* Simulate"):
        harq.evaluate("chase", channel, rho)
    # One gain γ decodes if 0.2·log2((1 + 2γ)(1 + γ)) > 1, a quadratic.
    low, high = harq.simulate("chase", channel, rho, packets=1e5).outage_interval
    assert low < 1 - np.exp(-(np.sqrt(9 + 8 * 31) - 3) / 4 / 10) < high
