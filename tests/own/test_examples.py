"""The two models that are shipped as examples."""

import re
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import harq
from harq.study.config import load_config
from tests.scans.block_errors import EXAMPLES, decoded, rule
from tests.scans.examples import (
    block_errors,
    curve_without_floor,
    sampled_block_errors,
    sampled_short_packets,
    short_packets,
)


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


@pytest.mark.parametrize(
    ("rho", "snr_db", "packet_bits", "m"),
    [([0.56, 1.12, 13.2], 10, 256, 1), ([1.2, 6.3, 650], 10, 32, 1), ([0.095, 0.11], 17, 8448, 50)],
)
def test_short_packets_are_right_for_rare_failures(rho, snr_db, packet_bits, m):
    outage = short_packets(np.array(rho), snr_db, packet_bits, m)[-1]
    assert outage < 2e-5
    assert outage == approx(sampled_short_packets(rho, snr_db, packet_bits, m), rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("rho", "snr_db", "antennas"),
    [([1.06, 4.1, 220], 10, 1), ([0.16518424, 0.06448976, 0.07614636, 0.02201497], 20.8, 8)],
)
def test_block_errors_are_right_for_rare_failures(rho, snr_db, antennas, tmp_path):
    """In the second case the symbols saturate, and together just reach the end of the curve."""
    link = np.array(rho), snr_db, curve_without_floor(tmp_path / "a.csv"), 0.5, "16qam", antennas
    assert (outage := block_errors(*link)[-1]) < 1e-6
    assert outage == approx(sampled_block_errors(*link), rel=0.01, abs=0)


def curve(header="snr_db,bler", row="{0},{1}", mark=".", step=1):
    points = [(-0.5, 1), (0.25, 0.5), (1.0, 0.015), (2.5, 0)][::step]
    rows = (row.format(snr, bler, 100 * bler).replace(".", mark) for snr, bler in points)
    return "\n".join([header, *rows, ""])


def on_curve(text, tmp_path, encoding="utf-8"):
    (tmp_path / "curve.txt").write_text(text, encoding=encoding)
    return block_errors(np.array([1.0, 0.4]), 3, tmp_path / "curve.txt", 1, "qpsk")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        curve(step=-1),
        curve("BLER;SNR_dB", "{1};{0};", ","),
        curve("", "{0} {1}"),
        curve("", "{1}\t{0}", step=-1),
        curve("", "{0}   {1}", ","),
        curve("# SNR (dB) BLER", "{0:.18e} {1:.18e}"),
        curve("% Es/N0 [dB], BER, FER", "{0}, 0.001, {1}"),
        curve('"snr","bler"', '"{0}","{1}"', ","),
        curve(",snr_db,bler,note", "7,{0},{1},ok"),
        curve("BLER vs SNR, 1000 bits, MCS 7\n\nSNR|BLER (%)\ndB|-", "{0}|{2}"),
        curve(row="{0} dB,{2}%") + "\n# end\n,\n",
    ],
)
def test_a_curve_is_read_as_people_save_it(text, encoding, tmp_path):
    assert on_curve(text, tmp_path, encoding) == approx(on_curve(curve(), tmp_path), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (curve("EbN0,BLER"), "Es/N0"),
        (curve("snr_db,ber"), "one column bler"),
        (curve("", "{0},{1},5"), "one column snr_db"),
        (curve(row="{0},{2}"), "from 0 to 1"),
        ("1,0.1\n2,0.9\n", "fall as the SNR rises"),
        (curve() + "3,n/a\n", "line 6"),
        (curve("snr_db,bler\n#DIV/0!,1"), "line 2"),
        ("", "no rows"),
    ],
)
def test_a_curve_that_is_unclear_is_refused(text, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        on_curve(text, tmp_path)
