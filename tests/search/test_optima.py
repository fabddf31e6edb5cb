import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, special

import harq
from harq.failure.exact import ExactModel
from harq.link.protocol import Protocol
from harq.parameters.schemes import SCHEMES
from harq.search import orderings
from harq.search.dynamic_program import program_lengths
from harq.search.lengths import SEARCHES
from harq.search.local import Climb
from harq.search.problem import Candidate, Problem
from tests.reference import each_row
from tests.scans.optima import shortfall
from tests.scans.orderings import inversions
from tests.strategies import paper_channels


def eta(scheme, channel, size):
    return harq.optimize(scheme, channel, size).throughput


@each_row("optima")
def test_the_optimum_matches_or_beats_a_heavy_multi_start(row, channel):
    design = harq.optimize(row["scheme"], channel, row["K"])
    tolerance = 1e-4 if row["scheme"] == "vr-chase" and row["K"] > 5 else 1e-6
    assert design.throughput >= row["throughput"] * (1 - tolerance)
    assert design.throughput == harq.evaluate(design.combining, channel, design.rho).throughput
    assert row["scheme"].startswith("vr") or len(set(design.rho)) == 1


@pytest.mark.parametrize(
    ("scheme", "channel", "size", "limits"),
    [
        ("fr-ir", harq.Channel(47, 41), 13, {}),
        ("vr-ir", harq.Channel(37, 3.3), 11, {}),
        ("vr-chase", harq.Channel(14, 0.8), 4, {}),
        ("vr-chase", harq.Channel(21, 0.5, 1, "16qam"), 3, {}),
        ("vr-i", harq.Channel(3, 0.6), 5, {"max_outage": 1e-5}),
        ("vr-chase", harq.Channel(15), 3, {"max_outage": 1e-4}),
        ("vr-ir", harq.Channel(48.2, 0.94), 15, {"max_mean_attempts": 3.13}),
        ("fr-ir", harq.Channel(35, 1, 0, "qpsk"), 3, {}),
        ("fr-ir", harq.Channel(10.000001, 1, 0, "64qam"), 8, {}),
        ("vr-ir", harq.Channel(25, 1, 0, "16qam"), 3, {"max_outage": 1e-4}),
    ],
)
def test_random_starts_find_nothing_better(scheme, channel, size, limits):
    assert shortfall(scheme, channel, size, limits, 6, np.random.default_rng(0))[0] < 1e-6


@pytest.mark.parametrize("snr_db", [-20, 10, 50])
@pytest.mark.parametrize(
    ("scheme", "size"), [("fr-i", 32), ("vr-i", 5), ("vr-ir", 1), ("vr-chase", 1)]
)
def test_the_best_rate_without_combining_is_lamberts_w(scheme, size, snr_db):
    snr = 10 ** (snr_db / 10)
    rate = special.lambertw(snr).real / np.log(2)
    design = harq.optimize(scheme, harq.Channel(snr_db), size)
    assert design.rate == approx(np.full(size, rate), rel=1e-5)
    assert design.throughput == approx(rate * np.exp(-(2**rate - 1) / snr), rel=1e-10)


@settings(max_examples=20)
@given(paper_channels, st.sampled_from([1, 2, 3, 7, 12]), st.floats(0, 2))
def test_optima_are_ordered_by_scheme_k_and_snr(channel, size, gain_db):
    assert [what for what, by in inversions(channel, size, gain_db) if by > 1e-7] == []


@pytest.mark.parametrize("m", [0.5, 50])
@pytest.mark.parametrize("snr_db", [-20, 50])
def test_the_corners_of_the_range_are_solved_at_the_largest_k(m, snr_db):
    channel = harq.Channel(snr_db, m)
    fixed, program, best = (eta(scheme, channel, 32) for scheme in ("fr-ir", "vr-ir-dp", "vr-ir"))
    assert 0 < min(fixed, program) <= max(fixed, program) < best < channel.capacity


def forget_searches():
    orderings._search.cache_clear()
    orderings._beam.cache_clear()


def test_a_result_does_not_depend_on_what_was_computed_before():
    channel = harq.Channel(12, 1.5)
    forget_searches()
    alone = harq.optimize("vr-chase", channel, 4).rho
    forget_searches()
    for size in (2, 5):
        harq.optimize("vr-chase", channel, size)
    assert list(harq.optimize("vr-chase", channel, 4).rho) == list(alone)


