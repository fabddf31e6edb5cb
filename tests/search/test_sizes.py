"""At variable rate, more attempts are never worse, and what is not sent does not count."""

import numpy as np
import pytest
from pytest import approx

import harq
from tests.reference import arguments
from tests.scans.sizes import faults, random_request


@pytest.mark.parametrize("seed", range(14))
def test_more_attempts_are_never_worse_and_no_listed_design_is_better(seed):
    request = random_request(np.random.default_rng([1, seed]))
    assert not [fault for fault in faults(*request, most=3, listed=27) if fault[0] > 1e-6]


@pytest.mark.parametrize(
    ("scheme", "flat", "sizes", "throughput"),
    [
        ("vr-ir", {"snr_db": 10, "correlation": 1, "granularity": 500}, (1, 8), 1.482),
        (
            "vr-ir",
            {"snr_db": 20, "m": 2, "modulation": "64qam", "granularity": 144, "missed_ack": 0.1},
            (2, 4),
            3.460,
        ),
        ("vr-i", {"snr_db": 30, "correlation": 0.5, "missed_nack": 0.1}, (1, 3), 6.266),
        ("vr-i", {"snr_db": 40, "correlation": 0.5, "missed_nack": 1}, (1, 3), 9.087),
    ],
)
def test_attempts_that_do_not_pay_are_left_empty(scheme, flat, sizes, throughput):
    link = arguments(flat | ({"packet_bits": 1000} if "granularity" in flat else {}))
    few, many = (harq.optimize(scheme, K=size, **link) for size in sizes)
    assert many.throughput == approx(throughput, abs=1e-3)
    assert many.rho == approx(np.pad(few.rho, (0, sizes[1] - sizes[0])), rel=1e-4)
    assert (many.outage, many.mean_attempts) == approx((few.outage, few.mean_attempts), rel=1e-4)


def test_empty_attempts_at_the_end_are_not_sent_and_a_pause_is():
    link = arguments({"snr_db": 12, "packet_bits": 200, "control_symbols": 300, "missed_ack": 0.3})
    design = harq.optimize("vr-ir", K=4, max_mean_attempts=1.3, **link)
    assert (list(design.symbols[1:]), design.mean_attempts) == ([0, 0, 0], 1)
    assert harq.simulate("ir", rho=design, packets=1000, **link).mean_attempts == 1
    paused = harq.evaluate("ir", harq.Channel(10), [0.2, 0, 0.2, 0])
    assert paused.mean_attempts == approx(1 + 2 * paused.failure[0])


def test_a_refusal_names_the_limit_that_fewer_attempts_would_break():
    limits = {"first_rate": 4, "max_mean_attempts": 1.01, "max_outage": 0.1}
    with pytest.raises(harq.InfeasibleError, match=r"1 attempt sent, max_outage = 0\.1") as caught:
        harq.optimize("vr-ir", harq.Channel(10), 3, **limits)
    assert set(caught.value.limits) == set(limits)


@pytest.mark.parametrize("first_rate", [2, 2.5])
def test_a_limit_of_two_attempts_is_met_by_sending_two(first_rate):
    channel = harq.Channel(10, modulation="qpsk")  # such a first attempt never decodes
    limits = {"first_rate": first_rate, "max_mean_attempts": 2, "max_outage": 1e-3}
    design = harq.optimize("vr-ir", channel, 3, **limits)
    assert (design.mean_attempts, design.rho[2]) == (2, 0)
    with pytest.raises(harq.InfeasibleError, match=r"max_mean_attempts = 2 .* 2\.0*[1-9]"):
        harq.optimize("fr-ir", channel, 3, **limits)


def test_a_limit_that_no_step_can_move_does_not_break_the_climb():
    channel, limits = harq.Channel(-2, 50, correlation=0.3), {"max_first_failure": 1e-9}
    design = harq.optimize("vr-ir", channel, 2, first_rate=0.211, **limits)
    assert design.throughput == approx(0.211)


def test_feedback_that_means_its_opposite_is_refused_everywhere():
    link = arguments({"snr_db": 10, "missed_nack": 0.6, "missed_ack": 0.5})
    for function in harq.evaluate, harq.simulate:
        with pytest.raises(ValueError, match=r"missed_nack \+ missed_ack must be at most 1"):
            function("ir", rho=[0.3], **link)


@pytest.mark.parametrize("options", [{"K": 3, "feedback_bits": 2}, {"K": 2, "feedback_bits": 3}])
def test_rounding_noise_does_not_choose_a_policy(options):
    one, *others = (
        harq.optimize("ar-ir", harq.Channel(10 + x), **options) for x in (0, 1e-13, -2e-13)
    )
    for other in others:
        assert np.concatenate(other.policy.rho) == approx(np.concatenate(one.policy.rho), rel=1e-8)
