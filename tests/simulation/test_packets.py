import tracemalloc

import numpy as np
import pytest
from pytest import approx

import harq
from tests.reference import each_row


def inside(value, interval):
    low, high = np.transpose(interval)
    return np.all((low <= value) & (value <= high))


@each_row("failure")
def test_the_intervals_cover_the_reference(row, channel):
    trial = harq.simulate(row["combining"], channel, row["rho"], packets=100_000, confidence=0.9999)
    assert inside(np.array(row["failure"]), trial.failure_interval)


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
@pytest.mark.parametrize(
    ("channel", "rho"),
    [
        (harq.Channel(8, 2, 1.5, "64qam"), [0.35, 0, 0.2, 0.35, 0.45]),
        (harq.Channel(12, 0.5, 4), [0.25, 0.1, 0.2]),
        (harq.Channel(25, 0.5, 0, "qpsk"), [0.25, 0.25, 0.5, 0.501, 0.25]),
    ],
)
def test_simulation_and_analysis_agree(combining, channel, rho):
    design = harq.evaluate(combining, channel, rho)
    trial = harq.simulate(combining, channel, rho, packets=200_000, confidence=0.9999)
    for name in ("failure", "throughput", "outage", "mean_attempts"):
        assert inside(getattr(design, name), getattr(trial, f"{name}_interval")), name


def test_a_95_percent_interval_misses_about_one_time_in_twenty():
    channel, rho = harq.Channel(10), np.array([0.3, 0.4])
    first, second = 1 - np.exp(-(2 ** (1 / rho) - 1) / 10)
    exact = (1 - first * second) / (0.3 + 0.4 * first)
    trials = (harq.simulate("i", channel, rho, packets=2000, seed=seed) for seed in range(1000))
    assert 25 <= sum(not inside(exact, trial.throughput_interval) for trial in trials) <= 75


def test_an_interval_does_not_collapse_when_no_packet_fails():
    exact = harq.evaluate("ir", harq.Channel(30), [2, 2])
    trial = harq.simulate("ir", harq.Channel(30), [2, 2], packets=100)
    assert trial.outage == 0
    assert trial.outage_interval[1] == approx(1 - 0.025**0.01)
    assert inside(exact.throughput, trial.throughput_interval)


def test_the_seed_decides_the_result():
    one, same, other = (
        list(harq.simulate("chase", harq.Channel(10), [0.3, 0.2], packets=9999, seed=seed).failure)
        for seed in (1, 1, 2)
    )
    assert one == same != other


def test_memory_does_not_grow_with_the_packets():
    def peak(packets):
        tracemalloc.start()
        harq.simulate("ir", harq.Channel(10), [0.3, 0.2], packets=packets)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(2_000_000) < 1.5 * peak(100_000)


@pytest.mark.parametrize(
    "option", [{"packets": 0}, {"seed": -1}, {"seed": None}, {"confidence": 95}]
)
def test_bad_options_are_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        harq.simulate("ir", harq.Channel(10), [0.3], **option)
