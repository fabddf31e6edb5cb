"""Every row of a table becomes a sample or a gap in the named column, or its line is refused."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from tabulate import tabulate

from harq.parameters.columns import read_column

NAMES = ["Max", "Max-Planck-Str", "Mean Street", "Total", "count", "Station 7", "#3", "Köln"]
NOTES = ["ok", "", "in tunnel", "cell 7", "a, b; c", '5" dish', "dB"]
OTHERS = {
    "time (ms)": lambda rng, size: np.arange(size) * 10 ** rng.integers(4),
    "rsrq_db": lambda rng, size: rng.normal(-50, 2, size).round(1),
    "load %": lambda rng, size: np.where(rng.random(size) < 0.2, np.nan, 77.0),
    "cell id": lambda rng, size: rng.integers(100, 999, size),
    "stamp": lambda rng, size: [f"2024-05-01 12:00:{n:02}" for n in range(size)],
    "place": lambda rng, size: rng.choice(NAMES, size),
    "note": lambda rng, size: rng.choice(NOTES, size),
}


def random_frame(rng):
    """The other columns have no number within the range of sinr_db, which has gaps or not."""
    size = int(rng.integers(5, 40))
    sinr = rng.normal(10, 6, size).round(1) + 0.01
    sinr[1:-1][rng.random(size - 2) < rng.choice([0, 0.2])] = np.nan
    columns = {name: OTHERS[name](rng, size) for name in rng.permutation([*OTHERS])[:4]}
    columns = dict([*columns.items()][: rng.integers(5)]) | {"sinr_db": sinr.round(2)}
    return pd.DataFrame({str(name): columns[name] for name in rng.permutation([*columns])})


def by_pandas(rng, frame):
    separator = rng.choice([*",;\t|"])
    return frame.to_csv(
        sep=separator,
        index=frame.isna().all(axis=1).any() or rng.random() < 0.5,
        decimal=rng.choice([".", ","]),
        na_rep=rng.choice(["", "NaN", "-", "#N/A"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]).item(),
        lineterminator=rng.choice(["\n", "\r\n"]),
    )


def by_numpy(rng, frame):
    frame, text = frame.select_dtypes("number"), io.StringIO()
    separator = rng.choice([*" \t,"])
    np.savetxt(
        text,
        frame,
        rng.choice(["%.18e", "%g", "%8.2f"]),
        separator,
        header=rng.choice([separator, " ", ", "]).join(frame).replace("cell id", "cell"),
        comments=rng.choice(["# ", "#", "% ", "", "// "]),
    )
    return text.getvalue()


def printed(rng, frame):
    return frame.to_string(index=rng.random() < 0.5, na_rep=rng.choice(["", "NaN"]))


def tabulated(rng, frame):
    style, side = rng.choice(["plain", "simple", "github", "psql"]), rng.choice(["left", "right"])
    rows = frame.astype(object).where(frame.notna(), None).values.tolist()
    return tabulate(rows, [*frame], style, numalign=side, missingval=rng.choice(["", "nan"]))


def joined(rng, frame):
    """As a logger writes it, without quotes."""
    separator = rng.choice([" ", ",", "\t", "\t\t", ";"])
    rows = [[*frame], *frame.astype(object).where(frame.notna(), "").values]
    return "\n".join(separator.join(map(str, row)) for row in rows)


def damaged(rng, frame):
    """With open quotes, or with spare tabs."""
    if rng.random() < 0.5:
        lines = frame.assign(last="ok").to_csv().splitlines()
        for n in rng.integers(1, len(lines), rng.integers(1, 3)):
            lines[n] = lines[n].removesuffix("ok") + rng.choice(['"tunnel', 'exit"', '"'])
        return "\n".join(lines)
    lines = frame.replace("", "ok").to_csv(sep="\t", na_rep="NaN").splitlines()
    lines[0] = "n" + lines[0]
    for n in rng.integers(len(lines), size=rng.integers(1, 4)):
        lines[n] = rng.choice([lines[n].replace("\t", "\t\t", 1), "\t" + lines[n], lines[n] + "\t"])
    return "\n".join(lines)


#: Each writer, and the share of its files that must be read. The others are ambiguous.
WRITERS = {by_pandas: 1, by_numpy: 1, printed: 1, tabulated: 1, joined: 0.5, damaged: 0.5}


def is_read(writer, seed, file):
    """Whether a random table is read. If so it must be right, and if not its line must be named."""
    rng = np.random.default_rng(seed)
    frame = random_frame(rng)
    text = rng.choice(["", "", "Drive test, cell 7\n", "# sinr_db of 1 May\n\n"]) + writer(
        rng, frame
    )
    file.write_bytes(text.encode())
    try:
        values = read_column(file, "sinr_db").values
    except ValueError as error:
        values = str(error)
    if isinstance(values, str):
        assert re.search(r", line \d+, ", values), (seed, values, text)
        return False
    # A row with nothing in any cell is an empty row.
    empty = (frame.isna() | (frame == "")).all(axis=1) & (frame.shape[1] > 1 or writer is tabulated)
    if writer is by_numpy or len(values) == len(frame):
        empty[:] = False
    assert np.array_equal(values, frame.sinr_db[~empty], equal_nan=True), (seed, values, text)
    return True


@pytest.mark.parametrize("writer", WRITERS)
def test_every_row_is_a_sample_or_a_gap_or_its_line_is_refused(writer, tmp_path):
    read = [is_read(writer, seed, tmp_path / "log.txt") for seed in range(60)]
    assert np.mean(read) >= WRITERS[writer]


def read(text, column, tmp_path):
    (tmp_path / "log.txt").write_text(text, encoding="utf-8")
    return [None if np.isnan(x) else x for x in read_column(tmp_path / "log.txt", column).values]


@pytest.mark.parametrize(
    ("text", "column", "values"),
    [
        ("% time\tcellId\trsrp\tsinr\n0.1\t1\t1e-13\t6.5\t\n0.2\t1\t2e-13\t8\t", "sinr", [6.5, 8]),
        ("#\ttime\tsinr\trsrq\n0\t1.5\t-9\n1\t2.5\t-9", "sinr", [1.5, 2.5]),
        ("#  sinr  rsrq\n0   1.5    -9\n1   2.5    -9", "sinr", [1.5, 2.5]),
        ("time [s] SINR [dB] x\n0 1.5 -9\n1 2.5 -9 # moved", "sinr", [1.5, 2.5]),
        ("t sinr x\nms dB\n0 1.5 -9\n1 2.5 dB -9", "sinr", [1.5, 2.5]),
        ('t,"SINR\n(dB)",note\n0,1.5,"two\nlines"\n1,2.5,', "sinr_db", [1.5, 2.5]),
        ("  t    sinr\n  _    ____\n\n  0    1.5 \n  1    NaN ", "sinr", [1.5, None]),
        (",0\n0,1.5\n1,\n2,2.5", "0", [1.5, None, 2.5]),
        ('sinr\n""\n1.5\n""\n2.5\n""\n', None, [None, 1.5, None, 2.5, None]),
        ("sinr\n1.5\n\n#N/A\n2.5\n\n", "sinr", [1.5, None, None, 2.5]),
        ("sinr\r\r\n1.5\r\r\n2.5\r\r\n", "sinr", [1.5, 2.5]),
        ("nan\n-\n1.5\n", None, [None, None, 1.5]),
        ("Cell 7\nSINR, in dB\n1.5\n2.5\nMean 2\n3.5", None, [1.5, 2.5, 3.5]),
        ("t,sinr\n0,1.5\n#1,9\n2,2.5\n3,2\nMax,2.5", "sinr", [1.5, 2.5, 2]),
        ("who,sinr\nAnn,1.5\nBob,2.6\nMax,2", "sinr", [1.5, 2.6, 2]),
        ("who,sinr\nAnn,1.5\nBob,2.6\nMax,2.6\nMean:,2.05", "sinr", [1.5, 2.6]),
    ],
)
def test_a_table_is_read_as_it_was_meant(text, column, values, tmp_path):
    assert read(text, column, tmp_path) == values


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("t sinr x\n0 1.5 -9\n1 -9.5\n", "sinr", "line 3, has 2 cells under 3 headings"),
        ("t\tsinr\n0\t1.5\n1\t2\t5\n", "sinr", "line 3, has 3 cells .* spare separator$"),
        ('t,sinr,x\n0,1,"a\n1,2,b\n2,3,c"\n3,4,d', "sinr", "line 2, opens a quote"),
        ("t (s, UTC),sinr,x\n0,1.5,-9\n1,2.5,-9", "sinr", "line 1, has 4 headings, but no row"),
        ("# t sinr x\n0 1 -9\n# t x sinr\n1 -9 2", "sinr", "line 3, has the headings again"),
        ("0,1.5\nt,sinr\n1,2.5", "sinr", "line 1, has a row of numbers above the headings"),
        ('t,sinr\n0,987.5\n1,"1,234"', "sinr", "line 3, has '1,234', .* thousands"),
        ("0,18\n1,19\n2,17", None, "line 1, seems to have several columns"),
        ("# t sinr\n0 1.5 -9\n1 2.5 -9", "sinr", "line 2, has 3 cells under 2 headings"),
        ("t;sinr\n0;1,5\nt,sinr\n1,2.5", "sinr", "line 4, has another separator"),
        ("t,sinr\n0,1.5\n1,2.5\nSumme,4", "sinr", "line 4, begins with 'Summe'"),
        ("0,18\n1,19\n2,17", "1", "has no headings"),
        ("t,sinr\n5,18\n5,19\n5,17", None, "has t, sinr: name one"),
        ("# t sinr\n0 1.5\n1 2.5", None, "has t, sinr: name one"),
        ("# t sinr\n0 1.5\n1 2.5", "snr", "did you mean 'sinr'"),
    ],
)
def test_a_table_that_can_mean_two_things_is_refused(text, column, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read(text, column, tmp_path)
