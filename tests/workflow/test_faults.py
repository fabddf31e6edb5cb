import os
import signal

import psutil
import pytest
import xarray as xr

import harq
from tests.workflow.conftest import DATASET, HARQ_RUN, REAL, gone, point, points, wait_for

#: Appended to the code, this makes the points named in the environment misbehave.
SABOTAGE = """
import os, pathlib, time
_solve = solve
def solve(point):
    fault = os.environ.get(f"AT_{point.snr_db:g}")
    if fault == "raise":
        raise RuntimeError("planted fault")
    if fault == "die":
        os.kill(os.getpid(), 9)
    if fault == "hang":
        pathlib.Path("hanging").touch()
        time.sleep(600)
    return _solve(point)
"""


def test_a_failing_point_and_a_dying_worker_are_named_and_stop_no_other(project):
    project.append("harq/study/point.py", SABOTAGE)
    project.grid(snr_db=[1, 2, 3, 4, 5, 6])
    written = project.written("sweep", status=1, AT_2="raise", AT_4="die", **HARQ_RUN)
    assert len(project.output.splitlines()) <= 40
    with pytest.warns(UserWarning, match="2 of the 6 points"):
        unfinished = harq.load(project / "results/sweep")
    assert list(unfinished.throughput.squeeze().isnull()) == [0, 1, 0, 1, 0, 0]
    assert unfinished.missing_points == 2
    assert points(written) == {point(x) for x in (1, 3, 5, 6)}
    assert not (project / DATASET).exists()
    summary = project.output.split("What failed:")[1]
    for snr_db, cause in (2, "planted fault"), (4, "worker process died"):
        log = f"results/{point(snr_db)}".replace(".nc", ".log")
        (line,) = (line for line in summary.splitlines() if log in line)
        assert f"scheme=fr-ir, m=1, snr_db={snr_db}, K=2" in line
        assert cause in line
        assert cause in (project / log).read_text()
    assert project.written(DATASET) == {point(2), point(4), "sweep/sweep.nc"}
    whole = harq.load(project / "results/sweep")
    assert (whole.missing_points, whole.throughput[0, 0, 0]) == (0, unfinished.throughput[0, 0, 0])


def test_an_output_that_cannot_be_written_leaves_the_earlier_one(project):
    def contents():
        return [(project / target).read_bytes() for target in targets]

    def limited(blocks):
        return {"prefix": ["sh", "-c", f'ulimit -f {blocks} && exec "$@"', "sh"]} | REAL

    targets = [DATASET, "results/sweep/figures/outage.png", "results/sweep/report.html"]
    project.run(*targets)
    before = contents()
    project.grid(snr_db=[0])
    project.run(*targets, "-c1", status=1, **limited(40), **HARQ_RUN)
    assert contents() == before
    project.run(DATASET)
    output = project.run(*targets, "-c1", status=1, **limited(40), **HARQ_RUN)
    assert contents()[1:] == before[1:]
    assert "File too large" in output


def test_damaged_and_missing_files_are_named_and_rebuilt(project):
    project.grid(snr_db=[1, 2, 3, 4, 5, 6])
    project.run(DATASET)
    before = project.dataset()
    files = {x: project / f"results/{point(x)}" for x in range(1, 7)}
    flipped = bytearray(files[2].read_bytes())
    flipped[len(flipped) // 2] ^= 1
    for x, content in {
        1: files[1].read_bytes()[:999],
        2: flipped,
        3: b"",
        4: files[6].read_bytes(),
    }.items():
        date = files[x].stat().st_mtime_ns
        files[x].write_bytes(content)
        os.utime(files[x], ns=(date, date))
    files[5].unlink()
    assert points(project.written(DATASET)) == {point(x) for x in range(1, 6)}
    assert all(f"{point(x)} is damaged" in project.output for x in (1, 2, 3))
    xr.testing.assert_identical(project.dataset(), before)

    (project / DATASET).write_bytes(b"oops")
    assert project.written(DATASET) == {"sweep/sweep.nc"}


def test_after_kills_the_same_command_resumes_and_gives_the_same_numbers(project):
    axes = {"scheme": "vr-ir", "m": 1, "snr_db": list(range(40)), "K": [2, 3]}
    project.grid(**axes)
    for count, kill in (5, os.killpg), (40, os.kill):
        kept, process = project.dates(), project.start("sweep", "-c2", **REAL)
        wait_for(lambda count=count: len(points(project.dates())) >= count)
        workers = psutil.Process(process.pid).children(recursive=True)
        kill(process.pid, signal.SIGKILL)
        wait_for(lambda workers=workers: all(map(gone, workers)))
        assert workers
        assert kept.items() <= project.dates().items()
    for path in (project / "results").rglob("[!.]*.nc"):
        assert xr.load_dataset(path).throughput.notnull().all()
    kept = points(project.dates())
    assert not points(project.written(DATASET)) & kept
    xr.testing.assert_equal(project.dataset(), harq.sweep(**axes))


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)]
)
def test_no_worker_outlives_the_run_even_in_the_middle_of_a_point(project, send, number):
    project.append("harq/study/point.py", SABOTAGE)
    process = project.start(DATASET, "-c2", AT_10="hang", **REAL)
    wait_for((project / "hanging").exists)
    assert "another run is writing" in project.run(DATASET, status=2)
    workers = psutil.Process(process.pid).children(recursive=True)
    send(process.pid, number)
    assert process.wait(60) != 0
    wait_for(lambda: all(map(gone, workers)), 30)
    assert workers
    assert point(10) not in project.dates()


def test_verify_passes_and_then_catches_an_error_planted_in_the_analysis(project):
    assert "agree in all 10 comparisons" in project.run("verify")
    planted = "_ir = METHODS['ir']\nMETHODS['ir'] = lambda c, rho, p: _ir(c, 1.02 * rho, p)"
    project.append("harq/failure/exact.py", planted)
    output = project.run("verify", status=1)
    assert "analysis and simulation disagree" in output
    assert "scheme=fr-ir, m=1.0, snr_db=10.0, K=2, quantity=failure_1" in output


def test_a_missed_accuracy_target_is_announced_and_recorded(project):
    project.append("harq/failure/exact.py", "ZOOMS = (0.2, 0.3)")
    project.grid(m=4, snr_db=30, K=[1, 2])
    output = project.run(DATASET)
    assert "Warning at scheme=fr-ir, m=4, snr_db=30, K=2: the accuracy target is missed" in output
    assert list(project.dataset().accurate.squeeze()) == [1, 0]
