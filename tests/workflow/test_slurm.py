import os
import re
import sys
import tempfile
from pathlib import Path

import pytest
import xarray as xr

import harq
from harq.pipeline.batches import Batches
from harq.pipeline.costs import minutes_to_ask, seconds
from harq.study.config import load_config
from harq.study.grid import read_grid
from tests.workflow import cluster
from tests.workflow.conftest import DATASET, HARQ_RUN, REAL, point, points
from tests.workflow.test_faults import SABOTAGE
from tests.workflow.test_own import MODEL

# This cluster has no accounting database.
OPTIONS = "--slurm-status-command squeue --slurm-no-account --latency-wait 2"
#: Appended to the Snakefile. To spare a real cluster, the executor waits 10 seconds longer after
#: each look at an unfinished job, and has no setting for that.
SHORT_WAITS = """
import asyncio
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
RemoteExecutor.sleep = lambda _: asyncio.sleep(0.5)
"""
COUNTED = """
_sabotaged = solve
def solve(point):
    print(f"{point.snr_db:g}", end="", file=open("tried", "a"), flush=True)
    return _sabotaged(point)
"""


@pytest.fixture
def submit(project):
    """Run the workflow on a private Slurm; return the files written, and Slurm's job records."""
    if reason := cluster.unavailable():
        (pytest.fail if os.environ.get("HARQ_REQUIRE_SLURM") else pytest.skip)(reason)
    project.append("Snakefile", SHORT_WAITS)

    def submit(*arguments, script=None, **options):
        with tempfile.TemporaryDirectory() as home:  # short, since it holds a socket
            private = ["unshare", "-n", "-p", "-f", "--kill-child", "--mount-proc"]
            private += [sys.executable, cluster.__file__, home]
            written = project.written(
                *arguments,
                *OPTIONS.split(),
                prefix=[*private, *["sh", "-c", script, "sh"] * bool(script)],
                **HARQ_RUN | REAL | options,
            )
            return written, Path(home, "jobs.txt").read_text().splitlines()

    return submit


def test_batches_fit_a_one_hour_partition_of_the_site_and_equal_a_local_run(project, submit):
    axes = {"scheme": ["fr-ir", "vr-ir"], "m": [1, 2], "snr_db": list(range(25)), "K": 2}
    project.grid(**axes)
    (project / "site").mkdir()
    (project / "site/config.yaml").write_text("default-resources: {slurm_partition: site}")
    profiles = "--profile", "slurm", "--profile", "site"
    written, jobs = submit(DATASET, *profiles, "--config", "batch_minutes=0.05")
    assert (len(points(written)), len(jobs)) == (100, 2)
    assert all(re.search("COMPLETED.*Partition=site TimeLimit=4 .*mem=1000M", job) for job in jobs)
    assert len(project.output.splitlines()) <= 40
    assert "100% done" in project.output
    xr.testing.assert_equal(project.dataset(), harq.sweep(**axes))


def test_default_batches_ask_for_under_an_hour_whatever_the_grid():
    heavy = {"K": [4, 16], "modulation": "64qam", "rice_k": [0, 3], "max_outage": 1e-3}
    coded = {"code": "nr-ldpc", "packet_bits": 8448, "modulation": "qpsk", "K": 8}
    for axes in {}, heavy, heavy | {"correlation": 0.9}, coded:
        batches = Batches(load_config(None).batch_minutes)
        markers = batches.markers(read_grid(axes).points(), None)
        assert max(batches.minutes({"batch": Path(marker).stem}) for marker in markers) < 60


def test_a_tighter_cap_and_a_retry_get_more_time():
    coded = {
        "scheme": "vr-ir",
        "m": 1,
        "snr_db": 5,
        "K": 4,
        "code": "nr-ldpc",
        "modulation": "qpsk",
    }
    tight, loose = read_grid(coded | {"packet_bits": 1000, "max_outage": [1e-5, 1e-2]}).points()
    assert seconds(tight) > 4 * seconds(loose)
    assert [minutes_to_ask(900, attempt) for attempt in (1, 2, 3)] == [33, 60, 120]


def test_a_dry_run_shows_the_batches_and_verify_fits_a_one_hour_partition(project):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    grid = "grid: {code: [ideal, nr-ldpc], packet_bits: 1000, modulation: qpsk}"
    (project / "config/config.yaml").write_text(grid)
    output = project.run("verify", "--dry-run", "--profile", "slurm", **HARQ_RUN)
    assert {"compute_batch", "simulate_points"} <= set(re.findall(r"^rule (\w+)", output, re.M))
    assert "compute_point" not in output
    assert 20 < max(map(int, re.findall(r"runtime=(\d+)", output))) < 60
    assert not (project / "results").exists()


def test_designs_wait_for_their_search_and_a_failing_model_stops_no_other_point(project, submit):
    (project / "own.py").write_text(MODEL)
    (project / "scale.txt").write_text("1.0")
    (project / "config/config.yaml").write_text("""
model: own.py:failure
designs: {fixed: {scheme: vr-ir, snr_db: 0}}
grid: {scheme: fixed, K: 2, snr_db: [3, 6], table: scale.txt, gain: [1, 9]}
""")
    written, jobs = submit(DATASET, "--profile", "slurm", "--retries", "0", status=1)
    assert (len(points(written)), len(jobs)) == (3, 2)
    assert "planted fault" in project.output


def test_a_retry_computes_only_the_point_that_failed(project, submit):
    project.append("harq/study/point.py", SABOTAGE + COUNTED)
    project.grid(snr_db=[1, 2, 3, 4, 5, 6])
    # Snakemake inside the Slurm job could not read this file.
    (project / "mine.yaml").write_text((project / "config/config.yaml").read_text(), "utf-16")
    arguments = "--profile", "slurm", "--retries", "1", "--configfile", "mine.yaml"
    written, jobs = submit(DATASET, *arguments, status=1, AT_3="raise")
    assert points(written) == {point(x) for x in (1, 2, 4, 5, 6)}
    assert (project / "tried").read_text() == "1234563"
    assert [re.search("mem=(\\d+)M", job)[1] for job in jobs] == ["1000", "2000"]
    assert [re.search("TimeLimit=(\\d+)", job)[1] for job in jobs] == ["4", "8"]
    cause = "scheme=fr-ir, m=1, snr_db=3, K=2: RuntimeError: planted fault"
    assert cause in project.output.split("What failed:")[1]


@pytest.mark.parametrize(
    ("resource", "reason"),
    [("runtime=90", "PartitionTimeLimit"), ("mem_mb=99000", "Memory specification")],
)
def test_slurms_reason_for_not_running_a_job_is_shown(project, submit, resource, reason):
    options = "--retries", "0", "--set-resources", f"compute_batch:{resource}"
    submit(DATASET, *options, "--profile", "profiles/slurm", status=1)
    assert reason in project.output


def test_a_rerun_after_a_kill_does_not_submit_what_is_still_queued(project, submit):
    script = """
        "$@" & until squeue -h | grep -q .; do sleep 0.1; done; kill -9 $!
        "$@"; status=$?; echo "queued: $(squeue -h | wc -l)"; exit $status
    """
    closed = "--default-resources", "slurm_partition=closed"
    submit(DATASET, "--profile", "slurm", *closed, script=script, status=2)
    assert "an earlier run in this folder are still queued" in project.output
    assert "queued: 1" in project.output
