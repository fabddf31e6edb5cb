import numpy as np
import pytest
from pytest import approx
from scipy import special

import harq
from harq.failure import exact as failure
from harq.failure.exact import METHODS, Precision
from tests.oracles import nested_quadrature
from tests.reference import each_row


@each_row("failure")
def test_failure_matches_the_independent_implementation(row, channel):
    design = harq.evaluate(row["combining"], channel, row["rho"])
    tolerance = {"rel": 1e-8, "abs": 0} if row["combining"] == "ir" else {"abs": 1e-8}
    assert design.failure == approx(row["failure"], **tolerance)
    assert design.failure == approx(row["failure"], rel=1e-3, abs=0)


@each_row("links")
def test_failure_with_qam_and_line_of_sight(row, channel):
    assert harq.evaluate("ir", channel, row["rho"]).failure == approx(row["failure"], abs=1e-6)


# From constant_rate.mat in M. Jabi's repository MOhammedJAbi/L-HARQ-AMC, whose grid biases the
# probabilities by up to 0.4%.
@pytest.mark.parametrize(
    ("snr_db", "failures", "throughputs"),
    [
        (5, [0.9912912, 0.6618373, 6.939497e-2], [0.6792834, 1.2779109, 1.3338034]),
        (10, [0.7768698, 0.1723754, 1.627967e-3], [1.8631068, 2.027637, 2.029158]),
    ],
)
def test_fixed_rate_ir_matches_published_data(snr_db, failures, throughputs):
    designs = [harq.evaluate("ir", harq.Channel(snr_db), [0.25] * size) for size in (2, 4, 8)]
    assert designs[1].failure[[0, 1, 3]] == approx(failures, rel=4e-3)
    assert [design.throughput for design in designs] == approx(throughputs, rel=4e-3)


def test_type_i_and_the_metrics_in_rayleigh_fading():
    rho = np.array([0.3, 0.5, 0.2])
    f = np.cumprod(1 - np.exp(-(2 ** (1 / rho) - 1) / 10))
    design = harq.evaluate("i", channel := harq.Channel(10), rho)
    assert design.failure == approx(f, rel=1e-13)
    assert design.throughput == approx((1 - f[2]) / (0.3 + 0.5 * f[0] + 0.2 * f[1]), rel=1e-13)
    assert design.mean_attempts == approx(1 + f[0] + f[1], rel=1e-13)
    assert design.outage == design.failure[2]
    assert design.residual_throughput == approx(1 - design.throughput / channel.capacity)
    assert design.rate == approx(1 / rho)


@pytest.mark.parametrize(("m", "snr_db", "rho"), [(0.5, -20, 30.0), (1, 10, 0.3), (7.3, 40, 0.07)])
def test_chase_with_equal_or_almost_equal_lengths_is_a_gamma_distribution(m, snr_db, rho):
    channel, k = harq.Channel(snr_db, m), np.arange(1, 7)
    expected = special.gammainc(k * m, m * np.expm1(np.log(2) / rho) / 10 ** (snr_db / 10))
    assert harq.evaluate("chase", channel, [rho] * 6).failure == approx(expected, rel=1e-10, abs=0)
    untied = harq.evaluate("chase", channel, rho * (1 + 1e-13 * k))
    assert untied.failure == approx(expected, abs=1e-8)


@pytest.mark.parametrize(("m", "size"), [(0.5, 2), (0.5, 3), (0.7, 2)])
def test_far_in_the_tail_ir_is_a_dirichlet_integral(m, size):
    # Only SNRs near 0 fail, where C is linear and the density a power.
    rho = 10 ** (12 / (m * size) - 3) * np.arange(1.0, size + 1) * 1e3
    scale = np.prod((m * np.log(2) / rho) ** m) / special.gamma(m * size + 1)
    outage = harq.evaluate("ir", harq.Channel(0, m), rho).outage
    assert 1e-14 < scale < 1e-11
    assert outage == approx(scale, rel=1e-8, abs=1e-20)


@pytest.mark.parametrize(
    ("channel", "normalised"),
    [
        (harq.Channel(-20, 0.5), [0.8, 0.9, 1.7]),
        (harq.Channel(50, 0.5), [0.9, 0.0009]),
        (harq.Channel(50, 0.5), [0.0009, 0.9, 0.3]),
        (harq.Channel(50, 50), [0.995, 0.004]),
        (harq.Channel(49.5, 38.76, 1), [0.51, 0.49]),
        (harq.Channel(10, 1), [30, 3000]),
        (harq.Channel(20, 2), [2, 1.5, 3]),
    ],
)
@pytest.mark.parametrize("combining", ["ir", "chase"])
def test_the_ends_of_the_range_match_nested_quadrature(combining, channel, normalised):
    rho = np.array(normalised) / channel.capacity
    design, expected = (
        harq.evaluate(combining, channel, rho),
        nested_quadrature(combining, channel, rho, step=1 / 32 if len(rho) > 2 else 1 / 256),
    )
    tolerance = (
        1e-8 * max(expected, 1e-12) if combining == "ir" else min(1e-8, 1e-3 * max(expected, 1e-6))
    )
    assert abs(design.outage - expected) <= design.failure_error[-1] <= tolerance


