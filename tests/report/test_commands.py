"""The command that the page gives for a point prints that point's figures."""

import json
import shlex

import pytest
from pytest import approx

import harq
from harq.report.page.commands import commands_of
from tests.report import datasets
from tests.test_cli import invoke

DESIGNS = {
    "given": {"combining": "chase", "rate": [2, 3]},
    "for 5 dB": {"scheme": "vr-ir", "snr_db": 5, "max_outage": None},
}
MODEL = """
import numpy as np

def failure(rho, seed, label, rice_k=3):
    return np.exp(-seed * len(label) * (1 + rice_k) * np.cumsum(rho) ** 2)
"""


def printed(command):
    words = shlex.split(command, comments=True)[1:]
    return json.loads(invoke(shlex.join([*words, "--json"])).stdout)


@pytest.mark.parametrize(
    "axes",
    [
        {"m": 2, "snr_db": 10, "max_outage": 0.01, "antennas": 2, "feedback_bits": 2},
        {
            "m": 1,
            "snr_db": -3,
            "packet_bits": 600,
            "missed_nack": 0.01,
            "deadline": 2,
            "max_late": 0.9,
        },
        {"model": "my model.py:failure", "seed": 0.5, "label": "a --b $c", "rice_k": 0},
    ],
)
def test_each_command_gives_its_points_figures(axes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.py").write_text(MODEL)
    designs = {"given": DESIGNS["given"]} if "model" in axes else DESIGNS
    data = harq.sweep(designs=designs, scheme=["fr-ir", *designs], K=3, **axes)
    for command, throughput in zip(commands_of(data), data.throughput.values.flat, strict=True):
        assert printed(command)["throughput"] == approx(throughput, rel=1e-8)


def test_the_command_of_a_named_grant_plays_its_mcs_and_prbs():
    *_, command = commands_of(datasets.grants())
    assert command == (
        "harq evaluate --m 1 --snr-db 24 --antennas 2 --mcs-table 1 --payload-bytes 900 "
        "--multipath tdlc300 --combining ir --mcs 19 --prbs 17,17,17"
    )


def test_the_command_of_a_named_policy_is_its_search():
    designs = {"mine": {"combining": "ir", "scheme": "ar-ir", "snr_db": 5, "max_symbols": "inf"}}
    data = datasets.made_up(designs, scheme=["mine"], snr_db=[0], max_symbols=[9])
    (command,) = commands_of(data)
    assert command.startswith("harq optimize --scheme ar-ir --m 1 --snr-db 5 --K 3  # ")


def test_samples_given_as_a_list_have_no_command():
    data = harq.sweep(scheme="fr-i", snr_db=10, K=1, fading=[[1.0, 2.0, 5.0], "expon()"])
    assert sorted(map(bool, commands_of(data))) == [False, True]
