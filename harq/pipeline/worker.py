"""A worker process: it runs the jobs that arrive on its standard input, one at a time."""

import faulthandler
import gc
import os
import pickle
import pkgutil
import select
import signal
import threading
import traceback
import warnings

#: Measured: at Python's usual 700, collecting garbage takes about a tenth of the start-up.
OBJECTS_PER_COLLECTION = 20_000


def serve() -> None:
    """Answer each (function name, arguments) with (cause and traceback, or None; warnings)."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    faulthandler.enable()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not corrupt the replies
    threading.Thread(target=_end_with_the_workflow, daemon=True).start()
    while requests.peek():
        name, arguments = pickle.load(requests)
        failure = None
        with warnings.catch_warnings(record=True) as caught:
            try:
                pkgutil.resolve_name(name)(*arguments)
            except Exception as error:
                failure = f"{type(error).__name__}: {error}\n\n{traceback.format_exc()}"
        pickle.dump((failure, [str(warning.message) for warning in caught]), replies)
        replies.flush()


def _end_with_the_workflow() -> None:
    """The pipe closes when the workflow ends, however it ends, even in the middle of a job."""
    pipe = select.poll()
    pipe.register(0, select.POLLHUP)
    pipe.poll()
    os._exit(0)


if __name__ == "__main__":
    serve()
