"""Models whose failures fall in steps: users' tables, and logs in coarse steps."""

import numpy as np
import pytest
from pytest import approx

import harq
from tests.scans.steps import Log, Table, shortfall

LOG = np.round(10 * np.log10(np.random.default_rng(0).exponential(size=20_000)))
FAULTY = harq.Feedback(missed_nack=0.003, missed_ack=0.1)


@pytest.mark.parametrize(
    ("seed", "steps", "rule", "feedback", "options"),
    [
        (4, 12, "sum", harq.Feedback(), {}),
        (6, 12, "sum", harq.Feedback(), {"packet_bits": 8, "max_symbols": 6}),
        (0, 6, "each", harq.Feedback(), {"max_outage": 0.01}),
        (2, 6, "diverse", FAULTY, {"max_mean_attempts": 1.6}),
    ],
)
def test_a_table_has_the_optimum_of_brute_force(seed, steps, rule, feedback, options):
    table = Table.random(np.random.default_rng(seed), steps, rule)
    assert abs(shortfall(table, 3, False, feedback, options)[0]) < 1e-5


def test_on_a_log_an_attempt_may_end_past_its_edge():
    log = Log.random(np.random.default_rng(11), 6, "sum")
    assert abs(shortfall(log, 3, False, harq.Feedback(), {})[0]) < 1e-5


def table(rho):
    return np.select([np.cumsum(rho) >= x for x in (7 / 3, 4 / 3, 1 / 0.9)], [1e-3, 0.1, 0.4], 1.0)


def test_a_table_uses_no_more_attempts_than_it_has_steps():
    assert np.count_nonzero(harq.optimize("vr-ir", table, 4, first_rate=0.85).rho) == 3


def test_an_edge_at_a_whole_number_of_symbols_needs_no_further_symbol():
    def by_symbols(rho):
        return np.select([np.cumsum(rho) >= n / 96 for n in (39, 20)], [0.01, 0.5], 1.0)

    assert harq.optimize("vr-ir", by_symbols, 2, packet_bits=96).symbols[0] == 20


@pytest.mark.parametrize("cap", [None, 0.01])
@pytest.mark.parametrize(
    ("scheme", "link", "size"),
    [
        ("vr-ir", harq.Channel(10, fading=LOG), 2),
        ("vr-i", harq.Channel(5, modulation="16qam", fading=LOG), 2),
        ("fr-ir", harq.Channel(15, fading=LOG), 3),
        ("vr-ir", table, 2),
    ],
)
def test_six_digits_of_the_lengths_or_the_rates_stay_on_their_steps(scheme, link, size, cap):
    design = harq.optimize(scheme, link, size, max_outage=cap)
    for name in ("rho", "rate"):
        written = [float(f"{x:.6g}") for x in getattr(design, name)]
        again = harq.evaluate(design.combining, link, **{name: written})
        assert again.throughput == approx(design.throughput, rel=1e-5)
        assert again.failure == approx(design.failure, rel=1e-5)
