import json
import math

import numpy as np
import pytest
from pytest import approx

import harq
from harq.study import verification
from tests.reference import arguments, each_link
from tests.test_cli import invoke

CHANNEL = harq.Channel(10)


@each_link("adaptive")
def test_throughput_matches_an_independent_dynamic_program(row, link):
    design = harq.optimize(
        "ar-ir", K=row["K"], feedback_bits=row["feedback_bits"], **link, **row["limits"]
    )
    assert row["throughput"] * (1 - 3e-4) <= design.throughput < row["throughput"] * 1.001
    assert design.outage <= row["limits"].get("max_outage", 1)
    assert max(len(set(rho)) for rho in design.policy.rho) < 2 ** float(row["feedback_bits"])


@pytest.mark.parametrize("bits", [2, math.inf])
def test_the_figures_are_those_of_the_policy_by_direct_integration(bits):
    design = harq.optimize("ar-ir", CHANNEL, 2, feedback_bits=bits)
    first, cells = design.policy.rho[0][0], 400_000
    snr = -10 * np.log((np.arange(cells) + 0.5) / cells)  # Rayleigh quantiles
    missing = 1 - first * np.log2(1 + snr)
    missing = missing[missing > 0]
    second = design.policy.lengths(1, missing)
    outage = np.sum(1 - np.exp(-(2 ** np.minimum(missing / (second + 1e-99), 99) - 1) / 10)) / cells
    assert design.outage == approx(outage, rel=1e-4)
    assert design.throughput == approx((1 - outage) / (first + second.sum() / cells), rel=3e-5)
    assert design.rho == approx([first, second.mean()], rel=1e-4)


@pytest.mark.parametrize("channel", [CHANNEL, harq.Channel(14, 2, 3, "16qam")])
def test_more_bits_and_attempts_are_never_worse_from_variable_rate_up_to_capacity(channel):
    eta = np.array(
        [
            [
                harq.optimize("ar-ir", channel, k, feedback_bits=b).throughput
                for b in (1, 2, 4, None)
            ]
            for k in (1, 2, 3)
        ]
    )
    assert eta[2, 0] == harq.optimize("vr-ir", channel, 3).throughput
    assert min(np.diff(eta).min(), np.diff(eta, axis=0).min()) >= 0
    assert eta.max() < channel.capacity


@pytest.mark.parametrize(
    ("flat", "limits"),
    [
        ({"snr_db": 25, "modulation": "qpsk"}, {"max_outage": 1e-3}),
        ({"snr_db": 8, "rice_k": 5}, {"first_rate": 3, "max_outage": 0.01, "feedback_bits": 2}),
        ({"snr_db": 12}, {"max_first_failure": 0.1}),
        (
            {"snr_db": 12, "modulation": "64qam", "packet_bits": 600, "control_symbols": 12},
            {"granularity": 12, "max_symbols": 240, "first_rate": 4, "max_outage": 0.05},
        ),
    ],
)
def test_the_simulator_confirms_a_policy_and_its_limits(flat, limits):
    link = arguments(flat)
    design = harq.optimize("ar-ir", K=3, **link, **limits)
    assert design.throughput > harq.optimize("vr-ir", K=3, **link, **limits).throughput
    trial = harq.simulate("ir", policy=design.policy, packets=3e5, confidence=0.9999, **link)
    for name in "throughput", "outage", "mean_attempts":
        low, high = getattr(trial, f"{name}_interval")
        assert low <= getattr(design, name) <= min(high, limits.get(f"max_{name}", math.inf))
    assert design.failure[0] <= limits.get("max_first_failure", 1)
    if "packet_bits" in flat:
        symbols = np.concatenate(design.policy.symbols)
        assert (symbols[0], (symbols % 12).any(), symbols.max() <= 240) == (156, False, True)


def test_deep_in_saturation_each_bit_gains_and_the_figures_are_the_policys():
    channel = harq.Channel(28, modulation="qpsk")
    designs = [harq.optimize("ar-ir", channel, 3, feedback_bits=b) for b in (1, 2, None)]
    assert designs[0].throughput < designs[1].throughput < designs[2].throughput
    trial = harq.simulate("ir", channel, policy=designs[2].policy, confidence=0.9999)
    low, high = trial.failure_interval.T
    assert np.all((low <= designs[2].failure) & (designs[2].failure <= high))
    assert trial.throughput_interval[0] <= designs[2].throughput <= trial.throughput_interval[1]


@pytest.mark.parametrize(
    ("channel", "size", "bits", "limits"),
    [
        (harq.Channel(30, 1, 0, "qpsk"), 2, (3, 4), {"max_outage": 1e-5}),
        (harq.Channel(20, 2, 0, "qpsk"), 3, (2, 3), {"first_rate": 3}),
    ],
)
def test_under_limits_in_saturation_a_further_bit_does_no_harm(channel, size, bits, limits):
    few, more = (harq.optimize("ar-ir", channel, size, feedback_bits=b, **limits) for b in bits)
    assert more.throughput >= few.throughput


def test_with_coarse_blocks_the_first_attempt_may_hold_less_than_the_packet():
    blocks = {"packet_bits": 1000, "granularity": 160, "feedback_bits": 2}
    design = harq.optimize("ar-ir", harq.Channel(8, 1, 0, "qpsk"), 3, **blocks)
    assert design.policy.symbols[0] == (480,)


def test_the_command_prints_the_policy():
    command = "optimize --scheme ar-ir --snr-db 10 --K 3 --feedback-bits 2 --packet-bits 1000"
    policy, table = json.loads(invoke(f"{command} --json").stdout)["policy"], invoke(command).stdout
    assert all(f" {n} " in table for row in policy["symbols"] for n in row)
    assert harq.Policy(**policy).attempts == 3


def test_a_sweep_has_the_policies_and_other_schemes_share_a_point():
    data = harq.sweep(scheme=["vr-ir", "ar-ir"], m=1, snr_db=10, K=[2, 3], feedback_bits=[2, "inf"])
    assert not data.throughput.sel(scheme="vr-ir").diff("feedback_bits").any()
    assert data.policy_rho.sel(scheme="vr-ir").isnull().all()
    table = verification.compare(data, "ar-ir")
    assert (len(table), table.agrees.all()) == (2 * (5 + 6), True)
    plain = harq.sweep(m=1, snr_db=10, K=1, feedback_bits=2)
    assert "ar-ir" not in plain.scheme
    assert "level" not in plain.dims
