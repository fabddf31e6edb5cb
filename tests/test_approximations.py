import numpy as np
from pytest import approx
from scipy import stats

import harq

# The moments at m = 1 and 10 dB, from reference/capacity.jsonl.
MEAN, DEVIATION = 2.906514808414805, 1.3150068539820639
RHO = np.array([0.2, 0.1, 0.15, 0.1])


def test_the_gaussian_approximation_is_a_normal_with_the_sums_moments():
    expected = stats.norm.cdf(1, MEAN * np.cumsum(RHO), DEVIATION * np.sqrt(np.cumsum(RHO**2)))
    assert harq.gaussian_failure(harq.Channel(10), RHO) == approx(expected, rel=1e-11)


def test_proposition_2_treats_the_attempts_as_one():
    expected = stats.norm.cdf(1, MEAN * np.cumsum(RHO), DEVIATION * np.cumsum(RHO))
    assert harq.proposition2_failure(harq.Channel(10), RHO) == approx(expected, rel=1e-11)


def test_proposition_2_is_a_bound_only_from_a_running_sum_of_one():
    channel = harq.Channel(10)
    excess = harq.proposition2_failure(channel, RHO) - harq.gaussian_failure(channel, RHO)
    assert list(MEAN * np.cumsum(RHO)[1:] >= 1) == list(excess[1:] > 0) == [False, True, True]
