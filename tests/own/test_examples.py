"""The two models that are shipped as examples."""

import re
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import harq
from harq.link.own_model import OwnModel
from harq.study.config import load_config
from tests.scans.block_errors import EXAMPLES, decoded, rule

short_packets = OwnModel.of(f"{EXAMPLES}/short_packets.py:failure").function


@pytest.mark.parametrize("name", ["short_packets", "block_errors"])
def test_it_uses_only_public_names_and_its_configuration_is_valid(name, monkeypatch):
    source = (EXAMPLES / f"{name}.py").read_text(encoding="utf-8")
    assert set(re.findall(r"\bharq\.(\w+)", source)) <= set(harq.__all__)
    monkeypatch.chdir(EXAMPLES.parents[1])
    assert load_config([EXAMPLES / f"{name.replace('_', '-')}.yaml"]).grid.size == 12


def test_without_fading_short_packets_have_the_normal_approximation():
    model = partial(short_packets, snr_db=0, m=np.inf)  # one bit a symbol, and V = ¾·log2(e)²
    design = harq.evaluate("ir", model, symbols=[128], packet_bits=100)
    assert design.outage == approx(stats.norm.sf((28 + 3.5) / np.sqrt(96) * np.log(2)))


def test_long_packets_approach_the_ideal_code_and_short_ones_fall_behind_it():
    ideal = harq.optimize("fr-ir", harq.Channel(5), 2, max_outage=0.03).throughput
    model = partial(short_packets, snr_db=5)
    long, short = (
        harq.optimize("fr-ir", model, 2, max_outage=0.03, packet_bits=n) for n in (10**6, 32)
    )
    assert long.throughput == approx(ideal, rel=0.01)
    assert short.throughput != approx(ideal, rel=0.01)


def test_the_rule_agrees_with_the_decoder_at_the_length_of_its_curve():
    channel = harq.Channel(7, modulation="16qam")
    said = harq.evaluate("ir", rule(7, 1), [0.5]).outage
    low, high = decoded(channel, [500], 2000).outage_interval
    assert low - (high - low) / 2 < said < high + (high - low) / 2
