"""One plan gives the same plan and figures on every route to a result."""

import json
import pickle
import shlex
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import harq
from harq.parameters.plans import CARRIED, KEYS, SIZES
from harq.parameters.table import DEFAULTS, PARAMETERS, pick
from harq.report.page.commands import commands_of
from harq.study import verification
from tests.coded.links import QUICK, SHORT, SMALL_GRANT, arguments
from tests.test_cli import invoke

pytestmark = pytest.mark.usefixtures("few_packets")

FIGURES = ("throughput", "outage", "mean_attempts", "failure", "rho", "mcs_share")
FACTS = ("symbols", "mcs", "prbs", "tbs", "code_blocks", "base_graph", "target_bler")


def random_plan(kind, seed):
    """The combining, a plan with every field that it can carry off its default, and a link."""
    rng = np.random.default_rng(seed)

    def one(*values):
        return values[rng.integers(len(values))]

    link = {"snr_db": one(2.5, 6), "control_symbols": one(3, 20), "antennas": 2}
    code = {"rv": one("0-3", "0-0-1"), "decoder": "min-sum", "iterations": one(3, 7)}
    size = one(2, 3)
    if kind in ("grant", "rule"):
        plan = {"mcs": one(4, 7, 11), "prbs": [one(3, 4), *rng.integers(1, 4, size - 1).tolist()]}
        plan |= {"payload_bytes": one(9, 20)}
        if kind == "rule":
            plan = {"target_bler": one(0.3, 0.45), "retx_sizes": rng.random(size - 1).tolist()}
            plan |= [{"payload_bytes": 20}, {"first_prbs": 3}][seed % 2] | {"rbg_size": 2}
            plan |= {"cqi_period_ms": 5, "cqi_delay_ms": 2, "cqi_error_db": 2, "olla_step_db": 0.5}
        plan |= {"mcs_table": one(2, 4), "prb_symbols": one(72, 132)}
        plan |= {"layers": 2, "lbrm_layers": one(1, 2), "max_prbs": one(24, 51)}
        link |= {"multipath": one("tdla30", "tdlc300"), "doppler_hz": 30, "round_trip_ms": 2.5}
        return "ir", plan | code, link
    bits, symbols = one(100, 136), rng.integers(40, 90, size)
    if kind == "policy":
        rho = [[symbols[0] / bits], *([n / bits, 2 * n / bits, 0.0] for n in symbols[1:])]
        policy = {"thresholds": [[1], *[[rng.uniform(0.1, 0.5), 0.9, 1]] * (size - 1)], "rho": rho}
        return "ir", {"policy": policy, "packet_bits": bits}, link
    plan = {"rho": (symbols / bits).tolist(), "packet_bits": bits}
    link |= {"modulation": "16qam", "missed_ack": 0.1}
    if seed % 2:
        return ["ir", "chase"][seed // 2], plan | code, link | {"code": "nr-ldpc"}
    return one("i", "chase", "ir"), plan, link


def in_python(flat):
    return arguments({n: x for n, x in flat.items() if n != "code"}) | {
        "code": harq.NrLdpc.of(flat)
    }


def options(flat):
    return " ".join(f"{PARAMETERS[name].option} {value}" for name, value in flat.items())


def printed(command):
    result = invoke(f"{shlex.join(shlex.split(command.removeprefix('harq ')))} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def assert_same(design, found, names=FIGURES + FACTS):
    for name in names:
        if (value := getattr(design, name)) is not None:
            np.testing.assert_allclose(found[name], value, rtol=1e-12, err_msg=name)


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, n) for kind in CARRIED for n in range(2 if kind == "rule" else 4)]
)
def test_every_route_gives_the_same_plan_and_figures(kind, seed, tmp_path):
    combining, plan, link = random_plan(kind, seed)
    if kind != "lengths" or "code" in link:  # a new field fails here until it is sampled above
        assert all(plan[name] != DEFAULTS[name] for name in {*CARRIED[kind]} - {*SIZES})
    design = harq.evaluate(combining, **in_python(plan | link))
    assert json.loads(json.dumps(design.written)) == plan

    # On each route only the link is given again, and the plan brings the rest.
    stored = pickle.loads(pickle.dumps(design))
    bare = in_python(link) | {"channel": design.channel, "code": link.get("code")}
    assert harq.evaluate(combining, rho=stored, **bare) == stored == design

    inline = shlex.quote(json.dumps(plan | {"combining": combining}))
    first = printed(f"evaluate --design {inline} {options(link)}")
    trial = printed(f"simulate --design {inline} {options(link)} --packets 50")
    assert_same(design, first)
    assert_same(design, trial, [name for name in FACTS if name not in ("symbols", "prbs")])
    for fields in first, trial:
        (tmp_path / "design.json").write_text(json.dumps(fields))
        assert printed(f"evaluate --design {tmp_path}/design.json {options(link)}") == first

    designs = {"object": design, "written": plan | {"combining": combining}}
    size = len(design.rho)
    data = harq.sweep(designs=designs, scheme=list(designs), m=1, K=size, **link)
    for name, command in zip(designs, commands_of(data), strict=True):
        assert_same(design, data.sel(scheme=name).squeeze())
        # Only IR uses the redundancy versions, so the page leaves them out for the others.
        assert printed(command) | ({} if combining == "ir" else {"rv": first["rv"]}) == first
    for name, value in plan.items():
        assert name in KEYS or data[name] == value


