"""What the workflow costs beside the numbers themselves."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harq.pipeline import computing
from harq.study.grid import read_grid

HARQ = [sys.executable, "-m", "harq"]
DATASET = "results/sweep/sweep.nc"

#: The usual way to write this workflow: a new interpreter for each point.
PLAIN_SNAKEFILE = """
rule all:
    input: expand("{n}.nc", n=range(config["points"]))
rule point:
    output: "{n}.nc"
    script: "point.py"
"""
PLAIN_SCRIPT = """
from harq.pipeline.computing import compute_point
from harq.study.identity import Point
point = Point("fr-i", 1.0, int(snakemake.wildcards.n) / 200, 1)
compute_point(point, 1, {snakemake.output[0]: "x"})
"""
#: The sizes of the sweeps that show how a run scales.
FEW, MANY = 500, 5000


def timed(command, folder="."):
    """Seconds, and the peak memory in MB of the largest process."""
    # A child's peak memory counts its parent's at the fork, so a small parent starts it.
    probe = (
        "import resource, subprocess, sys, time; began = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = subprocess.check_output([sys.executable, "-c", probe, *command], cwd=folder)
    seconds, peak = map(float, output.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def sweep(folder, grid, cores=2):
    return timed([*HARQ, "run", DATASET, "--cores", str(cores), "--config", f"grid={grid}"], folder)


def fresh_sweep(grid, cores):
    with tempfile.TemporaryDirectory() as folder:
        return sweep(folder, grid, cores)


def cheap(points):
    return {
        "scheme": "fr-i",
        "m": 1,
        "K": 1,
        "snr_db": {"start": 0, "stop": (points - 1) / 500, "step": 0.002},
    }


def plain_sweep(points):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Snakefile").write_text(PLAIN_SNAKEFILE)
        Path(folder, "point.py").write_text(PLAIN_SCRIPT)
        return timed(
            [sys.executable, "-m", "snakemake", "-c1", "--config", f"points={points}"], folder
        )[0]


def bare_point():
    """The time of one cheap point and its file, in a warm process."""
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for point in read_grid(cheap(50)).points():
            began = time.perf_counter()
            computing.compute_point(point, 1, {os.path.join(folder, point.path): "x"})
            times.append(time.perf_counter() - began)
    return sorted(times)[len(times) // 2]


def overheads():
    # Differences between two sizes leave out the start-up, which is paid once.
    bare = bare_point()
    ours = (fresh_sweep(cheap(420), 1)[0] - fresh_sweep(cheap(20), 1)[0]) / 400 - bare
    plain = (plain_sweep(22) - plain_sweep(2)) / 20 - bare
    yield {
        "Measure": "Overhead of a point, against one `script:` job a point",
        "Target": "under 0.01",
        "Result": f"{ours / plain:.3f} ({1000 * ours:.0f} ms against {1000 * plain:.0f} ms)",
    }
    heavy = {
        "scheme": "vr-chase",
        "m": [1, 2],
        "K": 8,
        "snr_db": {"start": 0, "stop": 30, "step": 2},
    }
    one, two = (fresh_sweep(heavy, cores)[0] for cores in (1, 2))
    yield {
        "Measure": "Two cores against one, 32 points of `vr-chase` with K=8",
        "Target": "at least 1.7",
        "Result": f"{one / two:.2f} ({two:.0f} s against {one:.0f} s)",
    }
    commands = [*HARQ, "--help"], [sys.executable, "-c", "import xarray"]
    help_, xarray = (min(timed(command)[0] for _ in range(5)) for command in commands)
    yield {
        "Measure": "`harq --help` against `import xarray`",
        "Target": "under 0.5",
        "Result": f"{help_ / xarray:.2f} ({1000 * help_:.0f} ms against {1000 * xarray:.0f} ms)",
    }
    with tempfile.TemporaryDirectory() as folder:
        whole = timed([*HARQ, "run", "--cores", "2"], folder)[0]
    yield {
        "Measure": "The default workflow from nothing, on two cores",
        "Target": "under 60 s",
        "Result": f"{whole:.0f} s",
    }


def scale():
    results = {}
    for points in FEW, MANY:
        with tempfile.TemporaryDirectory() as folder:
            results["Whole run", points] = sweep(folder, cheap(points))
            results["Rerun with nothing to do", points] = sweep(folder, cheap(points))
            Path(folder, DATASET).unlink()
            results["Merge alone", points] = sweep(folder, cheap(points))
    for stage in dict.fromkeys(stage for stage, _ in results):
        (small, small_mb), (large, large_mb) = results[stage, FEW], results[stage, MANY]
        yield {
            "Stage": stage,
            f"{FEW:,} points": f"{small:.1f} s, {small_mb:.0f} MB",
            f"{MANY:,} points": f"{large:.1f} s, {large_mb:.0f} MB",
            "Ratio of time": f"{large / small:.1f}",
            "Ratio of memory": f"{large_mb / small_mb:.1f}",
        }


def memory():
    channels = {"m": [0.5, 50], "snr_db": 30, "modulation": ["gaussian", "64qam"]}
    for scheme, size in ("vr-ir", 32), ("vr-chase", 16):
        seconds, peak = fresh_sweep({"scheme": scheme, "K": size, **channels}, 2)
        yield {
            "Points": f"`{scheme}`, K={size}",
            "Target": "under 500 MB",
            "Largest process": f"{peak:.0f} MB",
            "Time": f"{seconds:.0f} s",
        }
