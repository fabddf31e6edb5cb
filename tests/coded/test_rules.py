"""Playing and finding a rule for a scheduler with channel reports."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import special

import harq
from harq.failure.scheduled import targets_for
from harq.link.link import Link
from harq.link.rule import Rule
from harq.parameters.request import Limits, Request
from harq.parameters.schemes import SCHEMES
from harq.simulation import closed_loop
from harq.simulation.outer_loop import OuterLoop
from harq.simulation.scheduler import Scheduler, Users
from harq.study import verification
from harq.study.grid import read_grid
from harq.study.tables import grant_table
from tests.coded.links import QUICK, arguments, overlap
from tests.reference import each_link
from tests.test_cli import invoke

pytestmark = pytest.mark.usefixtures("few_packets")

LINK = {"snr_db": 8, "multipath": "tdlc300", "antennas": 2, "mcs_table": 1, "max_prbs": 12}
LINK |= {"doppler_hz": 60, "cqi_period_ms": 5, "first_prbs": 4} | QUICK
RULE = {"target_bler": 0.3, "retx_sizes": [0.25, 0.5]}
OPTIONS = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in LINK.items())


def scheduler_for(**flat):
    given = arguments(LINK | flat)
    link = Link(given["channel"], given["feedback"], None, given["code"])
    return Scheduler(link, Rule.of(0.3, (), LINK | flat))


@each_link("rules")
def test_a_rule_agrees_with_an_independent_closed_loop(row, link):
    packets = 3000 if row["plan"].get("first_prbs") == 51 else 10_000
    design = harq.evaluate("ir", **arguments(row["link"]), **row["plan"], packets=packets)
    low, high = design.failure_interval.T + np.outer([-3, 3], row["failure_std"])
    assert np.all((low <= row["failure"]) & (row["failure"] <= high))
    deviation = np.hypot(row["throughput_std"], design.throughput_error / 2)
    assert abs(design.throughput - row["throughput"]) < 3.5 * deviation
    assert design.target_reached
    assert design.mcs_share.sum() == approx(1)


def test_the_offset_moves_a_round_trip_after_each_first_attempt():
    assert scheduler_for(round_trip_ms=2.4).round_trip == 5
    rng = np.random.default_rng(0)
    failed = rng.random((200, 1)) < np.repeat([0.9, 0.05], 100)[:, None]
    loop, found = OuterLoop(np.array([0.4]), np.array([1.0]), 1, step_db=3, round_trip=5), []
    for part in np.split(failed, 40):
        found += loop.advance(5).ravel().tolist()
        loop.hear(part[None])
    expected = [1.0] * 5
    for nack in failed[:-5, 0]:
        expected.append(np.clip(expected[-1] + (-3 if nack else 2), -20, 20))
    assert found == approx(expected)
    assert (min(found), max(found)) == (-20, 20)


def test_a_report_is_that_of_the_last_period_before_its_delay():
    scheduler = scheduler_for(cqi_delay_ms=1.5, cqi_error_db=0, subcarrier_spacing=60)
    users = Users(scheduler, np.random.default_rng(0), 50)
    capacity, cqi_db = users.reports(np.array([5, 6, 25, 26]))
    for row, slot in enumerate([-20, 0, 0, 20]):
        sinr = scheduler.line.sinr(users.taps(np.array([slot]))[0], 144)
        assert capacity[row] == approx(np.log2(1 + sinr).mean(axis=(1, 2)), abs=0.01)
    # The efficiencies of CQI table 1, as TS 38.214 prints them.
    bits = np.array([0.1523, 0.2344, 0.377, 0.6016, 0.877, 1.1758, 1.4766, 1.9141, 2.4063])
    bits = np.append(bits, [2.7305, 3.3223, 3.9023, 4.5234, 5.1152, 5.5547])
    thresholds = 10 * np.log10(2**bits - 1) + 2
    measured = 10 * np.log10(2 ** capacity.ravel() - 1)
    expected = [thresholds[thresholds <= x].max(initial=thresholds[0] - 2) for x in measured]
    assert cqi_db.ravel() == approx(expected, abs=2e-3)


def test_the_mcs_is_the_highest_whose_threshold_is_reached():
    scheduler = scheduler_for(first_prbs=12)
    threshold = 10 * np.log10(2 ** (6 * 438 / 1024) - 1) + 2  # of MCS 17, and just under MCS 16's
    entries = scheduler.entries(np.array([-40, threshold - 1e-3, threshold + 1e-3, 60]))
    assert [scheduler.firsts[n].mcs for n in entries] == [0, 15, 17, 28]


@pytest.mark.parametrize("doppler_hz", [0, 10, 300])
def test_a_users_taps_follow_clarkes_model(doppler_hz):
    scheduler, slots = scheduler_for(doppler_hz=doppler_hz), np.array([-70, -69, -62, -30, 500])
    taps = Users(scheduler, np.random.default_rng(0), 1500).taps(slots)
    found = (taps * taps[0].conj()).sum(axis=3).mean(axis=(1, 2)) / 10**0.8
    expected = special.j0(2 * np.pi * doppler_hz * (slots - slots[0]) * 0.5e-3)
    assert found[:-1] == approx(expected[:-1], abs=0.04)
    assert abs(found[-1] - expected[-1]) < 0.3  # the waves are too few to follow it this far


@pytest.mark.parametrize(
    ("sizes", "fields", "prbs"),
    [
        ((0.15, 0.35, 0, 3), {"first_prbs": 20, "max_prbs": 51}, (20, 3, 7, 0, 51)),
        ((0.07, 0.55), {"first_prbs": 100}, (100, 7, 55)),
        ((0.15, 0.96, 1), {"first_prbs": 51, "max_prbs": 51, "rbg_size": 4}, (51, 8, 51, 51)),
    ],
)
def test_a_retransmission_is_rounded_up_to_what_the_carrier_has(sizes, fields, prbs):
    assert Rule.of(0.1, sizes, fields).prbs_after(prbs[0]) == prbs


def test_the_loop_holds_the_nacks_that_it_hears_and_pays_for_its_control():
    faults = {"missed_nack": 0.1, "missed_ack": 0.1, "control_symbols": 100}
    options = arguments(LINK | faults) | RULE | {"packets": 15_000}
    design, trial = harq.evaluate("ir", **options), harq.simulate("ir", **options, seed=1)
    assert design.failure[0] == approx((0.3 - 0.1) / 0.8, abs=0.012)
    assert design.outage > 0.1 * design.failure[0]
    assert overlap(design, trial)
    free = replace(design, feedback=replace(design.feedback, control_symbols=0))
    assert 1.15 < free.throughput / design.throughput < 1.35  # 100 of 576 symbols, and of fewer
    with pytest.raises(ValueError, match="outer loop hears the feedback"):
        replace(design, feedback=replace(design.feedback, missed_nack=0))


def test_without_fading_or_errors_a_rule_mixes_two_grants():
    flat = {"multipath": "flat", "m": "inf", "cqi_error_db": 0, "retx_sizes": [1]}
    design = harq.evaluate("ir", **arguments(LINK | RULE | flat), packets=20_000)
    link = arguments(QUICK | {"snr_db": 8, "antennas": 2, "m": "inf"}) | {"packets": 4000}
    used = np.flatnonzero(design.mcs_share).tolist()
    grants = [harq.simulate("ir", **link, mcs=mcs, prbs=[4, 4]) for mcs in used]
    figures = np.array([(x.failure[0], x.tbs, 576 * x.mean_attempts) for x in grants])
    first, bits, symbols = design.mcs_share[used] @ figures
    assert (first, bits / symbols) == approx((0.3, design.throughput), abs=0.02)


@pytest.mark.parametrize(("snr_db", "cause", "mcs"), [(45, "highest", 28), (-15, "lowest", 0)])
def test_a_target_beyond_the_ends_of_the_table_is_reported(snr_db, cause, mcs):
    options = arguments(LINK | {"snr_db": snr_db, "first_prbs": 12}) | RULE | {"packets": 1000}
    for function in harq.evaluate, harq.simulate:
        with pytest.warns(UserWarning, match=f"30% cannot be reached.*{cause} MCS"):
            result = function("ir", **options)
        assert (result.target_reached, result.mcs_share[mcs]) == (False, 1)
        assert result.throughput_interval[0] < result.throughput_interval[1]


def test_by_default_the_throughput_is_good_to_one_percent(monkeypatch):
    monkeypatch.setattr(closed_loop, "MOST_GROWTH", 1000)
    monkeypatch.setattr(closed_loop, "CONTROL_DRAWS", 30_000)
    design = harq.evaluate("ir", **arguments(LINK | {"first_prbs": 2, "max_prbs": 2}), **RULE)
    assert 0.004 < design.throughput_error / design.throughput <= 0.01


def test_a_result_depends_on_the_seed_and_not_on_the_cores_or_the_rows(monkeypatch):
    def played(threads, seed):
        monkeypatch.setenv("HARQ_THREADS", str(threads))
        return harq.simulate("ir", **arguments(LINK), **RULE, packets=3000, seed=seed)

    first = played(1, seed=4)
    assert first == played(3, seed=4) != played(3, seed=5)
    monkeypatch.setattr(closed_loop, "MOST_ROWS", 1)
    assert overlap(first, folded := played(1, seed=4))
    assert folded.packets == first.packets


@pytest.mark.usefixtures("hurried")
def test_the_command_finds_a_rule_that_keeps_its_limits_and_beats_practice(tmp_path):
    limits = "--K 3 --max-outage 2% --max-first-failure 49% --rbg-size 2"
    result = invoke(f"optimize --scheme vr-ir {OPTIONS} {limits} --json")
    found = json.loads(result.stdout)
    assert "confirming" in result.stderr
    assert found["outage_interval"][1] <= 0.02
    assert 0.25 <= found["target_bler"] < found["failure_interval"][0][1] <= 0.49
    assert found["prbs"][1] == 2
    low, high = found["gain_over_practice_interval"]
    options = arguments(LINK) | {"packets": 15_000, "seed": 3}
    practice = harq.evaluate("ir", **options, target_bler=0.1, retx_sizes=[1, 1])
    assert 0.05 < low < high
    assert low - 0.04 < found["throughput"] / practice.throughput - 1 < high + 0.04

    (tmp_path / "rule.json").write_text(result.stdout)
    link = "--snr-db 8 --multipath tdlc300 --antennas 2 --doppler-hz 60 --packets 2000"
    table = invoke(f"evaluate --design {tmp_path}/rule.json {link}").stdout
    for text in f"Target BLER {100 * found['target_bler']:g}%", "size    PRBs    RV", "gain over":
        assert text in table


@pytest.mark.usefixtures("hurried")
def test_a_sweep_finds_plays_and_verifies_rules():
    designs = {"practice": {"target_bler": "10%", "retx_sizes": [1, 1, 1]}}
    designs |= {"for 2 dB": {"scheme": "fr-ir", "snr_db": 2}}
    axes = LINK | {"first_prbs": None, "payload_bytes": 20, "snr_db": [2, 6], "K": 2}
    whole = harq.sweep(designs=designs, scheme=list(designs), **axes)
    data = whole.squeeze()
    assert (data.retx_sizes.sel(attempt=2) == 1).all()
    assert data.target_bler[1, 0] == data.target_bler[1, 1]
    assert data.mcs.isnull().all()
    assert (data.mcs_share @ data.mcs_index).diff("snr_db").min() > 2
    assert verification.compare(whole).agrees.all()


@pytest.mark.parametrize(
    ("flat", "message"),
    [
        ({"doppler_hz": None}, "cqi_period_ms = 5 needs doppler_hz"),
        ({"cqi_period_ms": None}, "a rule needs cqi_period_ms"),
        ({"first_prbs": None}, "exactly one of payload_bytes and first_prbs"),
        ({"payload_bytes": 20}, "exactly one of payload_bytes and first_prbs"),
        ({"first_prbs": 13}, "raise max_prbs"),
        ({"first_prbs": None, "payload_bytes": 9000}, "no MCS of table 1 carries"),
        ({"target_bler": 45}, "target_bler = 45 is not allowed"),
        ({"retx_sizes": None}, "needs both target_bler and retx_sizes"),
        ({"retx_sizes": [0.5, -1]}, r"retx_sizes\[1\] = -1"),
        ({"retx_sizes": [0.5, np.nan, 1]}, r"retx_sizes\[1\] = nan"),
        ({"retx_sizes": [[0.5, 1]]}, "one list of fractions"),
        ({"retx_sizes": [1] * 8}, "the number of retx_sizes = 8"),
        ({"modulation": "qpsk"}, "the MCS sets the modulation"),
        ({"packet_bits": 100}, "packet_bits = 100 is not allowed"),
        (dict.fromkeys([*RULE, "first_prbs"]) | {"mcs": 4, "prbs": [4]}, "chooses its own MCS"),
    ],
)
def test_what_has_no_meaning_for_a_rule_is_refused_by_name(flat, message):
    with pytest.raises(ValueError, match=message):
        harq.evaluate("ir", **arguments(LINK | RULE | flat))


@pytest.mark.parametrize(
    ("flat", "message"),
    [
        ({"max_outage": 1e-4}, "from 0.001 to 1 for a rule"),
        ({"scheme": "ar-ir"}, "mcs_table = 1 is not allowed for ar-ir"),
        ({"cqi_period_ms": None, "olla_step_db": 1}, "olla_step_db = 1 needs cqi_period_ms"),
    ],
)
def test_what_a_search_for_a_rule_cannot_do_is_refused_by_name(flat, message):
    with pytest.raises(ValueError, match=message):
        harq.optimize(**arguments({"scheme": "vr-ir", "K": 2} | LINK | flat))


def test_the_targets_reach_as_low_as_a_cap_may_need_and_stay_within_their_bounds():
    def targets(missed_ack=0, **limits):
        return targets_for(Request(SCHEMES["vr-ir"], 2, Limits(**limits)), missed_ack)

    assert min(targets(max_outage=0.004)) == 0.001
    assert max(targets(max_first_failure=0.49)) == 0.48
    assert min(targets(missed_ack=0.05)) == 0.1


def test_a_rule_that_brings_its_reports_stands_beside_a_grant():
    flat = {"multipath": "flat", "subcarrier_spacing": 60}
    rule = harq.evaluate("ir", **arguments(LINK | flat), **RULE)
    designs = {"grant": {"mcs": 10, "prbs": [4, 1]}, "rule": rule}
    axes = {n: x for n, x in (LINK | flat).items() if n != "cqi_period_ms"}
    data = harq.sweep(designs=designs, scheme=list(designs), K=3, cqi_error_db=1, **axes)
    assert data.throughput.sel(scheme="rule") == rule.throughput
    np.testing.assert_array_equal(grant_table(data).target_bler, [np.nan, 0.3])
    assert verification.compare(data).agrees.all()


def test_what_a_link_names_takes_the_place_of_what_a_rule_carries():
    own = {"cqi_error_db": 5, "layers": 2, "first_prbs": None, "payload_bytes": 20}
    rule, plain = (harq.evaluate("ir", **arguments(LINK | x), **RULE) for x in (own, {}))
    named = {"feedback": plain.feedback, "code": harq.NrLdpc(**QUICK, layers=1), "first_prbs": 4}
    assert harq.evaluate("ir", rule.channel, rule, **named) == plain
    designs = {"x": rule.written | {"layers": 1}}
    data = harq.sweep(
        designs=designs, scheme="x", K=3, max_first_failure=0.3, cqi_error_db=1, **LINK
    )
    assert (data.throughput, data.feasible) == (plain.throughput, 1)


@pytest.mark.parametrize("period", ["none", 10])
def test_a_design_for_one_kind_of_sender_is_refused_in_a_grid_of_both(period):
    with pytest.raises(ValueError, match="does not fit the grid's"):
        read_grid(
            LINK | {"cqi_period_ms": ["none", 5]},
            {"x": {"scheme": "fr-ir", "cqi_period_ms": period}},
        )
