"""A user's designs, logs and models in the workflow: each is tracked by its content."""

import os

import pandas as pd
import pytest
import xarray as xr

import harq
from tests.workflow.conftest import DATASET, HARQ_RUN, point, points

DESIGNS = """
designs:
  "=mine/{1}": {combining: ir, rho: [0.5, 0.25]}
  for-7db: {scheme: vr-ir, snr_db: 7}
"""
MODEL = """
import numpy as np

def failure(rho, snr_db, table, gain=1.0):
    if gain > 5:
        raise RuntimeError("planted fault")
    scale = float(open(table).read())
    return np.exp(-scale * gain * np.cumsum(rho) * 10 ** (snr_db / 10))
"""


def edit(path, old, new):
    """Change a file, and leave its date and size as they were."""
    date = path.stat().st_mtime_ns
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(date, date))


def test_designs_are_recomputed_by_content_and_verified(project):
    project.grid(scheme=["fr-ir", "=mine/{1}", "for-7db"])
    project.append("config/config.yaml", DESIGNS)
    config = project / "config/config.yaml"
    computed = points(project.written("verify", "results/sweep/sweep.csv", **HARQ_RUN))
    assert len(computed) == 7
    assert point(7, "vr-ir") in computed  # the design, found once
    assert "agree in all 30 comparisons" in project.output
    assert len(list((project / "results/sweep/verify").glob("*.csv"))) == 3
    assert "'=mine/{1}" in set(pd.read_csv(project / "results/sweep/sweep.csv").scheme)
    designs = {
        "=mine/{1}": {"combining": "ir", "rho": [0.5, 0.25]},
        "for-7db": {"scheme": "vr-ir", "snr_db": 7},
    }
    axes = {"scheme": ["fr-ir", *designs], "m": 1, "snr_db": [0, 10], "K": 2}
    xr.testing.assert_equal(project.dataset(), harq.sweep(designs=designs, **axes))

    edit(config, "for-7db", "renamed")
    edit(config, "0.25", "0.35")
    assert len(points(project.written(DATASET))) == 2
    assert project.dataset().scheme[-1] == "renamed"


def test_a_log_is_tracked_by_its_samples(project):
    log = project / "drive test.csv"
    log.write_text("t,sinr_db\n" + "".join(f"{n},{n % 17}.5\n" for n in range(200)))
    project.grid(fading=["none", "drive test.csv:sinr_db"], snr_db=10)
    assert len(points(project.written(DATASET))) == 2
    before = project.dataset().throughput.squeeze()
    edit(log, "16.5", "26.5")
    assert len(points(project.written(DATASET))) == 1
    assert list(project.dataset().throughput.squeeze() == before) == [True, False]


def test_a_model_and_its_data_are_tracked_and_its_faults_stop_no_other_point(project):
    (project / "own.py").write_text(MODEL)
    (project / "scale.txt").write_text("1.0")
    config = project / "config/config.yaml"
    axes = "scheme: vr-ir, K: 2, snr_db: 0, table: scale.txt, gain: [1, 2, 9]"
    config.write_text(f"model: own.py:failure\ngrid: {{{axes}}}")
    assert len(points(project.written(DATASET, status=1, **HARQ_RUN))) == 2
    cause = project.output.split("What failed:")[1]
    assert all(part in cause for part in ("gain=9", "own.py:failure", "planted fault", "rho = ["))

    edit(config, ", 9", "")
    assert not points(project.written(DATASET))
    first = project.dataset().throughput
    assert first.dims == ("scheme", "snr_db", "K", "table", "gain")
    edit(project / "scale.txt", "1.0", "2.0")
    assert len(points(project.written(DATASET))) == 2
    xr.testing.assert_allclose(project.dataset().throughput, 2 * first, rtol=1e-4)
    edit(project / "own.py", "/ 10))", "/ 20))")
    assert len(points(project.written(DATASET))) == 2
    assert "agree in all 10 comparisons" in project.run("verify")


DEBUGGED = """
import ctypes, pdb
import numpy as np
from .helper import GAIN

def failure(rho, flag, seed, stop):
    if not said:
        said.append(print("by Python"))
        ctypes.CDLL(None).puts(b"by C")
    breakpoint()
    if stop:
        pdb.set_trace()
    return np.exp(-(1 + GAIN * flag) * np.cumsum(rho) ** 2)

said = []
"""


def test_a_worker_shows_what_a_model_prints_and_waits_for_no_debugger(project):
    (project / "own.py").write_text(DEBUGGED)
    (project / "helper.py").write_text("GAIN = 3")
    config = project / "config/config.yaml"
    axes = "scheme: fr-ir, K: 1, flag: [false, true], seed: 4294967295, stop: [0, 1]"
    config.write_text(f"model: own.py:failure\ngrid: {{{axes}}}")
    assert len(points(project.written(DATASET, status=1, **HARQ_RUN))) == 2
    said = "by Python", "by C", "breakpoint() was skipped", "BdbQuit: a worker has no terminal"
    assert all(text in project.output for text in said)
    with pytest.warns(UserWarning, match="2 of the 4 points"):
        throughput = harq.load(project / "results/sweep").throughput.sel(stop=0, seed=2**32 - 1)
    assert (throughput.sel(flag=True) / throughput.sel(flag="false")).item() == pytest.approx(2)
