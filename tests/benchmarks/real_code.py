"""The time and the memory of evaluating and designing on the 5G code, on all cores."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from harq.pipeline.places import PACKAGE

#: The release whose times the designs of one code block must at least halve.
RELEASE = "a88c3e1"
BLOCK = "--snr-db 15 --modulation 64qam --code nr-ldpc"
BLOCKS = {
    "Evaluate, 1000 bits": "evaluate --combining ir --packet-bits 1000 --symbols 280,180,330,900",
    "K=4, 1000 bits, 1e-3": "optimize --scheme vr-ir --K 4 --packet-bits 1000 --max-outage 1e-3",
    "K=8, 1000 bits, 1e-4": "optimize --scheme vr-ir --K 8 --packet-bits 1000 --max-outage 1e-4",
    "K=4, 8448 bits, 1e-4": "optimize --scheme vr-ir --K 4 --packet-bits 8448 --max-outage 1e-4",
}
GRANT, DESIGN = "--mcs-table 1 --multipath tdlc300 --antennas 2", "optimize --scheme vr-ir --K 4"
#: Each with its target in seconds, on two cores.
GRANTS = {
    "Evaluate, 32 bytes": ("evaluate --combining ir --snr-db 2.5 --mcs 6 --prbs 2,1,3", 60),
    "32 bytes, 1e-5": (f"{DESIGN} --snr-db 3 --payload-bytes 32 --max-outage 1e-5", 120),
    "900 bytes, 1e-3": (f"{DESIGN} --snr-db 12 --payload-bytes 900 --max-outage 1e-3", 30),
    "106 first PRBs, 1e-3": (f"{DESIGN} --snr-db 12 --first-prbs 106 --max-outage 1e-3", 180),
}
WALKING = (
    "--multipath tdlc300 --antennas 2 --mcs-table 2 --max-prbs 51 --doppler-hz 10 "
    "--decoder min-sum --iterations 6"
)
#: A link, a rule, a grant with its usual MCS and sizes, and the packets to play.
RULES = {
    "51 PRBs": (
        "--snr-db 10",
        "--first-prbs 51 --target-bler 45% --retx-sizes 0.15,0.2,0.35",
        "--mcs 12 --prbs 51,8,11,18",
        20_000,
    ),
    "32 bytes": (
        "--snr-db 0 --payload-bytes 32",
        "--target-bler 30% --retx-sizes 0.5,1",
        "--mcs 3 --prbs 3,2,3",
        200_000,
    ),
}
#: With 1 to 4 layers: the SNRs, and each command with its PRBs and packets.
LAYERS_SNR_DB = 6.3, 11.2, 15.3, 21
LAYERED = [
    (verb, *work)
    for work in (("51,8,8,16", 3000), ("16,3,3,6", 8000))
    for verb in ("evaluate", "simulate")
]
#: A child's peak memory counts its parent's at the fork, so a small parent starts it.
PROBE = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
fields = json.loads(subprocess.run(sys.argv[1:], check=True, capture_output=True).stdout)
used, wall = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter() - began
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps([wall, used.ru_utime + used.ru_stime, megabytes, fields]))
"""


class Run(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    fields: dict

    def __str__(self):
        return f"{self.wall:.0f} s, {self.cpu:.0f} CPU s, {self.megabytes:.0f} MB"

    def figure(self, name):
        low, high = self.fields[f"{name}_interval"]
        return f"{self.fields[name]:.4g} ± {(high - low) / 2 / self.fields[name]:.1%}"


def run(command, source=PACKAGE.parent):
    words = [sys.executable, "-c", PROBE, sys.executable, "-m", "harq", *command.split(), "--json"]
    environment = os.environ | {"PYTHONPATH": str(source)}
    return Run(*json.loads(subprocess.check_output(words, cwd=source, env=environment)))


def compile_kernels(source=PACKAGE.parent):
    run(f"optimize --scheme fr-ir --K 1 --packet-bits 24 {BLOCK}", source)


def designs():
    """One code block, beside the release, which comes from Git's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "harq"], cwd=PACKAGE.parent)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        compile_kernels()
        compile_kernels(Path(folder))
        for name, command in BLOCKS.items():
            now, then = run(f"{command} {BLOCK}"), run(f"{command} {BLOCK}", Path(folder))
            yield {
                "Work": name,
                "Result": now,
                f"CPU time against {RELEASE}": f"{now.cpu / then.cpu:.2f}",
                "Throughput": now.figure("throughput"),
                f"At {RELEASE}": then.figure("throughput"),
            }


def grants():
    """Grants, on the default decoder."""
    compile_kernels()
    for name, (command, target) in GRANTS.items():
        now = run(f"{command} {GRANT}")
        yield {
            "Work": name,
            "Target": f"{target} s, 1 GB",
            "Result": now,
            "Code blocks": now.fields["code_blocks"],
            "Outage": now.figure("outage"),
        }


def layers():
    """The cost of a code block with 1 to 4 layers, on four antennas and the quicker decoder.

    At each SNR about half of the first attempts fail. The time is without that of starting.
    """
    compile_kernels()
    link = "--multipath tdlc300 --antennas 4 --decoder min-sum --iterations 6 --mcs 20"
    for verb, prbs, packets in LAYERED:
        one = None
        for count, snr_db in enumerate(LAYERS_SNR_DB, 1):
            command = f"{verb} {link} --prbs {prbs} --layers {count} --snr-db {snr_db} --packets"
            idle, now = run(f"{command} 1"), run(f"{command} {packets}")
            blocks = now.fields["code_blocks"]
            each = (now.cpu - idle.cpu) / blocks / now.fields["packets"], now.megabytes / blocks
            one = one or each
            yield {
                "Work": f"{verb} on {prbs} PRBs",
                "Layers": count,
                "Code blocks": blocks,
                "First failure": f"{now.fields['failure'][0]:.2f}",
                "CPU for a code block (µs)": f"{1e6 * each[0]:.0f}",
                "Against one layer": f"{each[0] / one[0]:.2f}",
                "Memory (MB)": f"{now.megabytes:.0f}",
                "For a code block, against one layer": f"{each[1] / one[1]:.2f}",
            }


def rules():
    """A rule beside a like grant on the same link: playing it, and finding it."""
    compile_kernels()
    for name, (link, rule, grant, packets) in RULES.items():
        rates, idle = [], run(f"simulate {link} {WALKING} {grant} --packets 1")
        for plan in f"{rule} --cqi-period-ms 10", grant:
            now = run(f"simulate {link} {WALKING} {plan} --packets {packets}")
            rates.append((now.fields["packets"] / (now.cpu - idle.cpu), now.megabytes))
        longer = run(f"simulate {link} {WALKING} {rule} --cqi-period-ms 10 --packets {4 * packets}")
        yield {
            "Work": f"Simulate {name}",
            "Rule": "{:,.0f} packets a CPU s, {:.0f} MB".format(*rates[0]),
            "Grant": "{:,.0f} packets a CPU s, {:.0f} MB".format(*rates[1]),
            "Ratio": f"{rates[0][0] / rates[1][0]:.2f} of the speed",
            "Four times the slots": f"{longer.megabytes:.0f} MB",
        }
    search = f"{DESIGN} --snr-db 10 --first-prbs 51 --max-outage 1% {WALKING}"
    rule, grant = run(f"{search} --cqi-period-ms 10"), run(search)
    ratio = f"{rule.cpu / grant.cpu:.2f} of the time"
    yield {"Work": "Design 51 PRBs, cap 1%", "Rule": rule, "Grant": grant, "Ratio": ratio}
