"""The short cuts of the Chase chain: shared products, narrowed states and joint corners."""

import numpy as np
import pytest
from pytest import approx

import harq
from harq.failure.chase import chase, chase_together
from harq.failure.exact import Precision

PRECISION = Precision(1e-8)
#: In packets' worth of 16-QAM, so that several corners lie near the threshold.
PACKETS = np.array([1.06, 0.97, 0.5, 1.02, 0.93, 0.2, 0.99])
CHANNELS = [harq.Channel(12, 0.7), harq.Channel(16, 0.6, 0, "16qam"), harq.Channel(9, 3, 2)]


@pytest.mark.parametrize("channel", CHANNELS)
def test_designs_evaluated_together_equal_those_evaluated_alone(channel):
    lengths = 0.8, 1.06, 1.1, 1.5, 0.1  # among them a tie, and new longest attempts
    designs = np.array([np.insert(PACKETS, k, x) for k in (1, 5, 7) for x in lengths]) / 4
    for rho, failure, jacobian in zip(
        designs, *chase_together(channel, designs, PRECISION), strict=True
    ):
        alone = chase(channel, rho, PRECISION)
        assert failure == approx(alone[0], abs=1e-8)
        assert jacobian == approx(alone[1], abs=1e-4)


@pytest.mark.parametrize("channel", CHANNELS)
def test_an_empty_attempt_in_one_design_leaves_the_others_alone(channel):
    designs = np.array([[0.27, 0.2, 0], [0.26, 0, 0.1], [0.3, 0.24, 0.15]])
    for rho, failure in zip(designs, chase_together(channel, designs, PRECISION)[0], strict=True):
        assert failure == approx(harq.evaluate("chase", channel, rho).failure, abs=1e-7)


@pytest.mark.parametrize("channel", CHANNELS)
def test_the_jacobian_of_a_long_chain_matches_finite_differences(channel):
    rho = PACKETS / 4
    jacobian = chase(channel, rho, PRECISION)[1]
    for k, step in enumerate(2e-5 * np.eye(len(rho))):
        up, down = (chase(channel, rho + s, PRECISION)[0] for s in (step, -step))
        assert jacobian[:, k] == approx((up - down) / 4e-5, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("channel", [harq.Channel(0, 2), harq.Channel(-3, 0.5, 0, "qpsk")])
def test_sixteen_nearly_equal_lengths_give_the_closed_form(channel):
    rho = np.full(16, 1 / channel.information(10 * channel.law.mean))
    unequal = harq.evaluate("chase", channel, rho * (1 + 1e-11 * np.arange(16)))
    error = np.abs(unequal.failure - harq.evaluate("chase", channel, rho).failure)
    assert unequal.accurate
    assert np.all(error[1:] <= unequal.failure_error[1:])
    assert 1e-3 < unequal.outage < 0.5
