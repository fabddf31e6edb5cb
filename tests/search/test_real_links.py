import itertools
import pickle

import numpy as np
import pytest
from pytest import approx

import harq
from tests.reference import arguments, each_link

CHANNEL = harq.Channel(12)


@each_link("real-optima")
def test_optima_match_or_beat_an_independent_search(row, link):
    design = harq.optimize(row["scheme"], K=row["K"], **link, **row["limits"])
    assert design.throughput >= row["throughput"] * (1 - 2e-5)
    again = harq.evaluate("ir", rho=design.rho, **link)
    assert again.throughput == approx(design.throughput, rel=1e-5)
    assert again.outage <= row["limits"].get("max_outage", 1)
    assert again.failure[0] <= row["limits"].get("max_first_failure", 1)
    assert again.rate[0] == approx(row["limits"].get("first_rate", again.rate[0]))


LIMITS = [
    {"max_outage": 0.02, "max_symbols": 14},
    {"max_first_failure": 0.3, "max_outage": 0.03, "max_mean_attempts": 1.4},
    {"first_rate": 3, "max_outage": 0.03, "max_symbols": 20},
    {},
]


@pytest.mark.parametrize("limits", LIMITS, ids=lambda limits: "+".join(limits))
@pytest.mark.parametrize("scheme", ["fr-i", "vr-i", "fr-chase", "vr-chase", "fr-ir", "vr-ir"])
def test_whole_symbols_under_limits_equal_an_exhaustive_search(scheme, limits):
    faults = {"missed_nack": 0.01, "missed_ack": 0.03, "control_symbols": 1}
    link = arguments({"snr_db": 12, "m": 2, "packet_bits": 32} | faults)
    lengths, best = range(0, limits.get("max_symbols", 24) + 1, 2), 0
    for symbols in itertools.product(lengths[1:], lengths):
        if (scheme[0] == "f" and symbols[0] != symbols[1]) or (
            "first_rate" in limits and symbols[0] != 12
        ):
            continue
        rival = harq.evaluate(scheme[3:], symbols=symbols, **link)
        values = {"max_first_failure": rival.failure[0], "max_outage": rival.outage}
        values["max_mean_attempts"] = rival.mean_attempts
        if all(value <= limits.get(name, np.inf) for name, value in values.items()):
            best = max(best, rival.throughput)
    try:
        found = harq.optimize(scheme, K=2, granularity=2, **link, **limits).throughput
    except harq.InfeasibleError:
        found = 0
    assert found == approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"first_rate": 4, "max_first_failure": 0.1}, "max_first_failure"),
        ({"packet_bits": 100, "max_symbols": 20, "max_outage": 1e-4}, "max_outage"),
        ({"packet_bits": 100, "max_symbols": 20, "first_rate": 2}, "max_symbols"),
        (
            {"first_rate": 4, "max_outage": 1e-4, "feedback": harq.Feedback(missed_nack=1e-3)},
            "max_outage",
        ),
        (
            {"max_mean_attempts": 1.01, "first_rate": 4, "max_outage": 0.1},
            "max_mean_attempts",
        ),
    ],
)
def test_a_limit_that_cannot_be_met_is_named(limits, named):
    with pytest.raises(harq.InfeasibleError, match=f"{named} = .* cannot be met") as caught:
        harq.optimize("vr-ir", CHANNEL, 3, **limits)
    assert named in pickle.loads(pickle.dumps(caught.value)).limits


def test_costly_signalling_leaves_attempts_empty_so_a_larger_k_is_never_worse():
    link = arguments({"snr_db": 12, "packet_bits": 200, "control_symbols": 300, "missed_ack": 0.3})
    designs = [harq.optimize("vr-ir", K=size, **link) for size in (1, 2, 4)]
    assert np.all(np.diff([design.throughput for design in designs]) >= -1e-9)
    assert designs[-1].symbols[-1] == 0


@pytest.mark.parametrize(
    ("flat", "limits"),
    [
        ({"snr_db": 26.7, "m": 0.5, "rice_k": 5.5, "missed_ack": 0.05}, {}),
        ({"snr_db": 11, "rice_k": 5, "correlation": 0.75}, {"max_first_failure": 0.3}),
    ],
)
def test_type_i_retransmits_only_where_that_beats_a_new_packet(flat, limits):
    one, three = (harq.optimize("vr-i", K=size, **arguments(flat), **limits) for size in (1, 3))
    assert three.throughput >= one.throughput * (1 - 1e-9)


def test_the_design_for_the_link_keeps_a_cap_that_the_papers_design_misses():
    link = arguments({"snr_db": 15, "correlation": 0.8, "missed_nack": 1e-3})
    paper = harq.optimize("vr-ir", harq.Channel(15), 4, max_outage=2e-3)
    own = harq.optimize("vr-ir", K=4, max_outage="0.2%", **link)
    missed, kept = (harq.simulate("ir", rho=design.rho, **link) for design in (paper, own))
    assert missed.outage_interval[0] > 4 * 2e-3
    assert kept.outage_interval[0] < own.outage <= 2e-3 < kept.outage_interval[1]


def test_one_attempt_on_average_is_met_if_no_nack_arrives():
    deaf = harq.Feedback(missed_nack=1)
    design = harq.optimize("vr-ir", CHANNEL, 3, feedback=deaf, max_mean_attempts=1)
    assert design.mean_attempts == 1
    assert design.throughput == pytest.approx(harq.optimize("vr-ir", CHANNEL, 1).throughput)


@pytest.mark.parametrize(("snr_db", "modulation"), [(15, "64qam"), (12.6, "16qam")])
def test_a_climb_does_not_leap_over_the_optimum_above_a_cliff(snr_db, modulation):
    """The design for worse feedback keeps the cap with better feedback too, and so is a floor."""
    channel = harq.Channel(snr_db, modulation=modulation)
    better, worse = (
        harq.optimize("vr-ir", channel, 4, max_outage=1e-3, feedback=harq.Feedback(missed_nack=a))
        for a in (1e-5, 3e-4)
    )
    assert better.throughput > worse.throughput
