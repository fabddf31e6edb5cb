"""Every search follows the model behind the door, and nothing else."""

import numpy as np
import pytest
from pytest import approx

import harq
from harq.api import optimization
from harq.failure.door import model_for
from harq.failure.model import Precision
from harq.link.link import Link
from harq.parameters.schemes import SCHEMES


@pytest.mark.parametrize("worse_db", [6, 25])
@pytest.mark.parametrize(
    ("modulation", "limits"), [("gaussian", {}), ("16qam", {"max_outage": 0.01})]
)
@pytest.mark.parametrize("scheme", [name for name in SCHEMES if SCHEMES[name].exact])
def test_a_model_that_is_worse_than_its_channel_gets_its_own_optimum(
    scheme, modulation, limits, worse_db, monkeypatch
):
    good, bad = (harq.Channel(snr_db, modulation=modulation) for snr_db in (20, 20 - worse_db))
    size = 2 if limits else 3
    expected = harq.optimize(scheme, bad, size, **limits)
    monkeypatch.setattr(optimization, "model_for", lambda kind, _: model_for(kind, Link(bad)))
    found = harq.optimize(scheme, good, size, **limits)
    assert found.throughput == approx(expected.throughput, rel=1e-9)
    assert harq.evaluate(found.combining, bad, found).throughput == approx(found.throughput)


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if SCHEMES[name].takes_own_model])
def test_a_function_that_hides_a_channel_gets_that_channels_optimum(scheme):
    channel = harq.Channel(-5 if "ir" in scheme else 14)

    def hidden(rho, combining):
        found = model_for(combining, Link(channel))(rho, Precision(1e-7, slopes=False))[0]
        return np.minimum.accumulate(np.clip(found, 0, 1))

    expected = harq.optimize(scheme, channel, 2).throughput
    assert harq.optimize(scheme, hidden, 2).throughput == approx(expected, rel=1e-6)


def test_a_subclass_that_changes_the_information_is_refused_everywhere():
    class WithGap(harq.Channel):
        def information(self, snr):
            return np.log2(1 + snr / 2)

    class Labelled(harq.Channel):
        label = "cell edge"

    for call in (
        lambda channel: harq.optimize("vr-ir", channel, 2),
        lambda channel: harq.evaluate("ir", channel, [0.3]),
        lambda channel: harq.simulate("ir", channel, [0.3], packets=10),
        lambda channel: harq.simulate_frames("ir", channel, [0.3], frame_length=1, frames=2),
        lambda channel: harq.gaussian_failure(channel, [0.3]),
    ):
        with pytest.raises(ValueError, match=r"WithGap is not allowed .* overrides information"):
            call(WithGap(10))
        assert call(Labelled(10)) is not None


def test_a_design_is_played_in_place_of_lengths():
    channel, other = harq.Channel(10), harq.Channel(7, 2)
    policy = harq.optimize("ar-ir", channel, 4)
    whole = harq.optimize("vr-ir", channel, 3, packet_bits=500)
    assert policy.throughput == approx(2.65, abs=0.005)
    for design in policy, whole:
        again = harq.evaluate("ir", channel, design)
        assert (again.throughput, list(again.rho)) == (design.throughput, list(design.rho))
        there, trial = harq.evaluate("ir", other, design), harq.simulate("ir", other, design)
        assert there.throughput == approx(trial.throughput, abs=np.ptp(trial.throughput_interval))
    assert list(harq.evaluate("ir", other, whole).symbols) == list(whole.symbols)
    assert harq.evaluate("ir", other, policy=policy.policy) == harq.evaluate("ir", other, policy)
    with pytest.raises(ValueError, match=r"correlation = 0\.5 is not allowed"):
        harq.evaluate("ir", harq.Channel(10, correlation=0.5), policy)
