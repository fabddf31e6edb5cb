import pytest
import xarray as xr

import harq
from harq.report.figures import OVERVIEW
from harq.report.figures.style import styled
from harq.study.config import load_config
from tests.workflow.conftest import DATASET, HARQ_RUN, REAL, ROOT, point, points


def test_a_refusal_comes_before_any_job_and_leaves_results_alone(project):
    project.run(DATASET)
    before = project.dates()
    (project / "mine.yaml").write_text("grid:\n  K: 1:4\n  snr: 3\n")
    (project / "broken.yaml").write_text("grid:\n  K: [1\n")
    (project / "accent.yaml").write_text("name: études\n", encoding="utf-8")
    ascii_locale = HARQ_RUN | REAL | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments, options, message in [
        (["--configfile", "accent.yaml"], ascii_locale, "set PYTHONUTF8=1"),
        (["--configfile", "mine.yaml"], {}, "base 60"),
        (["--config", "grid={snr: 3}"], {}, "did you mean 'snr_db'"),
        (["--configfile", "broken.yaml"], HARQ_RUN, "broken.yaml, line 3"),
        (["--config", "correlation=0.5", "scheme=vr-chase"], HARQ_RUN, "not allowed for vr-chase"),
        (["--config", "name=a", "--config", "grid={K: 1}"], {}, "--config is given more than once"),
        (["--touch"], {}, "--touch is not supported"),
        (["--configfile", "absent.yaml"], HARQ_RUN, "absent.yaml cannot be read: No such file"),
    ]:
        output = project.run("sweep", *arguments, status=2, **options)
        assert message in output
        assert "Traceback" not in output
    assert project.dates() == before


def test_a_file_in_another_encoding_gives_the_same_points(project):
    text = "# étude\r\ngrid:\r\n  scheme: FR_IR\r\n  m: 1\r\n  snr_db: [0, 10 dB]\r\n  k: 2\r\n"
    (project / "config/config.yaml").write_text(text, encoding="utf-16")
    assert len(points(project.written(DATASET))) == 2
    for encoding, options in ("utf-8-sig", {}), ("cp1252", HARQ_RUN):
        (project / "mine.yaml").write_text(text, encoding=encoding)
        assert project.written(DATASET, "--configfile", "mine.yaml", **options) == set()


def test_repeated_options_are_merged_and_a_name_stays_text(project):
    (project / "a.yaml").write_text("grid: {scheme: fr-i, K: 1}")
    (project / "b.yaml").write_text("grid: {snr_db: 5, K: 3}")
    files = "--configfile", "a.yaml", "--configfile=b.yaml"
    settings = "--config", "name=1.10", "-C", "m=2"
    written = project.written("results/1.10/sweep.nc", *files, *settings, **HARQ_RUN)
    assert written == {point(5, "fr-i", 2, 3), "1.10/sweep.nc"}
    assert project.written("results/1.10/sweep.nc", "--config", "name=1.10", "snr_db=3") == {
        point(3),
        "1.10/sweep.nc",
    }


def test_after_init_plain_snakemake_runs_in_threads_in_any_folder(project, tmp_path):
    project.folder, package = tmp_path / "run {1}", {"PYTHONPATH": str(ROOT)}
    project.folder.mkdir()
    project.run(program=("harq", "init"), **package)
    project.grid()
    assert "compute_point" in project.run(DATASET, "--dry-run", **package)
    assert "Execute 2 jobs" in project.run(DATASET, **package)  # threads that take no core
    dotted = "--config", "grid.m=2", "grid.snr_db=3"
    assert points(project.written(DATASET, *dotted, **package, **HARQ_RUN)) == {point(3, m=2)}


def test_the_users_profiles_combine_with_ours_and_home_may_be_read_only(project, tmp_path):
    work, home = tmp_path / "work", tmp_path / "home"
    for folder, text in ("profiles/default", "cores: 3"), ("site", "resources: [licences=7]"):
        (work / folder).mkdir(parents=True)
        (work / folder / "config.yaml").write_text(text)
    home.touch()  # nothing can be made inside it, even by root
    project.folder, places = work, {"HOME": str(home), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": ""}
    grid = "--config", "scheme=fr-i", "K=1", "m=1", "snr_db=[0, 1, 2, 3]"
    options = HARQ_RUN | REAL | places
    output = project.run(DATASET, "--show-log", *grid, **options, SNAKEMAKE_PROFILE=work / "site")
    assert "Provided cores: 3" in output
    assert "Provided resources: licences" in output
    assert "Execute 4 jobs" in output  # our own settings: points are threads that take no core


def test_another_workflow_uses_ours_as_a_module(project, tmp_path):
    axes = {"scheme": "vr-ir", "m": 1, "snr_db": [0, 10], "K": 2}
    project.folder = tmp_path
    (tmp_path / "Snakefile").write_text(f"""
import harq

rule mine:
    input: "results/one/sweep.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"

module designs:
    snakefile: harq.SNAKEFILE
    config: {{"name": "one", "grid": {axes}}}

use rule * from designs as harq_*
""")
    project.run("-c2")
    xr.testing.assert_equal(project.dataset("one"), harq.sweep(**axes))
    assert len((tmp_path / "copy.csv").read_text().splitlines()) == 3
    assert "Nothing to be done" in project.run()


def example(name, **smaller):
    """The dataset of a shipped example, with fewer values on some axes."""
    return harq.sweep(**load_config([ROOT / f"config/examples/{name}.yaml"]).grid.axes | smaller)


def test_the_example_on_outage_targets():
    eta = example("outage-target", K=4, max_outage=[1e-5, None]).throughput.squeeze()
    gain = eta.sel(scheme="vr-ir") / eta.sel(scheme="fr-ir") - 1
    assert list(gain.sel(max_outage=[1e-5, 1])) == pytest.approx([0.15, 0.05], abs=0.005)


def test_the_example_on_modulations():
    eta = example("modulations", K=2, snr_db=35, scheme="vr-ir").throughput.squeeze()
    assert eta.sel(modulation="qpsk") == pytest.approx(2, rel=0.01)
    rising = eta.sel(modulation=["qpsk", "16qam", "64qam", "256qam", "gaussian"])
    assert (rising.diff("modulation") > 0).all()


def test_the_example_on_real_links_shows_a_cap_missed_and_kept():
    data = example("real-link", scheme="vr-ir", K=3, correlation=[0, 0.5], missed_nack=[0, 0.01])
    with styled():
        outages = OVERVIEW["real-link"](data).axes[:2]
    for axes in outages:
        papers, own, cap = (curve.get_ydata() for curve in axes.lines)
        assert papers[0] == own[0]
        assert papers[1] > 1.3 * cap[0] > 1.3 * max(own)


def test_the_example_on_the_real_code_is_a_valid_grid():
    assert load_config([ROOT / "config/examples/nr-ldpc.yaml"]).grid.code == ("ideal", "nr-ldpc")


@pytest.mark.parametrize("name", ["broadband", "short-packets"])
def test_the_examples_on_grants_set_practice_beside_both_schemes(name):
    grid = load_config([ROOT / f"config/examples/grants-{name}.yaml"]).grid
    assert (grid.scheme, grid.decoder) == (("fr-ir", "vr-ir", "practice"), ("min-sum",))
    assert "grants" in set(grid.figures) & set(grid.tables)
