import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import harq
from tests.reference import each_row

QAM = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


@each_row("capacity")
def test_capacity_matches_high_precision_quadrature(row, channel):
    assert channel.capacity == approx(row["capacity"], rel=1e-12)
    assert channel.capacity_std == approx(row["capacity_std"], rel=1e-12)


@each_row("links")
def test_capacity_with_qam_and_line_of_sight(row, channel):
    assert channel.capacity == approx(row["capacity"], abs=1e-7)


@pytest.mark.parametrize("snr_db", [-20, 0, 50])
def test_rayleigh_capacity_is_an_exponential_integral(snr_db):
    inverse = 10 ** (-snr_db / 10)
    expected = np.exp(inverse) * special.exp1(inverse) / np.log(2)
    assert harq.Channel(snr_db).capacity == approx(expected, rel=1e-12)


# From the tables in M. Jabi's repository MOhammedJAbi/L-HARQ-AMC, at their stated accuracy.
@pytest.mark.parametrize(
    ("modulation", "snr_db", "bits", "accuracy"),
    [
        ("16qam", -0.18414, 0.962079, 0.0025),
        ("16qam", 9.92293, 3.148488, 0.0025),
        ("16qam", 14.97646, 3.927764, 0.0025),
        ("64qam", 0, 0.991506, 0.001),
        ("64qam", 10, 3.268221, 0.001),
        ("64qam", 20, 5.801447, 0.001),
    ],
)
def test_qam_information_matches_published_tables(modulation, snr_db, bits, accuracy):
    channel = harq.Channel(0, modulation=modulation)
    assert channel.information(10 ** (snr_db / 10)) == approx(bits, abs=accuracy)


@pytest.mark.parametrize(("snr_db", "bits"), [(0, 0.844772), (10, 2.747820)])
def test_ergodic_64qam_matches_the_same_tables(snr_db, bits):
    assert harq.Channel(snr_db, modulation="64qam").capacity == approx(bits, abs=0.0075)


@pytest.mark.parametrize("modulation", QAM)
@pytest.mark.parametrize("snr", [3e-5, 0.013, 0.77, 9.1, 57.0, 830.0])
def test_qam_information_is_output_entropy_less_noise_entropy(modulation, snr):
    points = np.arange(2 ** (QAM[modulation] // 2), dtype=float)
    points = (points - points.mean()) * np.sqrt(snr) / points.std()
    y = np.arange(points[0] - 12, points[-1] + 12, 0.01)
    density = stats.norm.pdf(y[:, None] - points).mean(axis=1)
    nats = integrate.trapezoid(special.entr(density), y) - stats.norm.entropy()
    channel = harq.Channel(0, modulation=modulation)
    assert channel.information(snr) == approx(2 * nats / np.log(2), abs=1e-9)


@pytest.mark.parametrize("modulation", QAM)
def test_threshold_inverts_the_information_up_to_saturation(modulation):
    symbols = harq.Channel(0, modulation=modulation).alphabet
    surplus = np.geomspace(1e-6, 1e9, 300)
    snr = symbols.threshold((1 + surplus) / symbols.bits)[0]
    assert symbols.deficit(snr) / symbols.information(snr) == approx(surplus, rel=2e-9)


@pytest.mark.parametrize(("m", "kappa"), [(0.5, 0.01), (1, 3), (2.5, 30), (50, 1), (50, 30)])
def test_the_snr_is_a_scaled_noncentral_chi_square(m, kappa):
    law = stats.ncx2(2 * m, 2 * kappa * m, scale=10 / (2 * m * (1 + kappa)))
    snr = law.ppf([1e-9, 1e-3, 0.5, 0.999])
    assert harq.Channel(10, m, kappa).law.pdf(snr) == approx(law.pdf(snr), rel=1e-9)


@pytest.mark.parametrize(("m", "kappa", "x"), [(0.5, 6, 1e-12), (1, 30, 2.0), (50, 30, 1200.0)])
def test_the_far_tail_of_the_snr_is_a_poisson_mixture_of_gammas(m, kappa, x):
    fading, n = harq.Channel(0, m, kappa).law, np.arange(3000)
    expected = stats.poisson.pmf(n, kappa * m) @ special.gammainc(m + n, x)
    assert fading.cdf(x * fading.scale) == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"snr_db": 50.1}, "snr_db = 50.1 .* -20 to 50"),
        ({"snr_db": float("nan")}, "snr_db = nan"),
        ({"snr_db": 10**400}, "snr_db"),
        ({"snr_db": "10"}, "snr_db = '10'"),
        ({"snr_db": True}, "snr_db = True"),
        ({"snr_db": 0, "m": 0.49}, "m = 0.49 .* 0.5 to 50"),
        ({"snr_db": 0, "rice_k": -1}, "rice_k = -1 .* 0 to 100"),
        ({"snr_db": 0, "modulation": "8psk"}, "modulation = '8psk' .* gaussian, bpsk, qpsk"),
    ],
)
def test_a_bad_argument_is_named_with_what_is_allowed(arguments, message):
    with pytest.raises(ValueError, match=message):
        harq.Channel(**arguments)


def test_one_channel_has_one_identity():
    assert harq.Channel(-0.0, np.int64(1), 0, "64-QAM") == harq.Channel(0, modulation="64qam")
