"""A user's own law of the SNR: from scipy.stats, as samples, or in a log."""

import itertools
import math
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import harq
from tests.own.test_links import agrees, simulated
from tests.reference import arguments

FEW = np.array([3.1, 9.4, 11.0, 11.0, 12.7, 14.2, 18.8])
MANY = 10 * np.log10(np.random.default_rng(0).exponential(size=20_000))


def counted(channel, samples, rho, combine=np.cumsum):
    """The failures over every combination of samples."""
    snr = 10 ** (samples / 10)
    bits = channel.information(snr * 10 ** (channel.snr_db / 10) / snr.mean())
    gathered = combine(np.array(list(itertools.product(bits, repeat=len(rho)))) * rho, axis=1)
    return (gathered <= 1).mean(axis=0)


@pytest.mark.parametrize("modulation", ["gaussian", "qpsk", "256qam"])
def test_samples_are_counted_exactly(modulation):
    channel = harq.Channel(8, modulation=modulation, fading=FEW)
    rho = np.array([0.8, 0.15, 0, 0.3, 0.2]) / channel.capacity
    for combining, combine in ("ir", np.cumsum), ("i", np.maximum.accumulate):
        design = harq.evaluate(combining, channel, rho * (1 + (combining == "i")))
        assert design.failure == approx(counted(channel, FEW, design.rho, combine), abs=1e-12)


def test_many_samples_go_on_the_lattice_with_an_honest_error():
    samples = MANY[:3000]
    channel, rho = harq.Channel(10, fading=samples), [0.2, 0.1, 0.3]
    bits = np.sort(channel.information(10 * 10 ** (samples / 10) / np.mean(10 ** (samples / 10))))
    missing = 1 - rho[0] * bits[:, None] - rho[1] * bits[::-1]
    expected = np.searchsorted(rho[2] * bits, missing).mean() / len(bits)
    design = harq.evaluate("ir", channel, [*rho, 0.1])
    assert abs(design.outage - harq.evaluate("ir", channel, [0.1, *rho]).outage) < 1e-6
    assert design.failure[2] == approx(expected, abs=max(design.failure_error[2], 1e-12))


@pytest.mark.parametrize("rho", [[0.25, 0.25, 0.1], [0.25, 0.25001, 0.1], [0.50002, 0.3, 0.3]])
def test_a_law_is_right_where_the_symbols_just_hold_the_packet(rho):
    own = harq.evaluate("ir", harq.Channel(22, modulation="qpsk", fading="expon"), rho)
    known = harq.evaluate("ir", harq.Channel(22, modulation="qpsk"), rho)
    assert own.failure == approx(known.failure, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("fr-i", {"max_first_failure": 0.1}),
        ("vr-i", {"max_outage": 1e-3, "missed_nack": 1e-3}),
        ("fr-ir", {"modulation": "16qam", "packet_bits": 200, "control_symbols": 5}),
        ("vr-ir", {"max_outage": 1e-6, "max_mean_attempts": 1.5}),
        ("vr-ir", {"first_rate": 3, "deadline": 2, "max_late": 0.05}),
        ("fr-ir", {"snr_error_db": 0.5}),
    ],
)
def test_the_gamma_law_has_the_optima_of_nakagami_fading(scheme, options):
    own, known = (
        harq.optimize(scheme, K=2, **arguments({"snr_db": 10} | law | options))
        for law in ({"fading": stats.gamma(2)}, {"m": 2})
    )
    assert own.throughput == approx(known.throughput, rel=2e-5)


def test_the_optimum_on_few_samples_sits_on_the_best_step():
    channel = harq.Channel(10, fading=FEW)
    snr = 10 ** (FEW / 10)
    rates = channel.information(10 * snr / snr.mean())
    best = max(rate * np.mean(rates >= rate) for rate in rates)
    assert harq.optimize("fr-i", channel, 1).throughput == approx(best, rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"packet_bits": 300, "missed_nack": 0.01}])
def test_a_cap_holds_on_samples(options):
    link = arguments({"snr_db": 10, "fading": np.round(MANY)} | options)
    fixed, free = (harq.optimize(s, K=3, max_outage=0.01, **link) for s in ("fr-ir", "vr-ir"))
    assert fixed.throughput < free.throughput == approx(2.0, abs=0.1)
    assert max(fixed.outage, free.outage) <= 0.01
    assert agrees(free, simulated(free))


def test_samples_with_an_error_are_a_mixture_of_log_normal_laws():
    channel, snr = harq.Channel(10, fading=FEW, snr_error_db=2), 10 ** (FEW / 10)
    margins = 10 * np.log10(10 * snr / snr.mean() / (2**2.5 - 1))
    design = harq.evaluate("ir", channel, [0.4])
    assert design.outage == approx(stats.norm.sf(margins / 2).mean(), abs=design.failure_error[0])
    design = harq.evaluate("ir", channel, [0.2, 0.1, 0.15])
    assert agrees(design, simulated(design))


@pytest.mark.parametrize(
    ("limits", "needed"),
    [
        ({"max_first_failure": 0.01}, "990"),
        ({"max_outage": 1e-4}, "3,960"),
        ({"max_late": 1e-3, "deadline": 1}, "9,990"),
        ({"max_outage": 1e-2, "feedback": harq.Feedback(missed_nack=0.9)}, "890"),
    ],
)
def test_a_limit_that_the_samples_cannot_support_is_refused(limits, needed):
    with pytest.raises(ValueError, match=f"500 samples are too few .* and {needed} are needed"):
        harq.optimize("vr-ir", harq.Channel(10, fading=MANY[:500]), 2, **limits)


