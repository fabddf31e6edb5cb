"""The table of parameters, and what works with what."""

import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import harq
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import PARAMETERS, names
from harq.study.config import load_config
from harq.study.grid import Point, read_grid
from tests.test_cli import invoke

ROOT = Path(__file__).parents[1]
#: A value other than the default for each parameter that a grid may leave out.
OTHER = {
    **{"modulation": "qpsk", "rice_k": 2.5, "max_outage": 0.01, "max_mean_attempts": 1.5},
    **{"packet_bits": 100, "granularity": 4, "correlation": 0.5, "missed_nack": 0.001},
    **{"missed_ack": 0.01, "control_symbols": 3, "max_symbols": 90, "first_rate": 1.25},
    **{"max_first_failure": 0.1, "code": "nr-ldpc", "rv": "0-3", "feedback_bits": 2},
    **{"antennas": 2, "snr_error_db": 1.5, "deadline": 1, "max_late": 0.1},
    **{"decoder": "min-sum", "iterations": 6},
}
#: Likewise for those that replace some of the others.
OWN_LAW = {"fading": "lognorm(s=0.9)"}
GRANT = {"mcs_table": 2, "payload_bytes": 32, "max_prbs": 50, "prb_symbols": 132}
GRANT |= {"multipath": "tdla30", "subcarrier_spacing": 15}
CARRIER = {"doppler_hz": 12.5, "round_trip_ms": 2, "layers": 2, "lbrm_layers": 4, "rbg_size": 4}
CARRIER |= {"cqi_period_ms": 5, "cqi_delay_ms": 2, "cqi_error_db": 0.5, "olla_step_db": 0.2}
BASE = {"scheme": "vr-ir", "m": 1, "snr_db": 10, "K": 2}
CODED = {"code": "nr-ldpc", "modulation": "qpsk", "packet_bits": 100}


def options(values):
    return " ".join(f"{PARAMETERS[name].option} '{value}'" for name, value in values.items())


def test_every_parameter_has_its_place_in_a_path():
    assert {*BASE, *OTHER, *OWN_LAW, *GRANT, *CARRIER, "first_prbs"} == {*PARAMETERS}
    (plain,) = read_grid(BASE | {name: PARAMETERS[name].default for name in OTHER}).points()
    assert plain.path == "scheme=vr-ir/m=1/snr_db=10/K=2.nc"
    others = {"scheme": "ar-ir", "feedback_bits": 2}, {"mcs_table": 1, "first_prbs": 9}
    for values in OTHER, GRANT | CARRIER | {"antennas": 2}, *others:
        (point,) = read_grid(BASE | values).points()
        assert Point.from_path(point.path) == point != plain


@pytest.mark.parametrize("name", sorted({*OTHER, *OWN_LAW} - {*names("code"), "feedback_bits"}))
def test_an_axis_and_an_option_give_the_same_design(name):
    values = BASE | {"packet_bits": 1000, "granularity": 1} | {name: (OTHER | OWN_LAW)[name]}
    values |= {"deadline": 1, "max_late": 0.1} if name in ("deadline", "max_late") else {}
    values |= {"max_symbols": 250} if name == "max_symbols" else {}
    data = harq.sweep(**values).squeeze()
    fields = json.loads(invoke(f"optimize {options(values)} --json").stdout)
    assert (data[name], data.throughput) == (values[name], fields["throughput"])
    assert list(data.symbols) == fields["symbols"]
    assert data.throughput != harq.sweep(**BASE, packet_bits=1000).throughput.item()


