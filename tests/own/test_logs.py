"""Logs as people save them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import harq
from harq.parameters.logs import read_samples
from tests.simulation.test_replay import DESIGN, rayleigh_log
from tests.test_cli import invoke

VALUES = [18.1, -3.5, 0.25, 22.0]


def table(header="time,sinr_db", row="{0},{1}", mark=".", end="\n"):
    rows = (row.format(n, str(value).replace(".", mark)) for n, value in enumerate(VALUES))
    return end.join([header, *rows, ""])


SAME = {
    "clean": table(),
    "spreadsheet": "\ufeffDrive test, cell 7\r\n\r\n"
    + table("time;SINR_dB ", "{0};{1}", ",", "\r\n")
    + ";\r\n",
    "quoted decimal commas": table('"time","SINR (dB)"', '"{0}","{1}"', ","),
    "tabs": table("time\tsinr_db\tnote", "{0}\t{1}\ta, b; c"),
    "aligned": table("  time   sinr_db", "  {0}     {1}"),
    "old line ends": table(end="\r"),
    "one column": "Cell 7\n" + table("sinr_db", "{1}", ","),
    "units and dashes": table(row="{0}, {1} dB").replace("-", "−"),
    "comments and a total": "# logger 2.1\n" + table() + "# end\nMean,9.2\n",
    "units": table("time,sinr_db\nms,[dB]"),
    "pasted": "```csv\n" + table() + "```\n",
    "joined": table().replace("\n2,", "\ntime,sinr_db\n2,"),
    "separator hint": "sep=;\n" + table("time;sinr_db", "{0};{1};"),
    "title with the name": "Log of sinr_db today\n" + table(),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_samples(form, encoding, tmp_path):
    (tmp_path / "a:b.csv").write_bytes(SAME[form].encode(encoding))
    assert list(read_samples("fading", f"{tmp_path}/a:b.csv:sinr_db").samples) == VALUES


def test_what_is_no_number_is_a_gap_in_its_place(tmp_path):
    cells = ["-", "", "N/A", "nan", "#N/A", "-inf", "2147483647", "–"]
    (tmp_path / "log.csv").write_text("t,x\n0,1\n" + "".join(f"1,{c}\n" for c in cells) + "2\n3,5")
    log = read_samples("fading", f"{tmp_path}/log.csv:x")
    assert (log.gaps, log.samples[0], log.samples[-1]) == (len(cells) + 1, 1, 5)


def test_one_column_needs_no_name(tmp_path):
    (tmp_path / "log.txt").write_text("1.5\n-\n2,5\n\n\n")
    assert np.array_equal(read_samples("x", tmp_path / "log.txt").samples, [1.5, np.nan, 2.5], True)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (table(), ":sinr", "no column 'sinr' .did you mean 'sinr_db'.*: it has time, sinr_db"),
        (table(), "", "has time, sinr_db: name one"),
        (table(mark=","), ":sinr_db", "line 2, has 3 cells under 2 headings"),
        (table() + "5,high\n", ":sinr_db", "line 6, has 'high' where a number"),
        (table("sinr_db,SINR dB"), ":sinr_db", "twice"),
        ("PK\x03\x04", ":sinr_db", "save its table as CSV"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line(text, column, message, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        harq.Channel(10, fading=f"{tmp_path}/log.csv{column}")


@pytest.fixture
def sparse(tmp_path):
    """A good link, with 0 for "not measured" in 85% of its samples."""
    rng = np.random.default_rng(0)
    samples = np.where(np.arange(2000) % 100 < 85, 0, np.round(rng.normal(28, 2, 2000), 1))
    np.savetxt(
        tmp_path / "log.csv", np.c_[samples, samples], "%g", ",", header="a,sinr", comments=""
    )
    return samples, f"{tmp_path}/log.csv:sinr"


def test_a_placeholder_is_named_with_its_share_and_can_be_marked(sparse):
    design, (samples, log) = harq.optimize("vr-ir", harq.Channel(20), 2), sparse
    with pytest.warns(UserWarning, match=f"value 0 in 85% .* name the log as {log}:gap=0"):
        assert harq.replay(design, log).outage > 0.8
    with pytest.warns(UserWarning, match="give replay gap=0"):
        harq.replay(design, samples)
    marked = harq.replay(design, f"{log}:gap=0")
    assert (marked.outage, marked.gaps) == (0, 1700)
    assert marked == harq.replay(design, samples, gap=0)
    assert harq.replay(design, f"{log}:gap=none") == harq.replay(design, samples, gap=None)


@pytest.mark.filterwarnings("default:.*not measured")
def test_the_command_shows_that_warning_in_one_line(sparse):
    command = f"evaluate --combining ir --snr-db 20 --rho 0.2 --fading {sparse[1]}"
    (line,) = invoke(command).stderr.splitlines()
    assert line.startswith(f"Warning: {sparse[1]} has the value 0 in 85%")
    marked = invoke(f"{command}:gap=0")
    assert ("300 samples and 1,700 gaps" in marked.stdout, marked.stderr) == (True, "")


@pytest.mark.parametrize("step", [0.1, 1, 4])
@pytest.mark.parametrize("count", [50, 5000])
def test_a_rounded_log_around_0_db_has_no_placeholder(step, count):
    for seed in range(10):
        samples = np.round(np.random.default_rng(seed).normal(0, 3, count) / step) * step
        assert read_samples("fading", samples).gaps == 0


def saved(tmp_path, **columns):
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv")
    return f"{tmp_path}/log.csv:{next(iter(columns))}"


@pytest.mark.parametrize("level", [0, -105, -140])
def test_codes_are_gaps_and_fades_are_samples_at_any_level(level):
    fades = np.append(rayleigh_log(500, r=0), -55) + level
    codes = [255, 99, -999, 2147483647, 0 if level else -99] * 300
    samples = read_samples("fading", np.append(fades, codes), as_law=True).samples
    assert np.array_equal(samples, np.append(fades, np.full(len(codes), np.nan)), equal_nan=True)


def test_a_second_level_far_below_is_kept():
    blocked = rayleigh_log(500, r=0) - 105 - 100 * (np.random.default_rng(0).random(500) < 0.1)
    assert read_samples("fading", blocked, as_law=True).gaps == 0
    assert read_samples("snr_db", [-60, -60, 30], as_law=True).gaps == 0


def test_a_linear_log_is_the_same_log_wherever_it_is_named(tmp_path):
    decibels = rayleigh_log(300, r=0)
    log = saved(tmp_path, sinr=[*10 ** (decibels / 10), -1, 7e4]) + ":Unit = Linear:gap=7e4"
    assert harq.replay(DESIGN, log).failure == approx(harq.replay(DESIGN, decibels).failure)
    expected = harq.evaluate("ir", harq.Channel(5, fading=decibels), [0.5]).outage
    designs = {"mine": {"combining": "ir", "rho": [0.5]}}
    data = harq.sweep(designs=designs, scheme="mine", K=1, snr_db=5, fading=log)
    assert (data.fading.item(), data.outage.item()) == (log, approx(expected))
    shown = invoke(f"evaluate --combining ir --snr-db 5 --rho 0.5 --fading {log.replace(' ', '')}")
    assert "300 samples and 2 gaps" in shown.stdout


def test_the_unit_changes_a_logs_identity(tmp_path):
    log = saved(tmp_path, sinr=[1.5, 8, 2.5])
    plain, db, linear = (
        harq.Channel(5, fading=log + unit).fading.digest
        for unit in ("", ":unit=dB", ":unit=linear")
    )
    assert plain == db != linear


def test_a_linear_zero_is_a_gap_or_the_deepest_fade(tmp_path):
    log = saved(tmp_path, sinr=[0, 0.01, 10]) + ":unit=linear"
    with pytest.warns(UserWarning, match="linear SNR of 0 in 1 of its 3 rows"):
        assert read_samples("fading", log).gaps == 1
    assert read_samples("fading", f"{log}:gap=0").gaps == 1
    assert read_samples("fading", f"{log}:gap=none").samples == approx([-50, -20, 10])


@pytest.mark.parametrize(
    ("options", "message"),
    [(":unit=linear", "negative values"), (":unit=lnear", "did you mean 'linear'")],
)
def test_a_unit_that_cannot_be_is_refused(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        harq.Channel(5, fading=saved(tmp_path, sinr=[-3, -1, 5]) + options)


@pytest.mark.parametrize(
    ("heading", "convert", "message"),
    [
        ("sinr", lambda db: 10 ** (db / 10), "long tail upwards.*:unit=linear"),
        ("sinr_db", lambda db: 10 ** (db / 10), "long tail upwards"),
        ("sinr", lambda db: 10 ** (db / 40 + 2), "never negative"),
        ("sinrLinear", lambda db: 10 ** (db / 100), "its heading"),
        ("quality", lambda db: np.clip(np.round(db / 2 + 3), 0, 15), "as a CQI has"),
        ("WB CQI", lambda db: db / 2, "A CQI or an MCS is no SNR"),
    ],
)
def test_a_column_that_is_not_in_db_gets_a_warning(heading, convert, message, tmp_path):
    log = saved(tmp_path, **{heading: convert(rayleigh_log(1000, r=0))})
    with pytest.warns(UserWarning, match=f"does not look like dB.*{message}"):
        harq.Channel(5, fading=log)
    harq.Channel(5, fading=f"{log}:unit=db")


def test_a_received_power_is_no_snr_to_replay():
    with pytest.warns(UserWarning, match="subtract the noise power"):
        harq.replay(DESIGN, rayleigh_log(100) - 105)


def test_one_value_that_alone_sets_the_mean_gets_a_warning():
    with pytest.warns(UserWarning, match="value 0 in 1 of its samples, .* dB above any other"):
        harq.Channel(5, fading=[*rayleigh_log(100, r=0) - 60, 0])


def test_dependent_samples_get_a_warning_unless_they_are_replayed():
    log = rayleigh_log(4000)
    with pytest.warns(UserWarning, match=r"correlation of 0\.8.* between neighbouring.*replay"):
        harq.Channel(5, fading=log)
    with pytest.warns(UserWarning, match="between samples 2 rows apart"):
        harq.Channel(5, fading=np.column_stack([log, rayleigh_log(4000, seed=1)]).ravel())
    harq.replay(DESIGN, log)
    harq.Channel(5, fading=np.sort(log))


@pytest.mark.parametrize("count", [40, 300, 10_000])
@pytest.mark.parametrize("m", [0.5, 1, 4, 50])
def test_independent_fading_in_db_gets_no_warning_and_no_gap(m, count):
    for seed, level in enumerate([-100, -10, 0, 10, 20, 30, 45]):
        gains = np.random.default_rng(seed).gamma(m, 1 / m, count)
        samples = pd.Series(level + 10 * np.log10(gains), name="sinr_db").round(seed % 3)
        assert read_samples("fading", samples, as_law=True).gaps == 0