def test_a_law_has_one_spelling_and_survives_a_pickle():
    spellings = "lognorm(s=0.9)", "stats.lognorm( .9 )", "LogNorm(0.90)", stats.lognorm(0.9)
    (channel,) = {harq.Channel(10, fading=law) for law in spellings}
    assert str(channel.fading) == "lognorm(s=0.9)"
    assert pickle.loads(pickle.dumps(channel)).capacity == channel.capacity
    assert harq.Channel(10, fading=FEW) == harq.Channel(10, fading=[*FEW[::-1], np.nan])
    histogram = stats.rv_histogram(([1, 1], [0, 1, 2]), density=False)
    assert harq.Channel(10, fading=histogram).capacity == approx(
        harq.Channel(10, fading="uniform").capacity
    )


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("lognrom(s=1)", "did you mean 'lognorm'"),
        ("lognorm", r"write lognorm\(s=\.\.\.\)"),
        ("lognorm(s=__import__('os').getpid())", "with plain numbers"),
        ("lognorm(1).rvs()", "with plain numbers"),
        ("lognorm(s=-1)", "out of their range"),
        ("norm(10, 3)", "takes negative values"),
        ("pareto(b=1)", "has no mean"),
        ("poisson(3)", "continuous law"),
        (stats.poisson(3), "continuous one"),
        ([5, 5, np.nan], "two different"),
        ("nowhere.csv:sinr", "there is no nowhere.csv"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(law, message):
    with pytest.raises(ValueError, match=message):
        harq.Channel(10, fading=law)


def test_chase_is_refused_by_name_and_can_be_simulated():
    channel = harq.Channel(10, fading="expon")
    with pytest.raises(ValueError, match=r"fading = expon\(\) is not allowed for chase"):
        harq.evaluate("chase", channel, [0.3, 0.3])
    known = harq.evaluate("chase", harq.Channel(10), [0.3, 0.3])
    assert agrees(known, simulated(known, channel=channel))


class GammaDensity(stats.rv_continuous):
    def _pdf(self, x, m):
        return x ** (m - 1) * np.exp(-x) / special.gamma(m)


class OneAtATime(stats.rv_continuous):
    def _pdf(self, x, factor):
        return factor * x / math.exp(x)


Gamma = stats.make_distribution(stats.gamma)


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (GammaDensity(a=0)(0.5, scale=1e-12), "gamma(0.5)"),
        (OneAtATime(a=0)(1), "gamma(2)"),
        (3 * Gamma(a=2), "gamma(2)"),
        (stats.Normal() ** 2, "gamma(0.5)"),
        (stats.exp(stats.Normal(mu=0.1, sigma=0.9)), "lognorm(0.9)"),
        (stats.make_distribution(stats.rayleigh)() ** 2, "expon"),
    ],
    ids=range(6),
)
def test_a_density_alone_and_the_newer_laws_give_the_failures_of_the_same_law(law, same):
    own, known = (harq.evaluate("ir", harq.Channel(20, fading=x), [9, 9, 9]) for x in (law, same))
    assert own.failure == approx(known.failure, rel=1e-4, abs=1e-13)
    assert pickle.loads(pickle.dumps(own)).channel.capacity == approx(known.channel.capacity)


def test_a_mixture_has_the_weighted_failures_of_its_parts_and_can_be_simulated():
    parts = [Gamma(a=4), 0.01 * Gamma(a=1), stats.exp(stats.Normal(mu=0.3, sigma=1e-4))]
    mixture = stats.Mixture(parts, weights=[0.7, 0.1, 0.2])
    design = harq.evaluate("ir", harq.Channel(10, fading=mixture), [0.3, 0.1])
    threshold = (2 ** (1 / 0.3) - 1) * (0.7 * 4 + 0.1 * 0.01 + 0.2 * math.exp(0.3)) / 10
    assert design.failure[0] == approx(mixture.cdf(threshold), rel=1e-7)
    assert agrees(design, simulated(design))


def test_a_density_that_is_no_law_is_refused_and_a_rounded_one_is_rescaled():
    with pytest.raises(ValueError, match="integrates to 2, not to 1"):
        harq.Channel(10, fading=OneAtATime(a=0, b=50)(2))
    with pytest.raises(ValueError, match="has no mean"):
        harq.Channel(10, fading=stats.make_distribution(stats.pareto)(b=1))
    with pytest.raises(ValueError, match="continuous one"):
        harq.Channel(10, fading=stats.Binomial(n=3, p=0.5))
    with pytest.warns(UserWarning, match="integrates to 1.001"):
        rounded = harq.Channel(10, fading=OneAtATime(a=0, b=50)(1.001))
    assert rounded.capacity == approx(harq.Channel(10, m=2).capacity)


@pytest.mark.parametrize(
    "law", ["rayleigh", "rice(2)", stats.nakagami(2), 2 * stats.make_distribution(stats.rice)(b=1)]
)
def test_a_law_of_the_amplitude_gets_a_warning_at_the_users_line(law):
    with pytest.warns(UserWarning, match="describes an amplitude.* use m and rice_k") as caught:
        harq.Channel(10, fading=law)
    assert [warning.filename for warning in caught] == [__file__]
