from pathlib import Path

import numpy as np
import pytest

from harq.study.config import load_config, load_grids, read_settings
from harq.study.grid import read_grid

ROOT = Path(__file__).parents[2]
CLEAN = """\
name: study
grid:
  scheme: [fr-ir, vr-ir]
  m: [0.5, 1]
  snr_db: [-2.5, 0, 2.5]
  K: [2, 4]
"""
AXES = {"scheme": ("fr-ir", "vr-ir"), "m": (0.5, 1), "snr_db": (-2.5, 0, 2.5), "K": (2, 4)}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(content, **overrides):
        Path("mine.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config([Path("mine.yaml")], overrides)

    return load


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[-2.5, 0, 2.5]", "{start: -2.5, stop: 2.5, step: 2.5}"),
        ("[-2.5, 0, 2.5]", "{Start: 2.5 dB, Stop: -3, Step: -2.5}"),
        ("[-2.5, 0, 2.5]", "[{start: -2.5, stop: 0, step: 2.5}, 2.5]"),
        ("[-2.5, 0, 2.5]", '["-2.5 dB", -0.0, 25e-1]'),
        ("[-2.5, 0, 2.5]", "[+2.5dB, 0, −2.5, 0.0]"),
        ("[-2.5, 0, 2.5]", "-2.5, 0, 2.5"),
        ("[fr-ir, vr-ir]", "[VR_IR, FR-HARQ-IR, “fr ir”]"),
        ("[0.5, 1]", "[1/2, 1.0, ½, .5]"),
        ("K: [2, 4]", 'k:\xa0[4.0, "2", 04]'),
        ("K: [2, 4]", "K:\n    - 2\n    - 4   # attempts"),
        ("snr_db", "SNR-dB"),
        ("\n  ", "\n\t"),
        ("\n  m", "\n\tm"),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("name", "---\nName"),
    ],
)
def test_however_it_is_typed_the_grid_is_the_same(load, clean, typed):
    config = load(CLEAN.replace(clean, typed))
    assert (config.name, config.grid.axes) == ("study", AXES)
    assert [point.path for point in config.grid.points()] == [
        p.path for p in load(CLEAN).grid.points()
    ]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_however_it_is_saved_the_grid_is_the_same(load, encoding):
    assert load(f"# étude\n{CLEAN}".encode(encoding)).grid.axes == AXES


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("snr_db", "snr", "'snr' is not known .did you mean 'snr_db'"),
        ("name", "nmae", "'nmae' is not known .did you mean 'name'"),
        ("  K", "K", "'K' is not known .an axis belongs under 'grid:'"),
        (
            "vr-ir",
            "vr-chace",
            "'vr-chace' .* fr-i, vr-i, fr-chase, vr-chase, fr-ir, vr-ir, vr-ir-dp",
        ),
        ("[2, 4]", "1:4", "K = '1:4' .* base 60.*{start: 0, stop: 30, step: 5}"),
        ("[-2.5, 0, 2.5]", "10:5:30", "snr_db = '10:5:30' looks like a range"),
        ("[-2.5, 0, 2.5]", "[0:5:30]", "looks like a range"),
        ("[0.5, 1]", "0,5", "m = '0,5' is ambiguous"),
        ("[2, 4]", "{start: 1, stop: 4, step: 0}", "K.step = 0"),
        ("[2, 4]", "{start: 4, stop: 1}", "K.step = 1 .* from start = 4 to stop = 1"),
        ("[2, 4]", "{start: 1, end: 4}", "unknown key 'end'"),
        ("[2, 4]", "{start: 1}", "K has no stop"),
        ("[-2.5, 0, 2.5]", "{start: 0, stop: 30, step: 1e-9}", "at most 200,000 points"),
        ("[-2.5, 0, 2.5]", "{start: 0, stop: 30, step: 1e-3}", "240,008 points.* at most 200,000"),
        ("[2, 4]", "", "K is empty"),
        ("[2, 4]", "[[2, 4]]", r"K = \['2', '4'\] is not allowed"),
        ("[2, 4]", "2\n  K: 4", "line 7.* 'K' is given twice"),
        ("[2, 4]", "2\n  k: 4", "K is given twice"),
        ("[2, 4]", "[2, 4", "mine.yaml, line 7, is not valid YAML"),
        ("[2, 4]", "2\n  max_outage: 1e-12", "max_outage = 1e-12 .* 1e-09 to 1"),
        ("vr-ir]", "vr-ir-dp]\n  max_outage: 1e-3", "vr-ir-dp.* takes no constraint"),
        ("vr-ir]", "vr-chase]\n  max_outage: 1e-8", "1e-06 to 1 for vr-chase"),
        *(
            ("study", name, "one folder inside results/")
            for name in ("../x", "Points", "paper", "a/b", "'{x}'", ".x", "")
        ),
        (CLEAN, "# nothing", "holds no settings"),
        (CLEAN, "grid: [1, 2]", "must map axes to values"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(load, clean, typed, message):
    with pytest.raises(ValueError, match=message):
        load(CLEAN.replace(clean, typed))


BOMB = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
CHAIN = "a0: &a0 x\n" + "".join(f"a{n}: &a{n} [[*a{n - 1}]]\n" for n in range(1, 2000))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (BOMB, "at most 100,000 characters"),
        (CHAIN, "at most 20 levels"),
        ("grid: " + "[" * 2000 + "]" * 2000, "at most 20 levels"),
        ("grid: " + "{a: " * 2000, "at most 20 levels"),
        ("grid:\n" + "- " * 2000 + "x", "at most 20 levels"),
        ("grid: &a {K: *a}", "recursive"),
    ],
    ids=["anchors", "chain", "brackets", "braces", "dashes", "cycle"],
)
def test_yaml_that_would_grow_without_bound_is_refused_with_the_limit(load, text, limit):
    with pytest.raises(ValueError, match=limit):
        load(text)
    with pytest.raises(ValueError, match=limit):
        list(read_settings([f"grid={text}"]))


