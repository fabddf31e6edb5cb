"""What Snakemake's Slurm executor does not notice: jobs left by a killed run, and hopeless ones."""

import os
import re
import shutil
import subprocess
import threading
import time

from harq.pipeline.engine import SLURM_COMMENT, logger, refuse

#: The reasons for which a pending job never starts: it asks for more than any job may have.
HOPELESS = re.compile(
    r"Partition(TimeLimit|NodeLimit|Config)|\w+PerJob(Limit)?|Invalid\w+|BadConstraints"
)
#: The seconds before the first look at the queue, and between later ones.
FIRST_LOOK, PAUSE = 5, 60


def queued() -> dict[str, tuple[str, str]]:
    """The user's unfinished harq jobs in this folder, each with its reason and its time limit."""
    if not shutil.which("squeue"):
        return {}
    command = ["squeue", "--me", "--noheader", "--states=PD,R,S,CF", "--format=%i|%r|%l|%k|%Z"]
    listing = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    rows = (row for line in listing.splitlines() if len(row := line.split("|", 4)) == 5)
    return {
        job: (reason, limit)
        for job, reason, limit, comment, folder in rows
        if SLURM_COMMENT.match(comment) and os.path.realpath(folder) == os.getcwd()
    }


def check_none_left() -> None:
    """Refuse to run beside the jobs of an earlier run."""
    if jobs := queued():
        refuse(
            f"{len(jobs)} Slurm jobs of an earlier run in this folder are still queued or running, "
            "and this run would compute their points again. Wait for them, since their results "
            f"are kept, or end them with: scancel {' '.join(jobs)}"
        )


def cancel_hopeless_jobs() -> None:
    """From now on, end any job of ours that would pend for ever, and say why."""

    def watch() -> None:
        pause = FIRST_LOOK
        while True:
            time.sleep(pause)
            hopeless = {job: why for job, why in queued().items() if HOPELESS.fullmatch(why[0])}
            for reason, limit in set(hopeless.values()):
                logger.warning(
                    f"Slurm will never start a job with the time limit {limit} ({reason}), so it "
                    "is cancelled. Choose another partition, or set a smaller batch_minutes."
                )
            if hopeless:
                subprocess.run(["scancel", *hopeless], check=False)
            pause = FIRST_LOOK if hopeless else min(2 * pause, PAUSE)

    threading.Thread(target=watch, daemon=True).start()
