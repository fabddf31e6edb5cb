"""Designing one code block, and a grant, on the decoder."""

import json
import math

import pytest

import harq
from tests.coded.links import QUICK, SHORT, SMALL_GRANT, arguments, played_again
from tests.scans.coded import regret
from tests.test_cli import invoke


def test_a_design_keeps_its_limits_when_it_is_played_again():
    result = invoke(
        "optimize --scheme vr-ir --snr-db 8 --modulation 16qam --packet-bits 120 --code nr-ldpc "
        "--K 2 --m 2 --snr-error-db 1 --max-outage 0.5% --max-symbols 150 --granularity 2 "
        "--decoder min-sum --iterations 6 --json"
    )
    fields = json.loads(result.stdout)
    assert "confirming" in result.stderr
    assert 0.0035 < fields["outage_interval"][1] <= 0.005
    assert all(n % 2 == 0 and n <= 150 for n in fields["symbols"])
    link = arguments(SHORT | QUICK | {"m": 2, "snr_error_db": 1})
    again = harq.simulate("ir", symbols=fields["symbols"], **link, seed=9)
    assert again.outage_interval[0] < 0.005
    assert again.throughput == pytest.approx(fields["throughput"], rel=0.02)


def test_a_grant_carries_its_payload_and_keeps_a_rare_outage_and_a_deadline():
    limits = {"max_outage": 1e-5, "deadline": 2, "max_late": 2e-3, "max_prbs": 4}
    link = arguments(SMALL_GRANT | QUICK | {"control_symbols": 20})
    design = harq.optimize("vr-ir", K=3, payload_bytes=32, **link, **limits)
    assert design.tbs >= 256
    assert max(design.prbs) <= 4
    again = played_again(design, packets=15_000, seed=1)
    assert max(again.outage_interval[0], design.outage_interval[1]) <= 1e-5
    assert max(again.late_interval[1, 0], design.late_interval[1, 1]) <= 2e-3
    assert again.throughput == pytest.approx(design.throughput, rel=0.02)


def test_a_look_with_too_wide_an_interval_gets_more_packets_and_not_a_longer_design():
    link = arguments({"snr_db": 15, "rice_k": 3, "modulation": "64qam", "packet_bits": 12} | QUICK)
    design = harq.optimize("fr-ir", K=3, max_outage=1e-3, **link)
    assert design.symbols[0] == 4  # its outage is half the cap, and 5 symbols give 15% less


@pytest.mark.usefixtures("hurried")
def test_no_other_mcs_is_better_for_given_first_prbs():
    link = arguments(SMALL_GRANT | QUICK)
    design = harq.optimize("fr-ir", K=2, first_prbs=2, **link)
    assert design.prbs == (2, 2)
    others = [
        harq.evaluate("ir", mcs=n, prbs=[2, 2], **link, packets=1000) for n in range(4, 21, 2)
    ]
    assert design.throughput_interval[1] > max(x.throughput_interval[0] for x in others)


@pytest.mark.usefixtures("hurried")
def test_a_small_block_with_long_retransmissions_meets_what_no_equal_sizes_do():
    link = arguments(SMALL_GRANT | QUICK | {"snr_db": -12})
    request = {"K": 2, "payload_bytes": 8, "max_prbs": 20, "max_outage": 0.05, **link}
    with pytest.raises(harq.InfeasibleError):
        harq.optimize("fr-ir", **request)
    assert harq.optimize("vr-ir", **request).outage < 0.05


@pytest.mark.usefixtures("hurried")
def test_a_design_does_not_depend_on_the_cores(monkeypatch):
    def designed(threads):
        monkeypatch.setenv("HARQ_THREADS", str(threads))
        return harq.optimize("vr-ir", K=2, **arguments(SHORT | QUICK))

    assert designed(1) == designed(3)


@pytest.mark.parametrize(
    ("flat", "limits", "message"),
    [
        (SHORT, {"max_outage": 0.01, "max_symbols": 60}, r"max_outage = 0\.01 cannot be met"),
        (SHORT, {"max_symbols": 30}, "needs at least 32 symbols"),
        (SHORT, {"granularity": 10**5}, "granularity = 100000 is too large"),
        (SMALL_GRANT, {"payload_bytes": 900, "max_prbs": 3}, "no MCS of table 1 carries"),
        (SMALL_GRANT | {"prb_symbols": 6}, {"first_prbs": 1}, "first_prbs = 1 cannot be met"),
        (
            SMALL_GRANT | {"snr_db": -15},
            {"first_prbs": 2, "max_outage": 1e-3},
            "longest design allowed, MCS 0 on 2 PRBs",
        ),
    ],
)
def test_what_cannot_be_met_is_named(flat, limits, message):
    with pytest.raises(ValueError, match=message):
        harq.optimize("fr-ir", K=1, **arguments(flat | QUICK), **limits)


@pytest.mark.usefixtures("hurried")
@pytest.mark.parametrize(("scheme", "m", "size"), [("fr-ir", math.inf, 1), ("vr-ir", 1, 2)])
def test_on_a_good_channel_the_first_attempt_is_the_shortest_that_decodes(scheme, m, size):
    code = {"code": "nr-ldpc", "packet_bits": 24}
    clean = harq.Channel(50, math.inf, modulation="qpsk")
    outages = [harq.simulate("ir", clean, symbols=[n], packets=9, **code).outage for n in (13, 14)]
    assert outages == [1, 0]
    design = harq.optimize(scheme, harq.Channel(30, m, modulation="qpsk"), size, **code)
    assert design.symbols[0] == 14


@pytest.mark.usefixtures("hurried")
def test_a_hopeless_first_attempt_gets_a_long_retransmission():
    link = arguments(QUICK | {"snr_db": -15, "multipath": "tdlc300", "mcs_table": 1})
    design = harq.optimize("vr-ir", K=2, first_prbs=4, **link)
    # MCS 7 on 4 and 240 PRBs gives 0.0114, and the best grant with MCS 2 gives 0.0106.
    assert design.mcs > 4
    assert design.throughput_interval[1] > 0.0112


@pytest.mark.usefixtures("hurried")
def test_a_link_on_which_nothing_gets_through_says_so():
    link = QUICK | {"snr_db": -14, "m": "inf", "mcs_table": 1, "payload_bytes": 20, "max_prbs": 9}
    with pytest.raises(harq.InfeasibleError, match=r"nothing gets through.*MCS 0 on"):
        harq.optimize("vr-ir", K=1, **arguments(link))
    with pytest.warns(UserWarning, match="almost nothing gets through"):
        assert harq.optimize("vr-ir", K=1, **arguments(link | {"m": 1, "snr_db": -13})).mcs == 0


def test_the_scans_notice_a_better_rival_and_a_rival_that_cannot_be_played():
    poor = harq.evaluate("ir", symbols=[300], packets=2000, **arguments(SHORT | QUICK))
    gain, rival = regret(poor, poor, [{"symbols": [n]} for n in (30, 150, 400)], cap=1)
    assert (gain > 0.5, rival) == (True, {"symbols": [150]})
    with pytest.raises(ValueError, match="symbols"):
        regret(poor, poor, [{"symbols": [150]}, {"symbols": [-1]}], cap=1)
