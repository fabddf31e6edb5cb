"""Weighted fading paths against closed forms, far into the tail."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import harq
from harq.link.grant import Grant
from harq.link.multipath import PROFILES
from harq.simulation.multipath import DelayLine
from harq.simulation.sampling import source_for

PATHS = 60_000


def drawn(channel, prbs):
    source = source_for(channel, Grant(5, prbs))
    return source.draw(np.random.default_rng(1), PATHS)


@pytest.mark.parametrize(
    ("m", "rice_k", "antennas", "correlation"),
    [(1, 0, 1, 0), (0.5, 3, 1, 0), (0.7, 2, 3, 0), (2, 10, 2, 1), (0.8, 0, 1, 1)],
)
def test_flat_paths_have_the_tail_of_the_kappa_mu_law(m, rice_k, antennas, correlation):
    channel = harq.Channel(0, m, rice_k, "qpsk", correlation, antennas=antennas)
    snr, weights = drawn(channel, (2, 2, 2))
    independent = antennas * (1 if correlation else 3)
    law = stats.ncx2(2 * m * independent, 2 * m * independent * rice_k)
    total = snr.sum(axis=1) * 2 * m * (1 + rice_k) / (3 if correlation else 1)
    for share in 0.5, 1e-3, 1e-8:
        assert np.mean(weights * (total < law.ppf(share))) == approx(share, rel=0.06)


def test_correlated_flat_paths_with_an_error_have_the_exact_models_outage():
    channel = harq.Channel(15, 1.5, 1, correlation=0.7, snr_error_db=2)
    snr, weights = drawn(channel, (1, 1, 2))
    failed = np.cumsum(np.log2(1 + snr) * [0.4, 0.4, 0.8], axis=1) < 1
    exact = harq.evaluate("ir", channel, [0.4, 0.4, 0.8]).failure
    assert exact[-1] < 1e-4
    assert weights @ failed / PATHS == approx(exact, rel=0.12)


@pytest.mark.parametrize("name", PROFILES)
def test_a_subcarrier_fades_as_rayleigh_or_rice(name):
    channel = harq.Channel(0, modulation="qpsk", multipath=name, antennas=2, correlation=0.5)
    taps, weights = drawn(channel, (1, 1))
    kappa, snr = PROFILES[name].rice_k, DelayLine(channel).sinr(taps[:, :, 0], 12)[:, 0, 5]
    for share in 0.5, 1e-3:
        below = snr * 2 * (1 + kappa) < stats.ncx2(4, 4 * kappa).ppf(share)
        assert np.mean(weights * below) == approx(share, rel=0.1)


def test_subcarriers_and_attempts_are_correlated_as_the_profile_says():
    channel = harq.Channel(7, multipath="tdlc300", subcarrier_spacing=60, correlation=0.8)
    line = DelayLine(channel)
    taps = line.draw(np.random.default_rng(0), 30_000, 3)
    snr, profile = line.sinr_of_attempts(taps, [48] * 3), PROFILES["tdlc300"]
    assert snr.mean() == approx(10**0.7, rel=0.02)
    for lag, apart in (0, 6), (0, 40), (1, 0), (2, 12):
        turns = np.exp(2j * np.pi * apart * 60e3 * np.array(profile.delay_ns) * 1e-9)
        expected = abs(0.8**lag * profile.shares @ turns) ** 2
        assert np.corrcoef(snr[:, 0, 0], snr[:, lag, apart])[0, 1] == approx(expected, abs=0.025)
