import numpy as np
import pytest
from pytest import approx

import harq
from harq.failure import exact as failure
from tests.reference import each_row

EXACT = ["fr-i", "vr-i", "fr-chase", "vr-chase", "fr-ir", "vr-ir"]


@each_row("capped")
def test_the_capped_optimum_matches_or_beats_the_reference(row, channel):
    design = harq.optimize(row["scheme"], channel, row["K"], max_outage=row["max_outage"])
    assert design.throughput >= row["throughput"] * (1 - 1e-5)
    assert harq.evaluate("ir", channel, design.rho).outage <= row["max_outage"]


@pytest.mark.parametrize("scheme", EXACT)
@pytest.mark.parametrize("channel", [harq.Channel(10), harq.Channel(12, 1, 3, "64qam")])
def test_both_constraints_hold_together(scheme, channel):
    design = harq.optimize(scheme, channel, 3, max_outage=1e-4, max_mean_attempts=1.1)
    again = harq.evaluate(design.combining, channel, design.rho)
    assert again.outage <= 1e-4
    assert again.mean_attempts <= 1.1
    assert max(again.outage / 1e-4, (again.mean_attempts - 1) / 0.1) > 0.999


@pytest.mark.parametrize("scheme", EXACT)
def test_a_constraint_that_is_met_changes_nothing(scheme):
    free = harq.optimize(scheme, harq.Channel(10), 3)
    limits = {"max_outage": free.outage * 1.001, "max_mean_attempts": free.mean_attempts + 1e-3}
    assert list(harq.optimize(scheme, harq.Channel(10), 3, **limits).rho) == list(free.rho)


@pytest.mark.parametrize(
    ("snr_db", "m", "size"), [(-20, 0.5, 1), (-20, 0.5, 2), (50, 50, 4), (10, 1, 8)]
)
@pytest.mark.parametrize("scheme", ["vr-i", "fr-chase", "fr-ir", "vr-ir"])
def test_the_tightest_cap_is_met(scheme, snr_db, m, size):
    design = harq.optimize(scheme, harq.Channel(snr_db, m), size, max_outage=1e-9)
    assert design.outage + design.failure_error[-1] <= 1e-9
    assert design.throughput > 0


def test_fixed_rate_type_i_under_a_cap_has_a_closed_form():
    design = harq.optimize("fr-i", harq.Channel(10), 3, max_outage=1e-6)
    assert design.rate[0] == approx(np.log2(1 - 10 * np.log(1 - 1e-2)), rel=1e-9)


def test_proposition_1_does_not_hold_under_a_cap():
    fixed, free = (harq.optimize(s, harq.Channel(10), 4, max_outage=1e-4) for s in ("fr-i", "vr-i"))
    assert free.throughput > 1.1 * fixed.throughput
    assert np.all(np.diff(free.rho) > 0)


def test_the_exact_optimum_beats_the_program_at_the_programs_own_delay():
    channel = harq.Channel(30)
    program, free = (harq.optimize(scheme, channel, 8) for scheme in ("vr-ir-dp", "vr-ir"))
    prompt = harq.optimize("vr-ir", channel, 8, max_mean_attempts=program.mean_attempts)
    assert free.mean_attempts == approx(4.9, abs=0.05)
    assert prompt.mean_attempts <= program.mean_attempts
    assert program.throughput < prompt.throughput < free.throughput


@pytest.mark.parametrize(
    ("scheme", "limits", "message"),
    [
        ("vr-ir", {"max_outage": 0}, "max_outage = 0 .* 1e-09 to 1"),
        ("vr-ir", {"max_outage": 5}, "max_outage = 5 "),
        ("vr-chase", {"max_outage": 1e-7}, "1e-06 to 1 for vr-chase"),
        ("fr-ir", {"max_mean_attempts": 1}, "max_mean_attempts = 1 .* can always fail"),
        ("vr-ir-dp", {"max_outage": 0.01}, "takes no constraint"),
        ("vr-ir-dp", {"max_mean_attempts": 2}, "takes no constraint"),
        ("vr-ir", {"granularity": 12}, "needs packet_bits"),
        ("vr-ir", {"packet_bits": 100.5}, "packet_bits = 100.5 .* whole number"),
        ("vr-ir", {"packet_bits": 100, "granularity": 0}, "granularity = 0"),
    ],
)
def test_an_impossible_request_is_refused_with_its_reason(scheme, limits, message):
    with pytest.raises(ValueError, match=message):
        harq.optimize(scheme, harq.Channel(10), 3, **limits)


def test_a_cap_below_what_can_be_resolved_is_refused(monkeypatch):
    monkeypatch.setattr(failure, "QAM_ERROR", 0.01)
    with pytest.raises(ValueError, match="1e-06 cannot be honoured"):
        harq.optimize("fr-ir", harq.Channel(10, 1, 0, "64qam"), 3, max_outage=1e-6)
