"""Evaluating and simulating one code block, and a grant."""

import numpy as np
import pytest

import harq
from harq.study import verification
from harq.study.tables import point_table
from tests.coded.links import QUICK, SHORT, SMALL_GRANT, arguments, overlap
from tests.reference import each_link


def assert_agrees(design, row):
    theirs = np.array(row["failure"])
    deviation = np.hypot(np.sqrt(theirs * (1 - theirs) / row["packets"]), design.failure_error / 2)
    assert np.all(abs(design.failure - theirs) < 3.5 * deviation)
    deviation = np.hypot(row["throughput_std"], design.throughput_error / 2)
    assert abs(design.throughput - row["throughput"]) < 3.5 * deviation


@each_link("nr-ldpc")
def test_a_block_agrees_with_sionnas_within_the_sampling_errors(row, link):
    link = arguments(row["link"])
    assert_agrees(harq.evaluate("ir", symbols=row["symbols"], packets=4000, **link), row)


@each_link("grants")
def test_a_grant_agrees_with_sionnas_within_the_sampling_errors(row, link):
    link = arguments(row["link"]) | {"mcs": row["mcs"], "prbs": row["prbs"]}
    design = harq.evaluate("ir", packets=row["packets"], **link)
    assert_agrees(design, row)
    for name in "tbs", "base_graph", "code_blocks":
        assert getattr(design, name) == row[name]


FAULTS = {"missed_nack": 0.01, "missed_ack": 0.05, "control_symbols": 5}
BLOCK, GRANT = SHORT | {"symbols": [80] * 3}, SMALL_GRANT | {"mcs": 12, "prbs": [1, 2, 0]}


@pytest.mark.parametrize(
    ("combining", "flat"),
    [
        ("i", BLOCK | FAULTS | {"rice_k": 1, "correlation": 0.5}),
        ("chase", BLOCK | FAULTS | {"m": 0.7, "antennas": 2, "snr_error_db": 3}),
        ("ir", BLOCK | {"fading": "lognorm(s=1.5)", "snr_error_db": 1}),
        ("ir", BLOCK | {"m": "inf", "snr_error_db": 5}),
        ("ir", GRANT | FAULTS | {"correlation": 0.8, "snr_error_db": 2, "prb_symbols": 150}),
        ("chase", GRANT | {"multipath": "tdld30", "subcarrier_spacing": 120}),
        ("ir", GRANT | {"multipath": "flat", "m": 2}),
    ],
)
def test_weighted_sampling_agrees_with_plain_packets(combining, flat):
    options = arguments(flat | QUICK) | {"packets": 15_000}
    assert overlap(harq.evaluate(combining, **options), harq.simulate(combining, **options, seed=1))


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
def test_no_code_beats_the_ideal(combining):
    options = arguments(BLOCK)
    ideal = harq.evaluate(combining, **options | {"code": "ideal"})
    real = harq.evaluate(combining, **options, packets=4000)
    assert np.all(ideal.failure < real.failure_interval[:, 0])


@pytest.mark.parametrize("snr_db", [16, 50, -20])
def test_intervals_hold_their_figures_where_events_are_very_rare_or_sure(snr_db):
    options = arguments(GRANT | QUICK | {"snr_db": snr_db, "prbs": [2, 2, 2]})
    design = harq.evaluate("ir", **options, packets=3000)
    low, high = design.failure_interval.T
    assert np.all((low <= design.failure) & (design.failure <= high) & (low < high))


def test_a_rare_outage_is_found_where_most_packets_have_little_to_spare():
    link = {"snr_db": 13, "modulation": "16qam", "m": 8, "packet_bits": 2000, "symbols": [730] * 4}
    design = harq.evaluate("i", **arguments(link | QUICK), packets=3000)
    assert design.outage < 3e-5
    assert design.outage == pytest.approx(design.failure[0] ** 4, rel=0.6)


@pytest.mark.parametrize("flat", [BLOCK, GRANT])
def test_results_depend_on_the_seed_and_not_on_the_cores(monkeypatch, flat):
    def both(threads, seed):
        monkeypatch.setenv("HARQ_THREADS", str(threads))
        options = arguments(flat | QUICK) | {"packets": 5000, "seed": seed}
        return harq.evaluate("ir", **options), harq.simulate("ir", **options)

    first = both(1, seed=4)
    assert first == both(3, seed=4)
    assert all(a != b for a, b in zip(first, both(3, seed=5), strict=True))


@pytest.mark.parametrize("flat", [BLOCK, GRANT])
def test_one_seed_gives_a_smooth_curve_against_the_snr(flat):
    snrs = flat["snr_db"] + 0.01 * np.arange(6)
    links = [arguments(flat | QUICK | {"snr_db": snr_db}) for snr_db in snrs]
    designs = [harq.evaluate("ir", **link, packets=4000) for link in links]
    steps = np.diff([design.throughput for design in designs])
    assert steps.std() < 0.4 * designs[0].throughput_error  # independent runs would give 0.7


def test_a_grant_above_the_highest_code_rate_is_refused():
    with pytest.raises(ValueError, match=r"first code rate is 0\.963.*lower MCS"):
        harq.evaluate("ir", **arguments(GRANT | {"mcs": 28, "prbs": [1], "prb_symbols": 36}))


def test_one_sweep_compares_both_codes_and_is_verified():
    codes = {"code": ["ideal", "nr-ldpc"], "packet_bits": 64}
    data = harq.sweep(**SHORT | QUICK | codes, scheme="fr-chase", m=1, K=2)
    ideal, real = point_table(data).itertuples()
    assert real.throughput_low < real.throughput < real.throughput_high < ideal.throughput
    assert np.isnan(ideal.throughput_low)
    assert verification.compare(data, "fr-chase").agrees.all()