def test_what_the_link_names_takes_the_place_of_what_a_design_carries(tmp_path):
    flat = SMALL_GRANT | QUICK | {"mcs": 9, "prbs": [2, 1], "prb_symbols": 72}
    design, link = harq.evaluate("ir", **arguments(flat)), pick(flat, "channel")
    other = harq.evaluate("ir", **arguments(flat | {"iterations": 2}))
    assert other.outage > design.outage
    code = harq.NrLdpc(decoder="min-sum", iterations=2)
    assert harq.evaluate("ir", design.channel, design, code=code) == other
    data = harq.sweep(designs={"x": design}, scheme="x", K=2, iterations=[2, 6], **link)
    assert list(data.outage.values.flat) == [other.outage, design.outage]
    inline = shlex.quote(json.dumps(design.written | {"combining": "ir"}))
    assert_same(other, printed(f"evaluate --design {inline} --iterations 2 {options(link)}"))
    refused = invoke(f"evaluate --design {inline} --mcs-table 2 {options(link)}")
    assert "whose MCS is in table 1" in refused.stderr


def test_a_block_played_on_the_ideal_code_says_so(tmp_path):
    made = printed(f"evaluate --combining ir --symbols 60 --code nr-ldpc {options(SHORT | QUICK)}")
    (tmp_path / "design.json").write_text(json.dumps(made))
    result = invoke(f"evaluate --design {tmp_path}/design.json --snr-db 8")
    assert "add --code nr-ldpc --modulation 16qam" in result.stderr
    assert "estimated error" in result.stdout


@pytest.mark.usefixtures("hurried")
def test_an_optimised_named_design_is_what_optimize_gives():
    own, link = {"payload_bytes": 9, "prb_symbols": 72}, SMALL_GRANT | QUICK
    design = harq.optimize("fr-ir", K=2, **arguments(link | own))
    designs = {
        "mine": {"scheme": "fr-ir", **own},
        "at 1 dB": {"scheme": "fr-ir", "snr_db": 1, **own},
    }
    data = harq.sweep(designs=designs, scheme=list(designs), K=2, **link)
    assert_same(design, data.sel(scheme="mine").squeeze())
    assert data.symbols.sel(scheme="at 1 dB")[..., 0] % 72 == 0
    np.testing.assert_allclose(data.rho, data.symbols / 72)  # 9 bytes, and not the padding
    assert verification.compare(data).agrees.all()


