"""A model's parameters have the same values, however they are given."""

import io
import json
import math
import pickle
import shlex
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import harq
from harq.report.figures.style import value_label
from harq.report.page.commands import commands_of
from harq.report.page.document import render
from harq.study.config import load_config
from harq.study.tables import as_csv, point_table
from harq.study.verification import compare
from tests.test_cli import invoke

ONE_POINT = {"model": "own.py:failure", "scheme": "fr-ir", "K": 1}
COMMANDS = {
    "optimize": "optimize --scheme fr-ir --K 1",
    "evaluate": "evaluate --combining ir --rho 1",
    "simulate": "simulate --combining ir --rho 1",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model_with(parameters, gain="1"):
    """Write a model, and return a function that gives the arguments of its calls since the last."""
    Path("own.py").write_text(
        f"import numpy as np\ndef failure(rho, {parameters}):\n"
        "    given = {name: x for name, x in locals().items() if name != 'rho'}\n"
        "    with open('calls', 'a') as file: print(*map(repr, given.values()), file=file)\n"
        f"    return np.exp(-({gain}) * np.cumsum(rho) ** 2)\n"
    )

    def calls():
        lines = Path("calls").read_text().splitlines()
        Path("calls").unlink()
        return set(lines)

    return calls


def run(command, options=""):
    result = invoke(f"{COMMANDS[command]} --model own.py:failure {options}")
    assert result.exit_code == 0, result.stderr
    return result


@pytest.mark.parametrize(
    ("parameter", "typed", "meant"),
    [
        ("x", "007", 7),
        ("x='a'", "007", "007"),
        ("x='a'", "true", "true"),
        ("x='a'", "1-2", "1-2"),
        ("x: str", "007", "007"),
        ("x: 'Path'", "007", "007"),
        ("x: float", "2", 2.0),
        ("x: bool", "off", False),
        ("x: int | str = 'auto'", "3", 3),
        ("x=0.5", "2", 2.0),
        ("x=3", "1e3", 1000),
        ("x", "5%", 0.05),
        ("x", "−1/4", -0.25),
        ("x=3", "None", None),
        ("x", "inf", math.inf),
        ("x", "-inf", -math.inf),
        ("x", "TRUE", True),
        ("x=True", "no", False),
        ("x", "no", "no"),
        ("x", "12345678901234567891", 12345678901234567891),
    ],
)
def test_every_route_gives_the_model_the_same_value(parameter, typed, meant):
    calls, expected = model_with(parameter), {repr(meant)}
    run("optimize", f"--x {typed}")
    assert calls() == expected
    for value in typed, [meant]:
        data = harq.sweep(**ONE_POINT, x=value)
        assert calls() == expected
    compare(data)
    assert calls() == expected
    invoke(shlex.join(shlex.split(next(commands_of(data)))[1:]))
    assert calls() == expected
    Path("own.yaml").write_text(f"model: own.py:failure\ngrid:\n  x: {typed}", encoding="utf-8")
    config = load_config([Path("own.yaml")])
    Path("cluster.json").write_text(config.as_json())
    for grid in config.grid, load_config([Path("cluster.json")]).grid:
        assert {repr(point.model.own.arguments["x"]) for point in grid.points()} == expected


@pytest.mark.parametrize("command", COMMANDS)
def test_the_seed_of_a_command_reaches_a_model_that_names_it(command):
    calls = model_with("seed=42")
    given = {"": 42, "--seed 0": 0, "--seed 5": 5, "--model-seed 6": 6}
    for options, seed in (given | {"--model-seed 6 --seed 5": 6}).items():
        run(command, options)
        assert calls() == {str(seed)}


@pytest.mark.parametrize("verb", COMMANDS)
def test_the_seed_of_a_function_reaches_a_model_that_names_it(verb):
    seen = set()

    def failure(rho, seed=42):
        seen.add(seed)
        return [math.exp(-(rho[0] ** 2))]

    first, last = ("fr-ir", 1) if verb == "optimize" else ("ir", [1])
    getattr(harq, verb)(first, failure, last)
    assert seen == {42}
    cases = (failure, 0, 0), (failure, 5, 5), (partial(failure, seed=6), 5, 6)
    for model, seed, expected in cases:
        seen.clear()
        getattr(harq, verb)(first, model, last, seed=seed)
        assert seen == {expected}


def test_the_check_by_simulation_leaves_the_seed_of_a_model_alone():
    calls = model_with("seed=42")
    compare(harq.sweep(**ONE_POINT))
    assert calls() == {"42"}


def test_a_declared_parameter_without_a_default_is_still_needed():
    model_with("x: str")
    with pytest.raises(ValueError, match="needs x: give it as an axis"):
        harq.sweep(**ONE_POINT)


def test_any_other_option_of_the_command_stays_its_own_and_says_so():
    calls = model_with("packets=9")
    run("optimize", "--packets 2000")  # which has no such option
    assert calls() == {"2000"}
    result = run("simulate", "--packets 2000 --json")
    assert (calls(), json.loads(result.stdout)["packets"]) == ({"9"}, 2000)
    assert "use --model-packets" in result.stderr


def test_a_parameter_may_have_the_name_of_any_option():
    names = ["confidence", "design", "plot", "json", "rate", "help", "k", "model", "as_json"]
    names += ["n", "N", "model_n"]
    calls = model_with(", ".join(names))
    for command in COMMANDS:
        run(command, " ".join(f"--model-{name} {n}" for n, name in enumerate(names)))
        assert calls() == {" ".join(map(str, range(len(names))))}


def test_an_axis_of_true_and_false_is_selected_by_value_or_by_name():
    model_with("flag=False", gain="1 + 3 * flag")
    made = harq.sweep(**ONE_POINT, flag=[True, "false"])
    made.to_netcdf("sweep.nc")
    plain = xr.load_dataset("sweep.nc")
    for data in made, harq.load("sweep.nc"), plain, pickle.loads(pickle.dumps(made)):
        assert data.flag.values.tolist() == [False, True]
        # Four times the gain halves the lengths.
        ratio = data.throughput.sel(flag=True) / data.throughput.sel(flag=False)
        assert ratio.item() == approx(2, rel=1e-6)
    for data in made, harq.load("sweep.nc"):
        xr.testing.assert_equal(data.sel(flag="true"), plain.sel(flag=True))
        xr.testing.assert_equal(data.sel(flag=["true", "false"]), plain.isel(flag=[1, 0]))
        assert (data.throughput - plain.throughput.isel(flag=[1])).item() == 0
    assert pd.read_csv(io.StringIO(as_csv(point_table(made)))).flag.tolist() == [False, True]
    assert compare(made).groupby("flag").agrees.all().to_dict() == {False: True, True: True}
    assert '"texts": ["false", "true"]' in render(made, "flags")
    assert value_label("flag", True) == "flag = true"


def test_a_stored_axis_of_text_stays_text():
    model_with("flag=False")
    earlier = harq.sweep(**ONE_POINT, flag=[False, True]).assign_coords(flag=["false", "true"])
    earlier.to_netcdf("sweep.nc")
    xr.testing.assert_equal(harq.load("sweep.nc").sel(flag="true"), earlier.isel(flag=1))
    assert compare(harq.load("sweep.nc")).agrees.all()
