"""A worker process: it runs the jobs that arrive on its standard input, one at a time."""

import ctypes
import faulthandler
import gc
import os
import pickle
import pkgutil
import select
import signal
import sys
import threading
import traceback
import warnings
from bdb import BdbQuit

#: Measured: at Python's usual 700, collecting garbage takes about a tenth of the start-up.
OBJECTS_PER_COLLECTION = 20_000
NO_TERMINAL = (
    "a worker has no terminal for a debugger. To debug a model, run the point with harq optimize "
    "or harq.sweep"
)


def serve() -> None:
    """Answer each (function name, arguments) with (cause and traceback, or None; warnings)."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    faulthandler.enable()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's model must neither print into the replies nor wait for input from the requests.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    if not os.environ.get("PYTHONBREAKPOINT"):
        sys.breakpointhook = _skip_breakpoint
    threading.Thread(target=_end_with_the_workflow, args=[requests.fileno()], daemon=True).start()
    while requests.peek():
        name, arguments = pickle.load(requests)
        failure = None
        with warnings.catch_warnings(record=True) as caught:
            try:
                pkgutil.resolve_name(name)(*arguments)
            except Exception as error:
                cause = NO_TERMINAL if isinstance(error, BdbQuit) else error
                failure = f"{type(error).__name__}: {cause}\n\n{traceback.format_exc()}"
        flush_output()
        pickle.dump((failure, [str(warning.message) for warning in caught]), replies)
        replies.flush()


def flush_output() -> None:
    """Write out what Python and the C library still hold of the standard output."""
    sys.stdout.flush()
    ctypes.CDLL(None).fflush(None)


def _skip_breakpoint(*_: object, **__: object) -> None:
    warnings.warn(f"breakpoint() was skipped: {NO_TERMINAL}", stacklevel=2)


def _end_with_the_workflow(requests: int) -> None:
    """The pipe closes when the workflow ends, however it ends, even in the middle of a job."""
    pipe = select.poll()
    pipe.register(requests, select.POLLHUP)
    pipe.poll()
    os._exit(0)


if __name__ == "__main__":
    serve()
