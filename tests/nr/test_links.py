"""Evaluating, simulating and designing on the code."""

import json
import math

import numpy as np
import pytest

import harq
from harq.search.coded import loop as design_loop
from harq.study import verification
from harq.study.tables import point_table
from tests.reference import arguments, each_link
from tests.test_cli import invoke

SHORT = {"snr_db": 8, "modulation": "16qam", "packet_bits": 120, "code": "nr-ldpc"}


@pytest.fixture
def quick_confirmation(monkeypatch):
    """For a test that looks at neither the reported figures nor a limit that is nearly met."""
    monkeypatch.setattr(design_loop, "CONFIRMING", 4000)


@each_link("nr-ldpc")
def test_figures_agree_with_sionnas_within_the_sampling_errors(row, link):
    link = link | {"code": harq.NrLdpc(link.get("rv", [0, 2, 3, 1]))}
    link.pop("rv", None)
    design = harq.evaluate("ir", symbols=row["symbols"], packets=5000, **link)
    theirs = np.array(row["failure"])
    deviation = np.hypot(np.sqrt(theirs * (1 - theirs) / row["packets"]), design.failure_error / 2)
    assert np.all(abs(design.failure - theirs) < 3.5 * deviation)
    deviation = np.hypot(row["throughput_std"], design.throughput_error / 2)
    assert abs(design.throughput - row["throughput"]) < 3.5 * deviation


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
def test_weighted_sampling_agrees_with_plain_packets_and_no_code_beats_the_ideal(combining):
    faults = {"rice_k": 1, "correlation": 0.5, "missed_nack": 0.01, "missed_ack": 0.05}
    link, lengths = arguments(SHORT | faults | {"control_symbols": 5}), {"symbols": [80] * 3}
    design = harq.evaluate(combining, **link, **lengths, packets=15_000)
    trial = harq.simulate(combining, **link, **lengths, packets=15_000, seed=1)
    for name in "failure", "throughput", "outage", "mean_attempts":
        ours, plain = (np.transpose(getattr(x, f"{name}_interval")) for x in (design, trial))
        assert np.all((ours[0] < plain[1]) & (plain[0] < ours[1])), name
    ideal = harq.evaluate(combining, **link | {"code": "ideal"}, **lengths)
    assert np.all(ideal.failure < design.failure_interval[:, 0])


def test_results_depend_on_the_seed_and_not_on_the_cores(monkeypatch):
    def both(threads, seed):
        monkeypatch.setenv("HARQ_THREADS", str(threads))
        options = arguments(SHORT) | {"symbols": [60, 40], "packets": 9000, "seed": seed}
        return harq.evaluate("ir", **options), harq.simulate("ir", **options)

    first = both(1, seed=4)
    assert first == both(3, seed=4)
    assert all(a != b for a, b in zip(first, both(3, seed=5), strict=True))


def test_a_design_keeps_its_limits_when_it_is_played_again():
    command = (
        "optimize --scheme vr-ir --snr-db 8 --modulation 16qam --packet-bits 120 --code nr-ldpc "
        "--K 2 --m 2 --max-outage 0.2% --max-symbols 150 --granularity 2 --json"
    )
    result = invoke(command)
    fields = json.loads(result.stdout)
    assert "confirming" in result.stderr
    assert 0.0014 < fields["outage_interval"][1] <= 0.002
    assert all(n % 2 == 0 and n <= 150 for n in fields["symbols"])
    again = harq.simulate("ir", symbols=fields["symbols"], **arguments(SHORT | {"m": 2}), seed=9)
    assert again.outage_interval[0] < 0.002
    assert again.throughput == pytest.approx(fields["throughput"], rel=0.02)


def test_one_sweep_compares_both_codes_and_is_verified():
    data = harq.sweep(**SHORT | {"code": ["ideal", "nr-ldpc"]}, scheme="fr-chase", m=1, K=2)
    ideal, real = point_table(data).itertuples()
    assert real.throughput_low < real.throughput < real.throughput_high < ideal.throughput
    assert np.isnan(ideal.throughput_low)
    assert verification.compare(data, "fr-chase").agrees.all()


@pytest.mark.usefixtures("quick_confirmation")
def test_a_cap_that_the_code_cannot_meet_is_named():
    with pytest.raises(harq.InfeasibleError, match=r"max_outage = 0\.01 cannot be met"):
        harq.optimize("fr-i", K=1, max_outage=0.01, max_symbols=60, **arguments(SHORT))


@pytest.mark.usefixtures("quick_confirmation")
@pytest.mark.parametrize(("scheme", "m", "size"), [("fr-ir", math.inf, 1), ("vr-ir", 1, 2)])
def test_on_a_good_channel_the_first_attempt_is_the_shortest_that_decodes(scheme, m, size):
    code = {"code": "nr-ldpc", "packet_bits": 24}
    clean = harq.Channel(50, math.inf, modulation="qpsk")
    outages = [harq.simulate("ir", clean, symbols=[n], packets=9, **code).outage for n in (13, 14)]
    assert outages == [1, 0]
    design = harq.optimize(scheme, harq.Channel(30, m, modulation="qpsk"), size, **code)
    assert design.symbols[0] == 14


def test_a_granularity_beyond_the_longest_attempt_is_refused():
    channel = harq.Channel(5, modulation="qpsk")
    with pytest.raises(ValueError, match="granularity = 100000 is too large"):
        harq.optimize("fr-ir", channel, 2, code="nr-ldpc", packet_bits=100, granularity=10**5)