@pytest.mark.usefixtures("hurried")
def test_a_grants_own_channel_serves_for_another_search_and_another_mcs():
    design = harq.evaluate("ir", **arguments(SMALL_GRANT | QUICK), mcs=20, prbs=[2])
    assert design.channel == replace(
        harq.Channel(3, modulation="64qam"), **pick(SMALL_GRANT, "channel")
    )
    request = {"K": 1, "first_prbs": 1, "code": design.code}
    plain = arguments(SMALL_GRANT | {"snr_db": 2})["channel"]
    best = harq.optimize("fr-ir", replace(design.channel, snr_db=2), **request)
    assert best == harq.optimize("fr-ir", plain, **request)
    assert harq.evaluate("ir", design.channel, mcs=0, prbs=[2]).channel.modulation == "qpsk"
    with pytest.raises(ValueError, match="the MCS sets the modulation"):
        harq.optimize("fr-ir", replace(design.channel, modulation="16qam"), **request)


@pytest.mark.parametrize("kind", CARRIED)
def test_a_copy_with_other_feedback_has_the_figures_of_that_feedback(kind):
    combining, plan, link = random_plan(kind, seed=1)
    faults = {"control_symbols": 77} | ({} if kind in ("policy", "rule") else {"missed_nack": 0.2})
    design, other = (harq.evaluate(combining, **in_python(plan | link | x)) for x in ({}, faults))
    copy = replace(design, feedback=other.feedback)
    assert copy.throughput == approx(other.throughput, rel=1e-12)
    assert copy.throughput < 0.9 * design.throughput
    for name in "throughput", "outage", "mean_attempts", "late":
        np.testing.assert_array_equal(*(getattr(x, f"{name}_interval") for x in (copy, other)))


@pytest.mark.parametrize(
    ("design", "axes", "feasible"),
    [
        ({"mcs": 4, "prbs": [2, 3]}, {"first_prbs": [2, 51]} | QUICK, [1, 0]),
        ({"mcs": 4, "prbs": [2, 3]}, {"max_prbs": [2, 3]} | QUICK, [0, 1]),
        ({"mcs": 4, "prbs": [2, 3], "max_prbs": 51}, {"max_prbs": [2, 3]} | QUICK, [0, 1]),
        ({"symbols": [427, 183]}, {"granularity": [12, 61], "packet_bits": 1000}, [0, 1]),
        ({"rho": [0.42, 0.1265]}, {"granularity": [1, 6], "packet_bits": 1000}, [1, 0]),
        (
            {"policy": {"thresholds": [[1], [0.5, 0.7, 1]], "rho": [[0.3], [0.1, 0.25, 0]]}},
            {"granularity": [5, 10], "packet_bits": 100},
            [1, 0],
        ),
        (
            {"policy": {"thresholds": [[1], [0.5, 0.7, 1]], "rho": [[0.3], [0.1, 0.25, 0]]}},
            {"feedback_bits": [1, 2]},
            [0, 1],
        ),
    ],
)
def test_a_named_design_is_feasible_only_in_the_sizes_that_the_point_allows(design, axes, feasible):
    designs = {"x": design | {"combining": "ir"}}
    data = harq.sweep(designs=designs, scheme="x", m=1, snr_db=10, K=2, **axes).squeeze()
    assert list(data.feasible) == feasible
    assert data.throughput.notnull().all()
    assert f"{next(iter(axes))} = " in data.reason[feasible.index(0)].item()


def test_an_outage_of_which_only_a_bound_is_known_prints_as_that_bound():
    link = options(SMALL_GRANT | QUICK | {"snr_db": 16})
    for verb in "evaluate", "simulate":
        command = f"{verb} --mcs 12 --prbs 2,2,2 {link} --packets 3000"
        high = printed(command)["outage_interval"][1]
        table = invoke(command).stdout
        assert f"\noutage         below {high:.3g}\n" in table
        assert table.count("below") >= 2
