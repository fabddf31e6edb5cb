"""Warm worker processes for Snakemake's jobs.

A new interpreter costs more than a second, and most points need milliseconds. So each job is a
thread of Snakemake that borrows a worker. HDF5 and matplotlib, which are not thread-safe, stay
in the workers. A standard process pool would not do: when one of its workers dies, it fails the
jobs of all the others.
"""

import atexit
import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading

from harq.pipeline.places import PACKAGE

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)

_idle: list[subprocess.Popen[bytes]] = []
_turns = threading.Semaphore(1)


def limit(count: int) -> None:
    """Let this many workers work at once. Set it before the first job."""
    global _turns
    _turns = threading.Semaphore(count)


def call(function: str, *arguments: object) -> tuple[str | None, list[str]]:
    """Run ``"module:function"`` in a worker; return what went wrong, if anything, and warnings."""
    with _turns:
        worker = _borrow()
        assert worker.stdin
        assert worker.stdout
        try:
            pickle.dump((function, arguments), worker.stdin)
            worker.stdin.flush()
            reply = pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            worker.communicate()
            status = worker.returncode
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            hint = "; was it out of memory?" if status == -signal.SIGKILL else ""
            return f"the worker process died ({cause}{hint})", []
        _idle.append(worker)
        return reply


def _borrow() -> subprocess.Popen[bytes]:
    with contextlib.suppress(IndexError):
        while (worker := _idle.pop()).poll() is not None:
            worker.communicate()
        return worker
    # The worker must run the very package that was fingerprinted.
    path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "harq.pipeline.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD | {"PYTHONPATH": path, "MPLBACKEND": "agg"},
    )


@atexit.register
def _dismiss_all() -> None:
    while _idle:
        _idle.pop().communicate()  # closes its pipes, and waits
