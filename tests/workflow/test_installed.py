"""The installed package does the main job in an empty folder. These need a package index."""

import subprocess
import sys
import zipfile

import pytest
import xarray as xr

from tests.workflow.conftest import ROOT

pytestmark = pytest.mark.installs


def call(*command, **options):
    subprocess.run([*map(str, command)], check=True, **options)


def built_wheel(folder):
    call(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        for name in ("Snakefile", "profiles/slurm/config.yaml", "workflow/points.smk"):
            assert archive.read(f"harq/_workflow/{name}") == (ROOT / name).read_bytes()
    return wheel


@pytest.mark.parametrize(
    "source", [built_wheel, lambda _: f"git+{ROOT.as_uri()}"], ids=["wheel", "git"]
)
def test_init_and_run_do_the_whole_job(tmp_path, source):
    scripts, folder = tmp_path / "environment/bin", tmp_path / "étude 1"
    call(sys.executable, "-m", "venv", scripts.parent)
    call(scripts / "pip", "install", "-q", "-c", ROOT / "constraints.txt", source(tmp_path))
    folder.mkdir()
    call(scripts / "harq", "init", cwd=folder)
    call(scripts / "harq", "run", cwd=folder)
    assert xr.load_dataset(folder / "results/sweep/sweep.nc").throughput.count() == 315
    assert len(list(folder.glob("results/paper/fig[1-8]-*.p[dn][fg]"))) == 16
    assert all((folder / f"results/{name}/report.html").is_file() for name in ("paper", "sweep"))
