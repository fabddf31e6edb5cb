"""Several limits at once, and limits under which nothing is delivered."""

import numpy as np
import pytest

import harq
from harq.api.limits import broken
from tests.scans.limits import random_request, shortfalls


@pytest.mark.parametrize(
    ("snr_db", "m", "max_late", "max_outage", "rho"),
    [
        (18, 1.5, 0.02, 1e-3, [0.1671, 0.0476, 0.0727, 0.0663]),
        (25.6, 2, 0.0039, 7.6e-5, [0.12, 0.0227, 0.0419, 0.0386]),
    ],
)
def test_a_deadline_and_a_cap_keep_the_optimum_with_one_long_attempt(
    snr_db, m, max_late, max_outage, rho
):
    """The lengths are those of a plain multi-start, rounded up."""
    limits = {"deadline": 3, "max_late": max_late, "max_outage": max_outage}
    known = harq.evaluate("ir", harq.Channel(snr_db, m), rho)
    assert not broken(known, limits)
    assert harq.optimize("vr-ir", known.channel, 4, **limits).throughput >= known.throughput


@pytest.mark.parametrize(
    ("scheme", "seed"), [("vr-ir", 1), ("vr-ir", 5), ("vr-i", 2), ("fr-ir", 3)]
)
def test_adding_a_limit_never_raises_the_throughput(scheme, seed):
    request = random_request(np.random.default_rng(seed), scheme, (3, 4), 2)
    short, text = max(shortfalls(scheme, *request))
    assert short < 1e-5, text


@pytest.mark.parametrize(
    ("scheme", "link", "options"),
    [
        ("vr-ir", harq.Channel(10, modulation="qpsk"), {"packet_bits": 100, "max_symbols": 20}),
        ("ar-ir", harq.Channel(10, modulation="qpsk"), {"packet_bits": 100, "max_symbols": 20}),
        ("vr-ir", harq.Channel(10, modulation="qpsk"), {"first_rate": 5, "max_mean_attempts": 1.5}),
        ("fr-chase", harq.Channel(-10), {"first_rate": 8}),
        ("fr-ir", np.ones_like, {}),
    ],
)
def test_a_design_that_delivers_nothing_comes_with_a_warning(scheme, link, options):
    with pytest.warns(UserWarning, match="nothing gets through"):
        assert harq.optimize(scheme, link, 2, **options).throughput < 1e-12
