"""Logs as people save them."""

import numpy as np
import pytest

import harq
from harq.parameters.logs import read_samples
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
