"""The 5G code: its decoder beside Sionna's, and the time and memory of using it on all cores."""

import json
import subprocess

from tests.benchmarks.workflow import HARQ, timed

LINK = "--snr-db 15 --modulation 64qam --code nr-ldpc"
WORK = [
    (
        "Evaluate, 1000 bits",
        "evaluate --combining ir --packet-bits 1000 --symbols 280,180,330,900",
        60,
    ),
    (
        "`vr-ir`, K=4, 1000 bits",
        "optimize --scheme vr-ir --K 4 --packet-bits 1000 --max-outage 1e-3",
        60,
    ),
    (
        "`vr-ir`, K=8, 1000 bits",
        "optimize --scheme vr-ir --K 8 --packet-bits 1000 --max-outage 1e-4",
        60,
    ),
    (
        "`vr-ir`, K=4, 8448 bits",
        "optimize --scheme vr-ir --K 4 --packet-bits 8448 --max-outage 1e-4",
        300,
    ),
]


def against_sionna():
    command = [".venv-sionna/bin/python", "-m", "tests.nr.against_sionna", "speed"]
    return json.loads(subprocess.check_output(command))


def designs():
    for name, command, target in WORK:
        seconds, peak = timed([*HARQ, *command.split(), *LINK.split()])
        yield {
            "Work": name,
            "Target": f"{target} s, 500 MB",
            "Result": f"{seconds:.0f} s, {peak:.0f} MB",
        }
