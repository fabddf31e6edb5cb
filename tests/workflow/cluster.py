"""A real one-node Slurm on private files, for the length of one command.

Run it inside new network and process namespaces, so that it touches no other service and leaves
no daemon behind:  unshare -n -p -f --mount-proc python -m tests.workflow.cluster FOLDER COMMAND...
"""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "srun", "unshare", "ip")
SEARCH_PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc={home}/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=main Nodes=ALL Default=YES MaxTime=60 State=UP
PartitionName=site Nodes=ALL MaxTime=60 State=UP
PartitionName=closed Nodes=ALL MaxTime=60 State=DOWN
"""


def unavailable():
    """Why the cluster cannot start here, or None."""
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=SEARCH_PATH)]:
        return f"Slurm is not installed (missing: {', '.join(missing)})"
    if subprocess.run(["unshare", "-n", "-p", "-f", "--mount-proc", "true"]).returncode:
        return "starting a private Slurm needs the right to create namespaces (root)"
    return None


def main(home, *command):
    home = Path(home)
    for name in ("state", "spool", "bin"):
        (home / name).mkdir(parents=True)
    settings = home / "slurm.conf"
    settings.write_text(CONFIGURATION.format(home=home, host=socket.gethostname().split(".")[0]))
    (home / "munge.key").write_bytes(os.urandom(64))
    (home / "munge.key").chmod(0o600)
    # The executor drops every SLURM_* variable inside a job, where srun still needs this one.
    srun, real = home / "bin" / "srun", shutil.which("srun", path=SEARCH_PATH)
    srun.write_text(f'#!/bin/sh\nSLURM_CONF={shlex.quote(str(settings))} exec {real} "$@"\n')
    srun.chmod(0o755)
    os.environ.update(SLURM_CONF=str(settings), PATH=f"{srun.parent}{os.pathsep}{SEARCH_PATH}")

    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    munge = ["munged", "-F", "--force", *(f"--{k}={home}/munge.{v}" for k, v in files.items())]
    daemons = []
    try:
        with (home / "daemons.log").open("w") as log:
            daemons.append(subprocess.Popen(munge, stdout=log, stderr=log))
            wait_until((home / "munge.socket").exists, home)
            for name in ("slurmctld", "slurmd"):
                daemons.append(subprocess.Popen([name, "-D"], stdout=log, stderr=log))
        state = ["sinfo", "-h", "-o", "%t"]
        wait_until(lambda: subprocess.run(state, capture_output=True).stdout == b"idle\n", home)
        return subprocess.run(command).returncode
    finally:
        for daemon in reversed(daemons):
            daemon.kill()
            daemon.wait()


def wait_until(ready, home):
    deadline = time.monotonic() + 60
    while not ready():
        if time.monotonic() > deadline:
            sys.exit(f"Slurm did not start:\n{(home / 'daemons.log').read_text()}")
        time.sleep(0.1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
