"""A result depends on all the code that makes it, and on no other solver."""

import subprocess
import sys
from pathlib import Path

import pytest

from harq.pipeline.fingerprints import (
    BRANCHES,
    STAGES,
    point_sources,
    stage_sources,
    traits,
)
from harq.pipeline.places import PACKAGE
from harq.study.grid import read_grid

CODED = {"code": "nr-ldpc", "modulation": "qpsk", "packet_bits": 40}
KINDS = {
    "type I": {"scheme": "vr-i", "max_outage": 0.1},
    "chase": {"scheme": "vr-chase", "packet_bits": 100},
    "fixed chase": {"scheme": "fr-chase", "correlation": 0.5},
    "ir": {"scheme": "vr-ir", "modulation": "qpsk", "max_outage": 0.1, "packet_bits": 100},
    "correlated ir": {"scheme": "vr-ir", "correlation": 0.5, "missed_nack": 0.01},
    "one gain": {"scheme": "fr-ir", "correlation": 1, "snr_error_db": 1},
    "program": {"scheme": "vr-ir-dp"},
    "policy": {"scheme": "ar-ir", "feedback_bits": 1},
    "own law": {"scheme": "vr-ir", "fading": "lognorm(s=0.9)"},
    "coded": {"scheme": "vr-ir"} | CODED,
    "given": {"scheme": "lengths", "snr_error_db": 1},
    "given policy": {"scheme": "policy"},
}
DESIGNS = {
    "lengths": {"combining": "ir", "rho": [1, 0.5]},
    "policy": {"policy": {"thresholds": [[1], [0.5, 1]], "rho": [[1], [0.3, 0.6]]}},
}
#: Prints the files whose functions a point calls. Caches would hide calls, so each gets a fork.
TRACE = """
import os, sys, threading, traceback
import harq.failure.exact, harq.search.lengths, scipy.stats
from harq.study.grid import read_grid
from harq.study.point import play, solve

def note(frame, *_):
    file = frame.f_code.co_filename
    if file not in files and file.startswith({package!r}):
        if not any("importlib" in x.f_code.co_filename for x, _ in traceback.walk_stack(frame)):
            files.add(file)

for axes in {kinds}:
    (point,), files = read_grid({{"m": 1, "snr_db": 5, "K": 2}} | axes, {designs}).points(), set()
    if not os.fork():
        threading.settrace(note), sys.settrace(note)
        play(point, None) if point.design else solve(point)
        print(*files, sep="|", flush=True)
        os._exit(0)
    assert not os.wait()[1]
"""


def sources(kind):
    (point,) = read_grid({"m": 1, "snr_db": 5, "K": 2} | KINDS[kind], DESIGNS).points()
    return point_sources(traits(point))


def test_every_function_that_a_point_calls_is_in_its_sources():
    script = TRACE.format(kinds=list(KINDS.values()), designs=DESIGNS, package=str(PACKAGE))
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    for kind, line in zip(KINDS, lines, strict=True):
        called = set(map(Path, line.split("|")))
        assert len(called) > 5
        assert called <= sources(kind), kind


@pytest.mark.parametrize(
    ("path", "users"),
    [
        ("nr/min_sum.py", {"coded"}),
        ("nr/graph1.txt", {"coded"}),
        ("search/coded/loop.py", {"coded"}),
        ("search/orderings.py", {"chase"}),
        ("failure/chase_corners.py", {"chase", "fixed chase"}),
        ("search/adaptive/planner.py", {"policy"}),
        ("search/dynamic_program.py", {"program"}),
        ("simulation/replay.py", set()),
        ("search/problem.py", set(KINDS) - {"given", "given policy"}),
        ("link/protocol.py", set(KINDS)),
    ],
)
def test_a_solver_counts_only_for_the_points_that_use_it(path, users):
    assert (PACKAGE / path).is_file()
    assert {kind for kind in KINDS if PACKAGE / path in sources(kind)} == users


def test_no_file_is_left_out():
    covered = point_sources(frozenset().union(*BRANCHES.values()))
    covered = covered.union(*map(stage_sources, STAGES))
    layers = ("numerics", "parameters", "nr", "link", "failure", "search", "simulation", "report")
    files = {file for layer in layers for file in (PACKAGE / layer).rglob("[!.]*.*")}
    left = {file for file in files - covered if "__pycache__" not in file.parts}
    assert left == {PACKAGE / "report/__init__.py"}
    assert all((PACKAGE / name).exists() for name in BRANCHES)
