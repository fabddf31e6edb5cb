import os
import pty
import subprocess
import sys

from tests.workflow.conftest import DATASET, HARQ_RUN
from tests.workflow.test_faults import SABOTAGE


def test_a_run_says_its_grid_progress_and_results_and_keeps_the_whole_log(project):
    project.grid(scheme="fr-i", K=1, snr_db=list(range(50)))
    lines = project.run(DATASET, **HARQ_RUN).splitlines()
    assert len(lines) < 20
    for expected in "50 points (50 new)", "100% done: 51/51 jobs", "results/sweep/":
        assert any(expected in line for line in lines)
    log = (project / lines[-1].removeprefix("Log: ")).read_text()
    assert log.count("Finished jobid") == 51


def test_any_number_of_failures_fits_in_40_lines(project):
    project.append("harq/study/point.py", SABOTAGE)
    project.grid(scheme="fr-i", m=list(range(1, 41)), K=[1, 2])
    output = project.run(DATASET, status=1, AT_0="raise", **HARQ_RUN)
    assert len(output.splitlines()) <= 40
    assert "scheme=fr-i, m=1, snr_db=0, K=1: RuntimeError: planted fault" in output
    assert "and 74 more" in output


def test_a_terminal_gets_a_bar(project):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "harq", "run", DATASET, "-c1"]
    subprocess.run(command, cwd=project.folder, stderr=theirs, check=True)
    shown = os.read(ours, 10_000).decode()
    os.close(ours), os.close(theirs)
    assert "\r100%|" in shown
    assert "3/3 jobs" in shown
