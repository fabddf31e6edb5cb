"""Whatever a user does to a dataset, ``harq.load`` gives it back, and a run does not lose it."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import harq
from tests.workflow.conftest import DATASET, point

STORED = Path(__file__).with_name("release-1.1")


def test_a_dataset_that_was_appended_to_is_loaded_as_it_is_and_kept(project):
    project.run(DATASET)
    folder, before = project / "results/sweep", project.dataset()
    one = harq.load(project / f"results/{point(10)}")
    assert one.throughput == before.throughput.sel(snr_db=10).item()

    xr.Dataset({"mine": ("snr_db", [1.0, 2.0])}).to_netcdf(project / DATASET, mode="a")
    assert list(harq.load(folder).mine) == [1, 2]
    (project / "results/points").rename(project / "points")
    for path in folder, project / DATASET:
        xr.testing.assert_equal(harq.load(path), before.assign(mine=("snr_db", [1.0, 2.0])))
    (project / "points").rename(project / "results/points")

    (copy,) = project.written(DATASET) - {"sweep/sweep.nc", "sweep/sweep.log"}
    assert f"kept as results/{copy}" in project.output
    assert list(harq.load(project / f"results/{copy}").mine) == [1, 2]
    xr.testing.assert_equal(harq.load(folder), before)

    (project / DATASET).write_bytes((project / DATASET).read_bytes()[:5000])
    xr.testing.assert_equal(harq.load(folder), before)  # from its points
    shutil.rmtree(project / "results/points")
    with pytest.raises(ValueError, match="cannot be read as netCDF"):
        harq.load(folder)


def test_a_selection_gets_no_coordinate_that_it_has_dropped(tmp_path):
    data = harq.sweep(scheme="fr-i", m=2, snr_db=0, K=1)
    data.sel(m=2, drop=True).to_netcdf(tmp_path / "mine.nc")
    assert "m" not in harq.load(tmp_path / "mine.nc").coords


def test_an_unfinished_sweep_of_release_1_1_loads(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (tmp_path / "sweep").mkdir()
    plan = (tmp_path / "plan.json").rename(tmp_path / "sweep/.plan.json")
    with pytest.warns(UserWarning, match="1 of the 2 points"):
        data = harq.load(tmp_path / "sweep")
    today = harq.sweep(**json.loads(json.loads(plan.read_text())["grid"]))
    assert data.throughput[0, 0, 0] == pytest.approx(today.throughput[0, 0, 0].item())
    assert harq.load(tmp_path / point(0)).throughput == data.throughput[0, 0, 0].item()
