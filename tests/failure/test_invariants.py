import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import harq
from tests.strategies import lengths, link_channels, paper_channels

channels = paper_channels | link_channels
combinings = st.sampled_from(["i", "chase", "ir"])


def evaluate(combining, channel, normalised):
    return harq.evaluate(combining, channel, np.array(normalised) / channel.capacity)


def at_most(first, second):
    return np.all(first.failure <= second.failure + first.failure_error + second.failure_error)


@given(combinings, channels, lengths)
def test_failure_is_a_probability_that_never_rises(combining, channel, rho):
    design = evaluate(combining, channel, rho)
    assert np.all(np.diff([1, *design.failure, 0]) <= 0)
    assert 0 <= design.throughput <= channel.capacity * (1 + 1e-9)
    assert design.accurate


@given(channels, lengths)
def test_ir_fails_least_and_type_i_most(channel, rho):
    ir, chase, type_i = (evaluate(name, channel, rho) for name in ("ir", "chase", "i"))
    assert at_most(ir, chase)
    assert at_most(chase, type_i)


@given(combinings, channels, lengths, st.randoms(use_true_random=False))
def test_the_outage_does_not_depend_on_the_order(combining, channel, rho, random):
    one, other = (evaluate(combining, channel, r) for r in (rho, random.sample(rho, len(rho))))
    assert abs(one.outage - other.outage) <= one.failure_error[-1] + other.failure_error[-1]


@given(combinings, channels, lengths, st.floats(1, 2), st.integers(0, 4))
def test_a_longer_attempt_never_fails_more(combining, channel, rho, factor, which):
    longer = [length * factor ** (k == which % len(rho)) for k, length in enumerate(rho)]
    assert at_most(evaluate(combining, channel, longer), evaluate(combining, channel, rho))


@given(combinings, paper_channels, lengths, st.floats(0, 3))
def test_a_higher_snr_never_fails_more(combining, channel, rho, gain):
    design = evaluate(combining, channel, rho)
    better = harq.Channel(min(channel.snr_db + gain, 50), channel.m)
    assert at_most(harq.evaluate(combining, better, design.rho), design)
