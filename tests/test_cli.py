import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from pytest import approx

import harq
from harq.cli import main


def invoke(command):
    return CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)


def test_optimize_prints_every_field_as_json():
    fields = json.loads(invoke("optimize --scheme VR_IR --snr-db 10dB --m 1 --K 4 --json").stdout)
    assert fields["throughput"] == approx(2.35188213)  # reference/optima.jsonl
    assert [len(fields[name]) for name in ("rho", "rate", "failure")] == [4, 4, 4]
    assert {"outage", "mean_attempts", "residual_throughput", "capacity", "accurate"} < set(fields)


def test_one_command_designs_a_real_link():
    command = (
        "optimize --scheme vr-ir --snr-db 15 --rice-k 3 --modulation 64qam --K 4 "
        "--max-outage 1e-4 --packet-bits 8448 --granularity 12"
    )
    fields, table = json.loads(invoke(f"{command} --json").stdout), invoke(command).stdout
    assert fields["outage"] <= 1e-4
    assert all(n % 12 == 0 and f" {n} " in table for n in fields["symbols"])
    assert "cost of rounding" in table


@pytest.mark.parametrize(
    "rho", ["0.25,0,0.1", "0.25 0 0.1", "'[1/4, 0, 0.1]'", "0.25 --rho 0 --rho 0.1"]
)
def test_evaluate_reads_a_list_however_it_is_written(rho):
    result = invoke(f"evaluate --combining ir --rho {rho} --snr-db -3 --json")
    fields = json.loads(result.stdout)
    assert (fields["rho"], fields["rate"], fields["snr_db"]) == ([0.25, 0, 0.1], [4, None, 10], -3)


def test_simulate_prints_intervals():
    command = "simulate --combining chase --snr-db 10 --rho 0.3,0.2 --packets 1e4 --seed 3"
    trial = harq.simulate("chase", harq.Channel(10), [0.3, 0.2], packets=10_000, seed=3)
    fields = json.loads(invoke(f"{command} --json").stdout)
    assert fields["throughput_interval"] == list(trial.throughput_interval)
    assert f"{trial.throughput:.6g}" in invoke(command).stdout


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("optimize --scheme vr-ir --snr-db 99 --K 4", "snr_db = 99"),
        ("optimize --scheme vr-ir --snr-db ten --K 4", "snr_db = 'ten'"),
        ("optimize --scheme vr-ir --snr-db 2,5 --K 4", "write a decimal with a point"),
        ("optimize --scheme ir --snr-db 10 --K 4", "must be one of fr-i"),
        ("optimize --scheme vr-ir --snr-db 10", "--K"),
        ("evaluate --combining ir --snr-db 10 --rho 0.2,x", "rho[1] = 'x'"),
        ("evaluate --combining ir --snr-db 10 --rho '0,25 0,1'", "decimals with a point"),
        ("evaluate --combining ir --snr-db 10 --rho '1,5 2,5'", "decimals with a point"),
        ("evaluate --combining ir --snr-db 10 --rho .3,.1 --correlation 0 .9", "extra argument"),
        ("evaluate --combining ir --snr-db 9 --packet-bits 999 --symbols 1,800, 480", "thousands"),
        ("optimize --scheme ar-ir --snr-db 9 --K 2 --max-mean-attempts 1.2", "allowed for ar-ir"),
        ("simulate --combining ir --snr-db 10 --rho 0.2 --packets 0", "packets = 0"),
    ],
)
def test_bad_input_gives_status_2_and_one_message(command, message):
    result = invoke(command)
    assert (result.exit_code, result.stdout, result.stderr.count("Error:")) == (2, "", 1)
    assert message in result.stderr


def test_init_writes_the_default_configuration_and_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert invoke("init").exit_code == 0
    written = Path("config/config.yaml")
    assert written.read_bytes() == (Path(__file__).parents[1] / written).read_bytes()
    written.write_text("name: mine")
    assert invoke("init").exit_code == 2
    assert written.read_text() == "name: mine"


def test_a_unit_may_be_typed_as_a_word_of_its_own():
    link = "--snr-db 10 dB --rice-k 10 dB --missed-nack 0.1 % --json"
    fields = json.loads(invoke(f"evaluate --combining ir --rate=4 8 {link}").stdout)
    assert (fields["rate"], fields["rice_k"], fields["missed_nack"]) == ([4, 8], 10, 0.001)


@pytest.mark.parametrize(
    "made",
    [
        "optimize --scheme ar-ir --K 2 --packet-bits 500",
        "evaluate --mcs 4 --mcs-table 3 --prbs 9,3 --payload-bytes 8 --prb-symbols 99 --packets 99",
    ],
)
def test_a_printed_design_is_played_again(made, tmp_path):
    printed = invoke(f"{made} --snr-db -3 --json").stdout
    (tmp_path / "design.json").write_text(printed, encoding="utf-16")  # as PowerShell saves it
    again = f"evaluate --design {tmp_path}/design.json --snr-db -3 --json"
    fields = json.loads(invoke(again + " --packets 99" * ("mcs" in made)).stdout)
    assert fields == json.loads(printed) | {"scheme": None, "feedback_bits": None}
    assert fields["capacity"] == harq.Channel(-3).capacity  # whatever the MCS's modulation
    assert fields["residual_throughput"] == approx(1 - fields["throughput"] / fields["capacity"])
    (tmp_path / "design.json").write_text("[1, 2]")
    assert "is no design" in invoke(again).stderr


def test_a_plot_ignores_the_backend_that_a_notebook_exports(tmp_path):
    command = f"optimize --scheme vr-ir --snr-db 10 --K 2 --plot {tmp_path}/a.png".split()
    notebook = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([sys.executable, "-m", "harq", *command], env=notebook, check=True)
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_simulation_of_years_is_refused_with_the_limit():
    result = invoke("simulate --combining ir --snr-db 3 --rho 1 --packets 1e15")
    assert (result.exit_code, "from 1 to 10000000000" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("link", "cap"), [("--snr-db 35 --m 2 --modulation qpsk", 1), ("--snr-db 10", 1e-3)]
)
def test_the_printed_lengths_and_rates_give_what_is_promised(link, cap):
    command = f"optimize --scheme vr-ir --K 3 --max-outage {cap} {link}"
    promised, table = json.loads(invoke(f"{command} --json").stdout), invoke(command).stdout
    rows = [line.split() for line in table.splitlines()[4:7]]
    for column, option in (1, "--rho"), (2, "--rate"):
        typed = ",".join(row[column] for row in rows)
        again = json.loads(invoke(f"evaluate --combining ir {option} {typed} {link} --json").stdout)
        assert again["throughput"] == approx(promised["throughput"], rel=2e-5)
        assert again["outage"] <= cap