@pytest.mark.parametrize(
    ("scheme", "name"), [(s.name, name) for s in SCHEMES.values() for name in s.unsupported]
)
def test_an_unsupported_pair_is_refused_by_name(scheme, name):
    value = (OTHER | OWN_LAW | GRANT)[name]
    link = {"first_prbs": 4} if name in GRANT else CODED | {"code": "ideal"}
    values = BASE | link | {"scheme": scheme, name: value}
    message = f"{name} = {value} is not allowed for {scheme}"
    with pytest.raises(ValueError, match=re.escape(message)):
        read_grid(values)
    result = invoke(f"optimize {options(values)}")
    assert (result.exit_code, message in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (CODED | {"modulation": "gaussian"}, "cannot send gaussian symbols"),
        (CODED | {"packet_bits": "none"}, "needs packet_bits"),
        (CODED | {"packet_bits": 8449}, "packet_bits = 8449"),
        (CODED | {"first_rate": 1.91}, "first code rate must be at most 0.95"),
        (CODED | {"K": 9}, "K = 9"),
        (CODED | {"rv": 153}, "octal"),
        (CODED | {"rv": "0-4"}, "versions from 0 to 3"),
        (CODED | {"rv": "3"}, "begin with 0 for the first"),
        ({"decoder": "min-sum"}, "needs code = nr-ldpc"),
        ({"missed_nack": 0.6, "missed_ack": 0.5}, "must be at most 1"),
        ({"max_late": 0.01}, "needs deadline"),
        ({"deadline": 2}, "needs max_late"),
        ({"fading": "expon", "m": 2}, "m = 2 is not allowed with fading"),
        ({"fading": "expon", "correlation": 0.5}, "correlation = 0.5 is not allowed with fading"),
        ({"multipath": "tdla30"}, "needs a 5G grant: give mcs_table"),
        ({"payload_bytes": 32}, "needs a 5G grant"),
        ({"mcs_table": 1}, "exactly one of payload_bytes and first_prbs"),
        (GRANT | {"first_prbs": 3}, "exactly one of payload_bytes and first_prbs"),
        (GRANT | {"modulation": "qpsk"}, "the MCS sets the modulation"),
        (GRANT | {"rice_k": 1}, "rice_k = 1 is not allowed with multipath"),
        ({"mcs_table": 1, "first_prbs": 60, "max_prbs": 51}, "raise max_prbs"),
        ({"rv": "0-1"}, "needs code = nr-ldpc"),
        ({"m": "inf"}, "needs code = nr-ldpc"),
        ({"correlation": 0.9999}, "0 to 0.999, and exactly 1"),
        ({"control_symbols": 2}, "needs packet_bits"),
        ({"rice_k": "21 dB"}, "0 to 100"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(values, message):
    with pytest.raises(ValueError, match=message):
        read_grid(BASE | values)


def test_default_schemes_are_those_that_support_the_grid():
    assert read_grid({"correlation": [0, 0.5]}).scheme == ("fr-i", "fr-chase", "fr-ir", "vr-ir")
    assert "vr-chase" in read_grid({"correlation": 0, "missed_ack": 0.1}).scheme


@pytest.mark.parametrize(
    ("name", "spellings", "value"),
    [
        (
            "rv",
            ["0-2-3-1", "[0, 2, 3, 1]", "0231", "'0231'", "[[0, 2, 3, 1]]", "[0231]"],
            "0-2-3-1",
        ),
        ("max_outage", ["0.1%", "0.1 %", "1e-3", "1/1000"], 0.001),
        ("rice_k", ["10 dB", "10dB", "10"], 10),
        ("modulation", ["4qam", "4-QAM", "QPSK"], "qpsk"),
    ],
)
def test_engineers_spellings(tmp_path, name, spellings, value):
    for text in spellings:
        (tmp_path / "c.yaml").write_text(f"grid:\n  {name}: {text}\n")
        assert getattr(load_config([tmp_path / "c.yaml"]).grid, name) == (value,)


@pytest.mark.parametrize("lengths", ["--symbols 250,100 --packet-bits 1000", "--rate 4,10"])
def test_lengths_may_be_symbols_or_rates(lengths):
    for command in "evaluate", "simulate --packets 10":
        result = invoke(f"{command} --combining ir --snr-db 10 {lengths} --json")
        assert json.loads(result.stdout)["rho"] == [0.25, 0.1]


def test_limits_that_cannot_be_met_are_a_result():
    values = BASE | {"first_rate": 4, "max_first_failure": 0.1}
    data = harq.sweep(**values | {"snr_db": [10, 30]}).squeeze()
    assert list(data.feasible) == list(data.throughput.notnull()) == [0, 1]
    result = invoke(f"optimize {options(values)} --json")
    assert "max_first_failure = 0.1 cannot be met with first_rate = 4" in result.stderr
    assert (result.exit_code, json.loads(result.stdout)["feasible"]) == (2, False)


def test_what_comes_out_of_a_dataset_goes_back_in():
    data = harq.sweep(**BASE | {"K": [2, 4]}, packet_bits=500)
    one = data.sel(scheme="vr-ir", m=1, snr_db=10, K=2, packet_bits=500)
    channel = harq.Channel(one.snr_db, one.m, one.rice_k, one.modulation, one.correlation)
    bits = {"packet_bits": one.packet_bits}
    limits = {"max_outage": one.max_outage, "max_mean_attempts": one.max_mean_attempts}
    design = harq.optimize(one.scheme, channel, one.K, **bits, **limits, code=one.code)
    assert design == pickle.loads(pickle.dumps(design))
    assert design.throughput == one.throughput
    for lengths in {"rho": one.rho}, {"symbols": one.symbols}, {"rate": one.rate.values}:
        assert np.array_equal(harq.evaluate("ir", channel, **lengths, **bits).rho, design.rho)


def test_results_can_be_built_and_unpickled_from_the_fields_of_release_1():
    channel, rho = harq.Channel(10), [0.3, 0.2]
    design, trial = harq.evaluate("ir", channel, rho), harq.simulate("ir", channel, rho, packets=99)
    names = "combining", "channel", "rho", "failure", "failure_error", "accurate"
    assert harq.Design(**{name: getattr(design, name) for name in names}) == design
    assert replace(design, rho=2 * design.rho).throughput == design.throughput / 2
    state = {k: v for k, v in vars(trial).items() if k not in ("outage", "outage_interval", "lost")}
    unpickled = harq.Trial.__new__(harq.Trial)
    unpickled.__setstate__(state)
    assert harq.Trial(**state) == unpickled == trial


def test_infinity_may_have_any_float_type():
    assert harq.Channel(10, np.float32("inf")) == harq.Channel(10, np.inf)


def test_a_join_keeps_each_rows_own_parameters():
    gaussian, qpsk = harq.sweep(**BASE), harq.sweep(**BASE, modulation="qpsk")
    own = {"data_vars": "all", "coords": "different", "compat": "equals"}
    with pytest.raises(ValueError, match="modulation"):
        xr.concat([gaussian, qpsk.assign_coords(m=[9.0])], "m", **own)
    joined = xr.concat([gaussian, qpsk], "modulation", **own)
    assert list(joined.modulation) == ["gaussian", "qpsk"]
    assert joined.throughput.sel(modulation="gaussian") == gaussian.throughput


def table_in(page, title):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").split(f"| {title} |")[1]
    rows = text.split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]


def test_the_manual_has_every_parameter_with_its_range():
    rows = {row[0].strip("`"): row for row in table_in("configuration.md", "Parameter")}
    assert list(rows) == list(PARAMETERS)
    for name, parameter in PARAMETERS.items():
        for end in (getattr(parameter.allowed, end, np.inf) for end in ("low", "high")):
            text = f"{end:g}".replace("e+0", "e").replace("e-0", "e-").replace("-2", "−2")
            assert np.isinf(end) or text in rows[name][2], name


def test_the_manuals_table_of_support_is_the_codes():
    assert [[row[0], *row[2:]] for row in table_in("model.md", "Scheme")] == [
        [
            f"`{scheme.name}`",
            "yes" * scheme.default,
            ", ".join(f"`{name}`" for name in scheme.unsupported),
            "; ".join(f"`{name}` {r.low:g} to {r.high:g}" for name, r in scheme.ranges.items()),
        ]
        for scheme in SCHEMES.values()
    ]
