"""``make bench``: ratios measured in one run, with one thread a process."""

import argparse
import os
import platform

from harq.pipeline.workers import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads

from tabulate import tabulate

from tests.benchmarks import baseline, decoders, real_code, solvers, waits, workflow

SECTIONS = {
    "waits": waits.table,
    "solvers": solvers.against_simulation,
    "links": solvers.with_link_options,
    "corners": lambda: solvers.over_channels(solvers.CORNERS),
    "real-links": lambda: solvers.over_channels(solvers.REAL_LINKS),
    "adaptive": lambda: solvers.over_channels(solvers.ADAPTIVE),
    "growth": solvers.growth,
    "baseline": baseline.side_by_side,
    "real-code": real_code.designs,
    "grants": real_code.grants,
    "rules": real_code.rules,
    "layers": real_code.layers,
    "decoders": decoders.decoders,
    "decoder": decoders.against_sionna,
    "workflow": workflow.overheads,
    "scale": workflow.scale,
    "memory": workflow.memory,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; all by default")
chosen = parser.parse_args().sections or list(SECTIONS)
if unknown := set(chosen) - set(SECTIONS):
    parser.error(f"unknown sections: {', '.join(unknown)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for name in chosen:
    rows = list(SECTIONS[name]())
    print(f"\n## {name}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)
