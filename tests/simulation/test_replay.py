import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy import signal

import harq

CORRELATION = 0.95
DESIGN = harq.evaluate("ir", harq.Channel(10, correlation=CORRELATION), [0.25, 0.1, 0.15])


def rayleigh_log(count, seed=0, r=CORRELATION):
    noise = np.random.default_rng(seed).standard_normal((2, count + 500))
    gain = signal.lfilter([np.sqrt(1 - r**2)], [1, -r], noise)[:, 500:]
    return 10 + 10 * np.log10((gain**2).mean(axis=0))


def test_intervals_cover_although_the_samples_are_dependent():
    replays = [harq.replay(DESIGN, rayleigh_log(6000, seed)) for seed in range(200)]
    for name in "throughput", "outage", "mean_attempts":
        low, high = np.transpose([getattr(found, f"{name}_interval") for found in replays])
        exact = getattr(DESIGN, name)
        assert 0.9 <= np.mean((low <= exact) & (exact <= high)) <= 0.995, name


def test_spacing_takes_every_nth_sample_as_an_attempt():
    found = harq.replay(DESIGN, rayleigh_log(400_000, r=CORRELATION ** (1 / 4)), spacing=4)
    assert found.failure == approx(DESIGN.failure, rel=0.05)


def test_any_kind_of_column_gives_the_same_result():
    log = rayleigh_log(500)
    log[7] = np.nan
    columns = [list(log), pd.Series(log, index=range(500, 0, -1)), pd.Series(log, dtype="Float64")]
    columns += [pd.DataFrame({"snr": log}), xr.DataArray(log), np.ma.masked_invalid(log)]
    assert all(harq.replay(DESIGN, column) == harq.replay(DESIGN, log) for column in columns)


def test_gaps_are_counted_and_never_played():
    log = np.full(100, 30.0)
    log[[10, 30, 50, 70]] = np.nan, -np.inf, 2147483647, -999
    found = harq.replay(DESIGN, log)
    assert (found.samples, found.gaps, found.skipped, found.packets) == (100, 4, 12, 86)
    assert (found.outage, found.throughput) == (0, approx(4))
    assert found.outage_interval[1] > 3 / 86


def test_a_policy_and_faulty_feedback_are_played():
    adaptive = harq.optimize("ar-ir", harq.Channel(10), 2, feedback_bits=2)
    faulty = harq.evaluate(
        "chase", harq.Channel(10), [0.3, 0.2], feedback=harq.Feedback(missed_nack=0.2)
    )
    for design in adaptive, faulty:
        low, high = harq.replay(
            design, rayleigh_log(100_000, r=0), confidence=0.999
        ).outage_interval
        assert low < design.outage < high


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ([np.nan] * 99, "99 of them gaps"),
        (["n/a"] * 99, "numbers in dB"),
        (np.ones((9, 9)), "shape"),
        (np.ones(99) > 0, "true and false"),
    ],
)
def test_a_log_that_cannot_be_played_is_refused(log, message):
    with pytest.raises(ValueError, match=message):
        harq.replay(DESIGN, log)


def test_the_valid_range_may_be_open_at_one_end():
    log = np.append(np.full(99, 10.0), [-20, 120, np.inf])
    assert harq.replay(DESIGN, log, valid_db=(-10, np.inf)).gaps == 2
