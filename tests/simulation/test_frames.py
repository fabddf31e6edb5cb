from collections import defaultdict

import pytest
from pytest import approx

import harq


def test_the_schedule_is_that_of_the_papers_figure_1():
    trial = harq.simulate_frames("ir", harq.Channel(-20), [1, 0.6, 0.55], frame_length=6, frames=3)
    assert [(run.frame, run.packet, run.packets, run.attempt) for run in trial.schedule] == [
        *[(1, 1, 6, 1)],
        *[(2, 1, 6, 2), (2, 7, 2, 1)],
        *[(3, 1, 6, 3), (3, 7, 2, 2), (3, 9, 1, 1)],
    ]
    assert trial.lost_space == approx((0 + 0.4 + 0.5) / 18)
    assert trial.throughput == 0


def test_retransmissions_that_do_not_fit_wait_and_none_is_lost():
    rho = [0.2, 0.5, 0, 0.9]
    trial = harq.simulate_frames("chase", harq.Channel(3), rho, frame_length=2, frames=100)
    history, ends = defaultdict(list), defaultdict(float)
    for run in trial.schedule:
        assert run.start == approx(ends[run.frame])
        ends[run.frame] += run.packets * rho[run.attempt - 1]
        for packet in range(run.packet, run.packet + run.packets):
            history[packet].append(run)
    assert max(ends.values()) <= 2 + 1e-9
    for runs in history.values():
        assert [run.attempt for run in runs] == list(range(1, len(runs) + 1))
        assert len({run.frame for run in runs}) == len(runs)
        assert runs[-1].decoded or runs[-1].attempt == 4 or runs[-1].frame > 90


@pytest.mark.parametrize("combining", ["i", "chase", "ir"])
def test_frames_lose_only_their_empty_space(combining):
    channel, rho = harq.Channel(10), [0.3, 0.17, 0.4]
    ideal = harq.evaluate(combining, channel, rho).throughput
    short, long = (harq.simulate_frames(combining, channel, rho, frame_length=n) for n in (1, 100))
    assert long.lost_space < 0.003 < 0.05 < short.lost_space
    for trial in short, long:
        low, high = trial.throughput_interval
        assert abs(trial.throughput - ideal * (1 - trial.lost_space)) < high - low < 0.06 * ideal


def test_a_frame_must_hold_the_longest_attempt():
    with pytest.raises(ValueError, match=r"frame_length = 0.3 .* at least 0.4"):
        harq.simulate_frames("ir", harq.Channel(10), [0.2, 0.4], frame_length=0.3)
