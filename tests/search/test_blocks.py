import itertools

import numpy as np
import pytest
from pytest import approx

import harq
from harq.parameters.schemes import SCHEMES


@pytest.mark.parametrize(
    ("scheme", "size", "bits", "most", "limits"),
    [
        ("vr-ir", 3, 20, 9, {}),
        ("vr-ir", 2, 30, 32, {"max_outage": 1e-2}),
        ("vr-ir", 3, 12, 9, {"max_outage": 1e-2, "max_mean_attempts": 1.6}),
        ("vr-ir", 3, 2, 3, {}),
        ("vr-chase", 2, 25, 13, {}),
        ("vr-i", 3, 10, 14, {"max_outage": 1e-2}),
        ("fr-ir", 8, 21, 12, {}),
        ("fr-chase", 3, 40, 40, {"max_outage": 1e-3}),
    ],
)
def test_whole_symbols_match_an_exhaustive_search(scheme, size, bits, most, limits):
    channel, counts = harq.Channel(10), range(1, most + 1)
    design = harq.optimize(scheme, channel, size, packet_bits=bits, **limits)
    lattice = (
        [[n] * size for n in counts] if "fr" in scheme else itertools.product(counts, repeat=size)
    )
    rivals = (harq.evaluate(design.combining, channel, np.array(n) / bits) for n in lattice)
    best = max(
        rival.throughput
        for rival in rivals
        if rival.outage <= limits.get("max_outage", 1)
        and rival.mean_attempts <= limits.get("max_mean_attempts", size)
    )
    assert design.throughput == approx(best, rel=1e-9)


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if not SCHEMES[name].adaptive])
def test_the_metrics_are_those_of_the_design_as_sent(scheme):
    channel = harq.Channel(15, 1, 3, "64qam")
    limits = {"max_outage": 1e-4} if SCHEMES[scheme].exact else {}
    ideal = harq.optimize(scheme, channel, 3, **limits)
    design = harq.optimize(scheme, channel, 3, packet_bits=8448, granularity=12, **limits)
    sent = harq.evaluate(design.combining, channel, design.symbols / 8448)
    assert not np.any(design.symbols % 12)
    assert (design.throughput, design.outage) == (sent.throughput, sent.outage)
    assert design.outage <= limits.get("max_outage", 1)
    assert design.rounding_loss == approx(1 - sent.throughput / ideal.throughput, abs=1e-12)
    assert abs(design.rounding_loss) < 0.01


def test_the_search_beats_rounding_up_for_many_attempts():
    channel = harq.Channel(20)
    ideal = harq.optimize("vr-ir", channel, 10, max_outage=1e-5)
    design = harq.optimize("vr-ir", channel, 10, max_outage=1e-5, packet_bits=1000, granularity=4)
    rounded = harq.evaluate("ir", channel, np.ceil(ideal.rho * 250) / 250)
    assert design.outage <= 1e-5
    assert rounded.throughput < design.throughput < ideal.throughput