def test_a_probability_that_errs_below_zero_is_no_gain():
    channel = harq.Channel(10, 1)
    problem = Problem(ExactModel("chase", channel), Protocol(), 2)
    rho, jacobian = np.array([0.4, 0.3]), np.array([[-1, 0], [-1e-6, -1e-6]])
    noisy = Candidate(problem, rho, np.array([0.2, -1e-7]), jacobian)
    clean = Candidate(problem, rho, np.array([0.2, 0]), jacobian * [[1], [0]])
    assert noisy.value == clean.value == pytest.approx(-np.log(0.4 + 0.2 * 0.3), rel=1e-14)
    assert list(noisy.gradient) == list(clean.gradient)


@pytest.fixture
def climbs(monkeypatch):
    """Every climb of a fresh search over orderings, with those that finish it."""
    made, begin, advance = [], Climb.start, Climb.advanced

    def recorded(*arguments, **options):
        made.append(begin(*arguments, **options))
        return made[-1]

    def followed(path, trial):
        made[made.index(path)] = later = advance(path, trial)
        return later

    monkeypatch.setattr(Climb, "start", recorded)
    monkeypatch.setattr(Climb, "advanced", followed)
    forget_searches()
    return made


def test_attempts_that_hardly_matter_cost_neither_throughput_nor_a_search(climbs):
    few, many = (eta("vr-chase", harq.Channel(30, 2), size) for size in (9, 16))
    assert many >= few
    assert (
        sum(len(path.step.trial) == 16 for path in climbs) <= 2 * 3
    )  # the finalists, coarse and fine


@pytest.mark.parametrize(
    ("channel", "rival"),
    [
        (harq.Channel(17.2, 6.3, 0, "64qam"), [1.11, 0.3222, 0.579]),
        (harq.Channel(26.6, 1, 0, "256qam"), [1.109, 0.7366, 0.8974]),
        (harq.Channel(5.7, 4.59, 1, "qpsk"), [1.109, 0.461, 0.745]),
        (harq.Channel(13.5, 1, 0, "256qam"), [1.09, 0.7285, 0.359, 0.5693, 0.8341]),
    ],
)
def test_a_chase_retransmission_may_hold_less_than_the_packet(channel, rival):
    # The rivals are from a plain multi-start, in normalised lengths.
    known = harq.evaluate("chase", channel, np.array(rival) / channel.capacity)
    assert eta("vr-chase", channel, len(rival)) >= known.throughput


@pytest.mark.parametrize(
    ("channel", "rival"),
    [
        (harq.Channel(10.2, 3.52, 8.7, "qpsk"), [5012, 5012, 23, 31, 45, 75, 155, 509]),
        (harq.Channel(12.6, 0.5, 0, "qpsk"), [10763, 10057]),  # beyond a cusp
        (harq.Channel(45, 20, 0, "qpsk"), [10001, 10, 100]),  # saturated to the last digit
    ],
)
def test_the_surplus_suits_a_narrow_saturated_law(channel, rival):
    # In units of 1e-4 of the symbols that hold one packet.
    known = harq.evaluate("ir", channel, np.array(rival) / 2e4)
    assert eta("vr-ir", channel, len(rival)) >= known.throughput


@pytest.mark.parametrize(
    ("channel", "rival"),
    [
        (harq.Channel(8.8, 0.5, 0, "bpsk"), [1.035, 0.417, 0.591, 0.535]),
        (harq.Channel(25.3, 0.5, 0, "qpsk"), [1.00086, 0.067, 0.225, 0.339, 0.371, 0.338]),
        (harq.Channel(36.6, 0.75, 0, "256qam"), [1.0013, 0.035, 0.102, 0.17, 0.252, 0.444]),
        (harq.Channel(39.9, 0.75, 0, "bpsk"), [1.000014, 0.039, 0.26]),
    ],
)
def test_the_retransmissions_hold_the_packet_from_the_best_attempt_on(channel, rival):
    # In packets' worth. Each rival beats the optimum on the other side of a cusp.
    known = harq.evaluate("ir", channel, np.array(rival) / channel.alphabet.bits)
    assert eta("vr-ir", channel, len(rival)) >= known.throughput


