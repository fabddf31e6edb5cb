import compileall
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr

from tests.workflow import warm

ROOT = Path(__file__).parents[2]
DATASET = "results/sweep/sweep.nc"
HARQ_RUN = {"program": ("harq", "run")}
#: For what a warm interpreter cannot show; see ``warm.py``.
REAL = {"python": sys.executable}
#: A second worker costs more to start than most tests' points. Tests of parallel work pass -c2.
SNAKEMAKE = ("snakemake", "-c1")


class Project:
    """A copy of the checkout, whose code a test may edit."""

    def __init__(self, folder, python):
        self.folder, self.python, self.started = folder, python, []
        for name in ("harq", "workflow", "profiles", "config"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        self.grid()

    def __truediv__(self, path):
        return self.folder / path

    def grid(self, name="sweep", **axes):
        axes = {"scheme": "fr-ir", "m": 1, "snr_db": [0, 10], "K": 2} | axes
        (self / "config/config.yaml").write_text(f"name: {name}\ngrid: {axes}", encoding="utf-8")

    def append(self, path, text):
        with (self / path).open("a", encoding="utf-8") as file:
            file.write(f"\n{text}\n")

    def start(self, *arguments, prefix=(), python=None, program=SNAKEMAKE, **variables):
        # No display, and a backend that would need one.
        env = {k: v for k, v in os.environ.items() if k != "DISPLAY"} | {"MPLBACKEND": "TkAgg"}
        process = subprocess.Popen(
            [*prefix, python or self.python, "-m", *program, *arguments],
            cwd=self.folder,
            env=env | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        self.started.append(process)
        return process

    def run(self, *arguments, status=0, **options):
        process = self.start(*arguments, **options)
        self.output = process.communicate(timeout=900)[0]
        assert process.returncode == status, self.output[-6000:]
        return self.output

    def written(self, *arguments, **options):
        """Run, and return the files under results/ that were written."""
        before = self.dates()
        self.run(*arguments, **options)
        return {path for path, date in self.dates().items() if before.get(path) != date}

    def dates(self):
        paths = (
            (path, path.relative_to(self / "results").as_posix())
            for path in (self / "results").rglob("*.*")
        )
        return {
            name: path.stat().st_mtime_ns
            for path, name in paths
            if "/." not in f"/{name}" and path.is_file()
        }

    def dataset(self, name="sweep", **options):
        return xr.load_dataset(self / f"results/{name}/sweep.nc", **options)

    def close(self):
        for process in self.started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            process.stdout.close()


@pytest.fixture(scope="session")
def warm_python():
    with warm.interpreter() as python:
        # Every project gets a copy of what this leaves in __pycache__.
        compileall.compile_dir(ROOT / "harq", quiet=2)
        yield python


@pytest.fixture
def project(tmp_path, warm_python):
    project = Project(tmp_path / "mes études à Zürich", warm_python)
    yield project
    project.close()


def point(snr_db, scheme="fr-ir", m=1, size=2):
    return f"points/scheme={scheme}/m={m}/snr_db={snr_db}/K={size}.nc"


def points(files):
    return {name for name in files if name.startswith("points/") and name.endswith(".nc")}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the workflow hung"
        time.sleep(0.05)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
