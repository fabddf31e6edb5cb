"""Antennas, an error of the mean SNR, and a deadline."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import harq
from tests.reference import arguments, each_link
from tests.scans import own


def agrees(design, trial):
    """Whether every figure of a design lies in its simulated interval."""
    names = "failure", "late", "throughput", "mean_attempts"
    ends = {name: np.transpose(getattr(trial, f"{name}_interval")) for name in names}
    return all(
        np.all((low <= getattr(design, name)) & (getattr(design, name) <= high))
        for name, (low, high) in ends.items()
    )


def simulated(design, **link):
    link = vars(design.link) | link
    return harq.simulate(design.combining, rho=design, **link, packets=100_000, confidence=0.99999)


@each_link("own-failure")
def test_failures_match_the_reference(row, link):
    design = harq.evaluate("ir", rho=row["rho"], **link)
    assert design.failure == approx(row["failure"], rel=1e-5)
    assert design.throughput == approx(row["throughput"], rel=1e-6)
    assert agrees(design, simulated(design))


@each_link("own-optima")
def test_optima_reach_the_reference(row, link):
    design = harq.optimize(row["scheme"], K=row["K"], **link, **row["limits"])
    assert design.throughput == approx(row["throughput"], rel=1e-4)
    assert design.outage <= row["limits"].get("max_outage", 1)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", [own.antennas, own.own_law])
def test_random_designs_match_an_unrelated_method(kind, seed):
    assert own.excess(kind, seed)[0] < 1


@pytest.mark.parametrize(("m", "antennas", "deviation"), [(0.5, 1, 6), (50, 8, 6), (2, 3, 0.01)])
def test_one_attempt_with_an_error_is_an_integral_of_the_gamma_law(m, antennas, deviation):
    channel = harq.Channel(10, m, antennas=antennas, snr_error_db=deviation)
    needed = 2**3 - 1

    def integrand(z):
        mean = 10 ** ((10 + deviation * z) / 10)
        return stats.norm.pdf(z) * stats.gamma.cdf(needed, m * antennas, scale=mean / m)

    step = np.clip((10 * np.log10(needed / antennas) - 10) / deviation, -8, 8)
    expected = integrate.quad(integrand, -9, 9, points=[step], epsabs=1e-12, limit=200)[0]
    assert harq.evaluate("ir", channel, [1 / 3]).outage == approx(expected, rel=1e-5)


def test_the_capacity_has_the_antennas_and_the_error():
    rng, channel = np.random.default_rng(0), harq.Channel(5, antennas=3, snr_error_db=4)
    snr = rng.exponential(size=(3, 10**6)).sum(axis=0) * 10 ** rng.normal(0.5, 0.4, 10**6)
    bits = np.log2(1 + snr)
    assert (channel.capacity, channel.capacity_std) == approx((bits.mean(), bits.std()), rel=2e-3)


@pytest.mark.parametrize(
    ("scheme", "flat"),
    [
        ("vr-i", {"antennas": 2, "snr_error_db": 3, "missed_ack": 0.1}),
        ("fr-chase", {"antennas": 8, "snr_error_db": 1, "correlation": 0.6, "rice_k": 2}),
        ("vr-chase", {"antennas": 2, "snr_error_db": 1}),
        ("fr-ir", {"antennas": 3, "correlation": 0.8, "missed_nack": 0.05, "modulation": "16qam"}),
        ("ar-ir", {"antennas": 4}),
    ],
)
def test_the_simulator_confirms_each_scheme(scheme, flat):
    design = harq.optimize(scheme, K=2, **arguments({"snr_db": 3} | flat))
    assert agrees(design, simulated(design))


def test_a_policy_is_played_with_an_error_that_it_cannot_be_designed_for():
    design, channel = harq.optimize("ar-ir", harq.Channel(8), 2), harq.Channel(8, snr_error_db=2)
    played = harq.evaluate("ir", channel, design)
    assert played.outage > design.outage
    assert agrees(played, simulated(played))


def test_an_error_breaks_the_readmes_cap_unless_the_design_is_made_for_it():
    link = {"packet_bits": 8448, "channel": harq.Channel(15, 1, 3, "64qam", snr_error_db=2)}
    outage = harq.evaluate("ir", symbols=[1800, 480, 792, 1980], **link).outage
    assert outage == approx(4.5e-4, abs=5e-6)
    assert 0.99e-4 < harq.optimize("fr-ir", K=2, max_outage=1e-4, **link).outage <= 1e-4


@pytest.mark.parametrize("scheme", ["fr-i", "vr-i", "fr-chase", "vr-chase", "fr-ir", "vr-ir"])
def test_a_deadline_holds_beside_other_limits_and_with_faulty_feedback(scheme):
    link = arguments({"snr_db": 10, "missed_nack": 0.02, "missed_ack": 0.05, "packet_bits": 500})
    design = harq.optimize(scheme, K=3, deadline=2, max_late="1%", max_outage=6e-3, **link)
    first, second, _ = design.failure
    assert design.late[1] == approx(0.02 * first + 0.98 * second)
    assert 0.009 < design.late[1] <= 0.01
    assert design.outage <= 6e-3
    assert agrees(design, simulated(design))


def test_a_deadline_at_either_end_is_another_limit():
    channel = harq.Channel(10)
    for deadline, same in (1, "max_first_failure"), (3, "max_outage"), (9, "max_outage"):
        found = harq.optimize("vr-ir", channel, 3, deadline=deadline, max_late=0.01)
        assert found.throughput == approx(
            harq.optimize("vr-ir", channel, 3, **{same: 0.01}).throughput
        )
