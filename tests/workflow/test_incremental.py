import os
import shutil
import time

import pandas as pd
import pytest
import xarray as xr

import harq
from tests.workflow.conftest import DATASET, HARQ_RUN, REAL, point, points

FIGURES = {
    f"sweep/figures/{name}.{kind}"
    for name in ("throughput", "gain", "outage", "mean-attempts", "redundancy")
    for kind in ("pdf", "png")
}
PAGE = {"sweep/report.html"}
MERGED = {"sweep/sweep.nc", "sweep/sweep.csv", "sweep/attempts.csv"} | PAGE
QUICK_DRAWING = '_SETTINGS |= {"savefig.dpi": 50, "pdf.fonttype": 3}'


def test_a_sweep_is_built_once_and_each_change_redoes_only_what_it_affects(project):
    project.append("harq/report/figures/style.py", QUICK_DRAWING)
    project.grid(scheme=["fr-ir", "vr-ir"], snr_db=[0, 10, 20])
    computed = {point(snr_db, scheme) for snr_db in (0, 10, 20) for scheme in ("fr-ir", "vr-ir")}
    assert project.written("sweep", "-c2") == computed | MERGED | FIGURES
    assert "6 points (6 new)" in project.output
    assert "snr_db:     0, 10, 20" in project.output
    xr.testing.assert_equal(project.dataset(engine="netcdf4"), project.dataset(engine="h5netcdf"))

    for path in [
        *(project / "harq").rglob("*.py"),
        project / "config/config.yaml",
        project / "Snakefile",
    ]:
        path.touch()
    for path in "harq/design.py", "harq/report/figures/style.py":
        text = (project / path).read_text(encoding="utf-8")
        (project / path).write_text(text.replace('"""', '"""Edited. ', 1) + "# too", "utf-8")
    shutil.rmtree(project / ".snakemake")
    assert project.written("sweep") == set()

    project.append("harq/report/figures/style.py", "PAGE_WIDTH = 7")
    assert project.written("sweep") == FIGURES

    picture = (project / "results/sweep/figures/throughput.png").read_bytes()
    project.grid(scheme=["fr-ir", "vr-ir"], snr_db=[0, 10])
    with xr.open_dataset(project / DATASET) as notebook:
        assert project.written("sweep") == MERGED | FIGURES
        assert notebook.throughput.count() == 6
    assert list(project.dataset().snr_db) == [0, 10]
    assert set(pd.read_csv(project / "results/sweep/sweep.csv").snr_db) == {0, 10}
    assert (project / "results/sweep/figures/throughput.png").read_bytes() != picture


def test_content_decides_what_is_stale_whatever_the_dates(project):
    def date(paths, days):
        for path in paths:
            os.utime(path, (time.time() + 86400 * days,) * 2)

    wanted = ["sweep/sweep.csv", "sweep/figures/outage.png", "sweep/report.html"]
    targets = [f"results/{name}" for name in wanted]
    project.run(*targets)
    old = {target: (project / target).read_bytes() for target in targets}
    date((project / "results").rglob("*"), days=1)
    project.grid(snr_db=[0, 10, 20])
    project.run(*targets)
    assert "2 already computed, 1 new" in project.output
    assert project.dataset().throughput.count() == 3
    new = {target: (project / target).read_bytes() for target in targets}
    assert all(new[target] != old[target] for target in targets)

    for target in targets:
        (project / target).write_bytes(old[target])
    date([project / target for target in targets], days=2)
    date((project / "results/points").rglob("*"), days=-400)
    assert not points(project.written(*targets, "-c1", **REAL))  # with another hash seed
    assert {target: (project / target).read_bytes() for target in targets} == new


def test_outputs_that_the_grid_no_longer_has_are_removed(project):
    project.grid(missed_nack=[0, 0.01], snr_db=10)
    gone = ["results/sweep/figures/real-link.png", "results/sweep/verify/fr-ir.csv"]
    project.run(*gone)
    (project / "results/sweep/figures/mine.png").touch()
    (project / "mine.yaml").write_text("grid: {scheme: fr-i, m: 1, K: 1, snr_db: 10}")
    # The file is named from the folder in which the command is typed.
    moved = "--directory", "..", "--configfile", "../mine.yaml"
    project.run(
        DATASET, *moved, prefix=["env", "-C", "config"], PYTHONPATH=str(project.folder), **HARQ_RUN
    )
    assert not any((project / path).exists() for path in gone)
    assert (project / "results/sweep/figures/mine.png").exists()

    (project / DATASET).unlink()
    (project / "config/latest").symlink_to(project / "results/sweep")
    assert harq.load(project / "config/latest").missing_points == 0