def test_an_optimum_on_a_cusp_is_reached_without_zigzags(climbs):
    design = harq.optimize("vr-ir", harq.Channel(28, 1, 0, "qpsk"), 8)
    assert 2 * design.rho[1:].sum() == pytest.approx(1, abs=1e-5)
    assert climbs[-1].steps <= 15  # crossing it back and forth takes 30


def test_a_chase_optimum_just_below_the_cliff_is_found():
    channel = harq.Channel(33.3, 3.54, 1, "64qam")
    known = harq.evaluate("chase", channel, np.array([1.00065, 0.9972, 1.001]) / 6)
    assert eta("vr-chase", channel, 3) >= known.throughput


def test_an_ordering_dropped_from_a_far_start_is_tried_from_a_near_one():
    channel, rival = harq.Channel(4.2, 0.5), np.array([0.744, 0.589, 0.459, 0.371, 0.522, 0.659])
    known = harq.evaluate("chase", channel, rival / channel.capacity)
    assert eta("vr-chase", channel, 6) >= known.throughput


def test_orderings_are_ranked_rightly_where_coarse_errors_exceed_their_difference():
    # Those errors are 2e-4 here, and swapping the fourth and fifth attempts costs 2e-6.
    channel = harq.Channel(-11.9, 0.73, 18)
    rival = np.array([0.6788, 0.2141, 0.1387, 0.0874, 0.0993, 0.11, 0.124, 0.1557, 0.2381])
    known = harq.evaluate("chase", channel, rival / channel.capacity)
    assert eta("vr-chase", channel, 9) == pytest.approx(known.throughput, rel=1e-7)


def test_starts_that_never_decode_are_not_climbed(climbs):
    harq.optimize("vr-chase", harq.Channel(30, 50), 6)
    assert min(path.best.delivered for path in climbs if path.done) > 0.5
    assert min(path.best.delivered for path in climbs) > orderings.LEAST_START


def test_the_program_maximises_proposition_2s_throughput():
    channel = harq.Channel(10)

    def loss(rho):
        f = harq.proposition2_failure(channel, rho)
        return -(1 - f[-1]) / (rho @ np.append(1, f[:-1]))

    best = optimize.differential_evolution(loss, [(0.01, 1)] * 3, rng=0, tol=1e-10)
    assert harq.optimize("vr-ir-dp", channel, 3).rho == approx(best.x, rel=1e-4)


def test_only_the_program_without_root_k_gives_the_papers_results():
    channel = harq.Channel(30)
    program, fixed = (harq.optimize(scheme, channel, 8) for scheme in ("vr-ir-dp", "fr-ir"))
    printed = harq.evaluate("ir", channel, program_lengths(channel, 8, root_k=True))
    assert program.throughput == approx(8.66, abs=0.005)
    assert fixed.mean_attempts / program.mean_attempts == approx(2, abs=0.05)
    assert printed.throughput < fixed.throughput < program.throughput


def test_the_program_loses_to_fixed_rate_at_low_snr():
    assert eta("vr-ir-dp", harq.Channel(0), 4) == approx(0.573, abs=0.0005)
    assert eta("fr-ir", harq.Channel(0), 4) == approx(0.609, abs=0.0005)


def test_every_scheme_names_a_search_and_a_baseline():
    assert {scheme.search for scheme in SCHEMES.values()} == {*SEARCHES, "adaptive"}
    assert {scheme.baseline for scheme in SCHEMES.values()} < set(SCHEMES)


@pytest.mark.parametrize(
    ("scheme", "size", "message"),
    [
        ("vr-chace", 2, "'vr-chace' .*did you mean 'vr-chase'.* fr-i, vr-i"),
        ("vr-ir", 0, "K = 0 .* 1 to 32"),
        ("vr-ir", 2.5, "K = 2.5 .* whole number"),
        ("vr-ir", True, "K = True"),
        ("vr-chase", 17, "K = 17 .* 1 to 16 for vr-chase"),
    ],
)
def test_a_bad_request_is_refused(scheme, size, message):
    with pytest.raises(ValueError, match=message):
        harq.optimize(scheme, harq.Channel(10), size)


def test_a_weak_line_of_sight_changes_little_even_after_many_attempts():
    faint, none = (harq.optimize("fr-chase", harq.Channel(-20, 50, k), 32) for k in (0.01, 0))
    assert faint.rho == approx(none.rho, rel=1e-3)
