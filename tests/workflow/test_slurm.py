import os
import re
import sys
import tempfile
from pathlib import Path

import pytest
import xarray as xr

import harq
from tests.workflow import cluster
from tests.workflow.conftest import DATASET, point, points
from tests.workflow.test_faults import SABOTAGE

# This cluster has no accounting database.
OPTIONS = (
    "--slurm-status-command squeue --slurm-no-account --latency-wait 2"
    " --slurm-init-seconds-before-status-checks 9"
)


@pytest.fixture
def submit(project):
    """Run the workflow on a private Slurm; return the files written, and Slurm's job records."""
    if reason := cluster.unavailable():
        (pytest.fail if os.environ.get("HARQ_REQUIRE_SLURM") else pytest.skip)(reason)

    def submit(*arguments, **options):
        with tempfile.TemporaryDirectory() as home:  # short, since it holds a socket
            private = ["unshare", "-n", "-p", "-f", "--kill-child", "--mount-proc"]
            written = project.written(
                *arguments,
                *["--profile", "profiles/slurm", *OPTIONS.split()],
                prefix=[*private, sys.executable, cluster.__file__, home],
                program=["snakemake"],
                **options,
            )
            return written, Path(home, "jobs.txt").read_text().splitlines()

    return submit


def test_400_points_take_a_few_slurm_jobs_and_equal_a_local_run(project, submit):
    axes = {
        "scheme": ["fr-ir", "vr-ir"],
        "m": [0.5, 1, 2, 4],
        "snr_db": list(range(25)),
        "K": [2, 3],
    }
    project.grid(**axes)
    written, jobs = submit(DATASET)
    assert len(points(written)) == 400
    assert len(jobs) == 4
    assert all(re.search("COMPLETED.* TimeLimit=100 .*cpu=1,mem=1000M", job) for job in jobs)
    xr.testing.assert_equal(project.dataset(), harq.sweep(**axes))


def test_a_failing_point_is_retried_and_named_and_its_group_is_kept(project, submit):
    project.append("harq/study/point.py", SABOTAGE)
    project.grid(snr_db=[1, 2, 3, 4, 5, 6])
    # Snakemake inside the Slurm job could not read this file.
    (project / "mine.yaml").write_text((project / "config/config.yaml").read_text(), "utf-16")
    arguments = "--retries", "1", "--configfile", "mine.yaml"
    written, jobs = submit(DATASET, *arguments, status=1, AT_3="raise")
    assert points(written) == {point(x) for x in (1, 2, 4, 5, 6)}
    assert [re.search("mem=(\\d+)M", job)[1] for job in jobs] == ["1000", "2000"]
    assert (
        "scheme=fr-ir, m=1, snr_db=3, K=2: RuntimeError: planted fault"
        in project.output.split("What failed:")[1]
    )