def test_anchors_and_dotted_settings_work(load):
    assert load("grid: {m: &both [1, 2], K: *both}").grid.K == (1, 2)
    words = "grid.m=2", "designs.a.b={scheme: fr-i}", "scheme=a.b"
    grid = load_config(None, *read_settings(words)).grid
    assert (grid.m, grid.scheme) == ((2,), ("a.b",))


def test_every_bad_value_is_listed_with_its_range(load):
    with pytest.raises(ValueError, match="cannot be used") as refusal:
        load("grid: {m: [0.1, .nan], snr_db: [], K: [0, 2.5, true]}")
    lines = str(refusal.value).splitlines()[1:]
    expected = ["m = 0.1", "m = '.nan'", "snr_db is empty", "K = 0", "K = 2.5", "K = 'true'"]
    ranges = ["0.5 to 50"] * 2 + ["-20 to 50"] + ["1 to 32"] * 3
    for line, start, allowed in zip(lines, expected, ranges, strict=True):
        assert start in line
        assert allowed in line


def test_a_value_in_an_unknown_code_page_is_not_guessed(load):
    with pytest.raises(ValueError, match=r"line 1, .* save the file as UTF-8"):
        load(CLEAN.replace("study", "étude").encode("cp1252"))


def test_an_override_replaces_one_axis_and_keeps_the_rest(load):
    grid = load(CLEAN.replace("K:", "k:"), grid={"K": ["8", "1"]}).grid
    assert grid.axes == AXES | {"K": (1, 8)}


def test_an_axis_left_out_takes_its_default_and_nothing_from_the_folders_file(load):
    Path("config").mkdir()
    Path("config/config.yaml").write_text("grid: {m: 7, modulation: qpsk}")
    grid = load("grid: {K: 2}").grid
    assert grid.axes == read_grid({}).axes | {"K": (2,)}
    assert grid.describe().count("(not given, so the default)") == 3


def test_the_shipped_files_are_valid_and_show_the_defaults():
    assert load_config([ROOT / "config/config.yaml"], {}).as_json() == load_config(None).as_json()
    assert len(load_grids(ROOT / "config/paper.yaml")) == 8


@pytest.mark.parametrize(
    "axis",
    [
        {"start": -2, "stop": 2, "step": 0.1},
        np.arange(-2, 2.05, 0.1),
        np.linspace(-2, 2, 41),
        np.linspace(-2, 2, 41).round(1).astype(np.float32),
        [str(0.1 * n) for n in range(-20, 21)],
    ],
)
def test_a_value_reached_by_steps_is_the_typed_one(axis):
    assert read_grid({"snr_db": axis}).snr_db == tuple(n / 10 for n in range(-20, 21))


def test_close_values_never_share_a_file():
    values = [0, 1e-14, 1e-9, 0.3, 0.3000001, 1 / 3, 0.333333, 10, 10.000000000001]
    grid = read_grid({"scheme": "fr-i", "m": 1, "K": 1, "snr_db": values})
    assert len({point.path for point in grid.points()}) == len(values)


def test_an_optional_axis_adds_a_folder_only_off_its_default():
    axes = {"scheme": "vr-ir", "m": 1.0, "snr_db": -0.0, "K": 4, "rice_k": 0}
    grid = read_grid(axes | {"modulation": ["16-QAM", "Gaussian"], "max_outage": [None, "1e-5"]})
    base = "scheme=vr-ir/m=1/snr_db=0/"
    assert [point.path for point in grid.points()] == [
        f"{base}max_outage=1e-05/K=4.nc",
        f"{base}K=4.nc",
        f"{base}modulation=16qam/max_outage=1e-05/K=4.nc",
        f"{base}modulation=16qam/K=4.nc",
    ]