def test_snakemakes_flags_do_what_its_manual_says(project):
    project.append("harq/report/figures/style.py", QUICK_DRAWING)
    project.run("sweep", "--dry-run")
    assert not (project / "results").exists()
    project.run("results/sweep/sweep.csv")
    assert points(project.written(DATASET, "--forceall")) == {point(0), point(10)}
    project.run("--lint", **HARQ_RUN)
    project.run("sweep")
    assert "Missing metadata" not in project.run("sweep", "--report", "mine.html")
    assert "throughput.png" in (project / "mine.html").read_text(encoding="utf-8")
    project.run("sweep", "--delete-all-output", **HARQ_RUN)
    assert not project.dates()


def test_a_sweep_built_in_pieces_computes_only_new_points_and_equals_one_built_at_once(project):
    axes = {"scheme": ["fr-ir"], "m": [1], "snr_db": [10], "K": [2]}
    extensions = [
        ({}, 1),
        ({"scheme": ["fr-ir", "vr-chase"], "K": [2, 3]}, 3),
        ({"m": [1, 2], "snr_db": [10, 0]}, 12),
        ({"modulation": ["gaussian"], "rice_k": [0], "max_outage": [1]}, 0),
        (
            {
                "m": [1],
                "K": [2],
                "snr_db": [0],
                "modulation": ["gaussian", "qpsk"],
                "rice_k": [0, 2],
                "max_outage": [1, 0.01],
            },
            14,
        ),
    ]
    for extension, new in extensions:
        axes |= extension
        project.grid(**axes)
        assert len(points(project.written(DATASET, "-c2"))) == new
        xr.testing.assert_equal(project.dataset(), harq.sweep(**axes))


def test_named_sweeps_and_other_spellings_share_their_points(project):
    project.grid(snr_db={"start": 0, "stop": 0.3, "step": 0.1})
    assert points(project.written(DATASET)) == {point(x) for x in (0, 0.1, 0.2, 0.3)}
    assert project.dataset().throughput.sel(snr_db=0.3).size == 1
    grid = "grid={m: 1.0, k: ['2'], snr_db: [-0.0, 0.3, 0.3000001]}"
    written = project.written("results/autre été/sweep.nc", "--config", "name=autre été", grid)
    assert written == {point(0.3000001), "autre été/sweep.nc"}
    assert project.dataset().sizes["snr_db"] == 4


def test_a_change_to_the_numerical_code_recomputes_even_without_snakemakes_records(project):
    project.run(DATASET)
    before = project.dataset()
    doubled = "_right = Protocol.throughput\nProtocol.throughput = lambda *a: 2 * _right(*a)"
    project.append("harq/link/protocol.py", doubled)
    shutil.rmtree(project / ".snakemake")
    assert project.written(DATASET, "--dry-run") == set()
    assert project.written(DATASET) == {point(0), point(10), "sweep/sweep.nc"}
    assert "2 from other code" in project.output
    xr.testing.assert_allclose(project.dataset().throughput, 2 * before.throughput)


def test_one_point_can_be_asked_for_by_its_path(project):
    wanted = "points/scheme=vr-ir/m=0.5/snr_db=-2.5/rice_k=3/K=3.nc"
    assert project.written(f"results/{wanted}") == {wanted}
    stored = xr.load_dataset(project / f"results/{wanted}")
    assert stored.throughput == harq.optimize("vr-ir", harq.Channel(-2.5, 0.5, 3), 3).throughput
    assert (stored.scheme, stored.rice_k, stored.K) == ("vr-ir", 3, 3)


def test_an_edit_to_one_solver_recomputes_only_its_points(project):
    project.grid(scheme=["vr-chase", "vr-ir"], snr_db=10)
    project.run(DATASET)
    for path in "nr/min_sum.py", "search/coded/loop.py", "search/orderings.py":
        project.append(f"harq/{path}", "EDITED = True")
    assert points(project.written(DATASET)) == {point(10, "vr-chase")}


@pytest.mark.parametrize(("m", "message"), [("1.0", f"results/{point(5)}"), ("0.1", "m = 0.1")])
def test_a_point_in_another_spelling_or_out_of_range_is_refused(project, m, message):
    assert project.written(f"results/{point(5, m=m)}", status=2) == set()
    assert message in project.output