@pytest.mark.parametrize(
    ("channel", "packets"),  # each attempt's length, in packets that its symbols can hold
    [
        (harq.Channel(50, 1, 0, "qpsk"), [1.00002, 0.01]),
        (harq.Channel(20, 0.5, 0, "qpsk"), [1, 1.3]),
        (harq.Channel(20, 0.5, 0, "qpsk"), [0.5, 0.5, 0.5]),
        (harq.Channel(30, 1, 0, "16qam"), [1.001, 3]),
        (harq.Channel(40, 0.5, 0, "64qam"), [1.0001, 0.9999, 0.4]),
        (harq.Channel(25, 1, 3, "64qam"), [1.05, 0.3]),
        (harq.Channel(33.8, 49.67, 0, "256qam"), [1.000008, 0.436495]),
        (harq.Channel(13, 0.5, 0, "256qam"), [1.000039, 1.073224]),
    ],
)
@pytest.mark.parametrize("combining", ["ir", "chase"])
def test_qam_on_and_beside_its_corners_matches_nested_quadrature(combining, channel, packets):
    rho = np.array(packets) / channel.alphabet.bits
    expected = nested_quadrature(combining, channel, rho)
    outage = harq.evaluate(combining, channel, rho).outage
    assert abs(outage - expected) <= min(1e-6, 1e-3 * max(expected, 1e-6))


def test_qam_cannot_decode_until_the_symbols_can_hold_the_packet():
    design = harq.evaluate("ir", harq.Channel(50, modulation="qpsk"), [0.1] * 6)
    assert list(design.failure[:5]) == [1] * 5
    assert design.outage < 1e-4


def test_a_heavy_tail_under_a_narrow_bulk_keeps_its_relative_accuracy():
    # Strong line of sight leaves a lump of probability near 0 that dominates the tilted law.
    channel, rho = harq.Channel(32.5, 1, 30), np.array([0.0537, 0.0623])
    assert harq.evaluate("ir", channel, rho).outage == approx(
        nested_quadrature("ir", channel, rho, step=1 / 128), rel=1e-8, abs=1e-20
    )


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
def test_an_empty_attempt_changes_nothing_but_counts(combining):
    channel = harq.Channel(10)
    full, gapped = (harq.evaluate(combining, channel, r) for r in ([0.3, 0.2], [0.3, 0, 0.2, 0]))
    assert list(gapped.failure) == list(full.failure[[0, 0, 1, 1]])
    assert gapped.throughput == approx(full.throughput, rel=1e-15)
    assert gapped.mean_attempts > full.mean_attempts
    assert gapped.rate[1] == np.inf


@pytest.mark.parametrize("combining", METHODS)
@pytest.mark.parametrize("channel", [harq.Channel(10, 1, 2), harq.Channel(20, 1, 0, "16qam")])
def test_the_jacobian_matches_finite_differences(combining, channel):
    rho, precision = np.array([0.26, 0.245, 0.4]), Precision(1e-9)
    jacobian = METHODS[combining](channel, rho, precision)[1]
    for k, step in enumerate(1e-4 * np.eye(3)):
        up, down = (METHODS[combining](channel, rho + s, precision)[0] for s in (step, -step))
        assert jacobian[:, k] == approx((up - down) / 2e-4, rel=1e-3, abs=1e-5)


def test_a_missed_target_warns_and_is_recorded(monkeypatch):
    monkeypatch.setattr(failure, "ZOOMS", (0.2, 0.3))
    with pytest.warns(harq.AccuracyWarning, match="accuracy target is missed"):
        design = harq.evaluate("ir", harq.Channel(30, 4), [0.1, 0.01])
    assert not design.accurate
    assert design.failure_error[1] > 1e-8


@pytest.mark.parametrize(
    ("rho", "message"),
    [
        ([], "1 to 32"),
        ([0.1] * 33, "1 to 32"),
        ([[0.1, 0.2]], "shape"),
        ([0, 0.1], r"rho\[0\] = 0 "),
        ([0.1, -0.1], r"rho\[1\] = -0.1"),
        ([0.1, float("nan"), 0.1], r"rho\[1\] = nan"),
        ([0.1, "x"], r"rho\[1\] = 'x'"),
    ],
)
def test_bad_lengths_are_refused(rho, message):
    with pytest.raises(ValueError, match=message):
        harq.evaluate("ir", harq.Channel(10), rho)


def test_a_design_cannot_be_changed_through_its_arrays():
    rho = np.array([0.3, 0.2])
    design = harq.evaluate("ir", harq.Channel(10), rho)
    rho[0] = 1
    assert design.rho[0] == 0.3
    with pytest.raises(ValueError, match="read-only"):
        design.failure[0] = 0


@pytest.mark.parametrize(("combining", "packets"), [("ir", [0.5, 0.5]), ("chase", [0.7, 1])])
def test_the_jacobian_is_flat_at_a_corner_that_is_never_reached(combining, packets):
    rho = np.array(packets) * (1 + 1e-10) / 6
    jacobian = METHODS[combining](harq.Channel(10, 1, 0, "64qam"), rho, Precision(1e-5))[1]
    assert np.abs(jacobian).max() < 1e-6


@pytest.mark.parametrize("combining", ["chase", "ir"])
@pytest.mark.parametrize("second", [0.3, 0.5, 0.77])
def test_a_narrow_law_off_the_threshold_does_not_ring_at_a_coarse_precision(combining, second):
    channel = harq.Channel(50, 50, 30)
    rho = np.array([1.01, second if combining == "chase" else second - 0.2]) / channel.capacity
    rough = METHODS[combining](channel, rho, Precision(1e-5, 1, 0.8))[0]
    assert rough[1] == approx(nested_quadrature(combining, channel, rho, 1 / 64), abs=2e-5)


def test_a_narrow_channel_deep_in_saturation_meets_its_target():
    channel, rho = harq.Channel(35.5, 40.63, 1, "256qam"), np.array([0.125, 5e-9, 5e-8]) + 1e-9
    # The retransmissions carry all their bits but for 1e-15, so they act as part of the first.
    whole = harq.evaluate("i", channel, [rho.sum()]).outage
    assert harq.evaluate("ir", channel, rho).outage == approx(whole, abs=1e-8)
