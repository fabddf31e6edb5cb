"""A Python that starts with the third-party libraries imported, which is most of a small run.

The stand-in of ``interpreter`` takes ``[-P] -m MODULE ...``. It has a fork of a server run the
module with its streams, folder and environment, and ends as that fork does. The fork imports harq
afresh, and starts its workers in the same way. It does not get the stand-in's signals, limits,
locale or hash seed, and is not its child: a test of those needs the real interpreter.
"""

import atexit
import contextlib
import gc
import importlib
import os
import pickle
import runpy
import select
import socket
import sys
import threading

LIBRARIES = """
    matplotlib matplotlib.figure matplotlib.style plotly.offline jinja2 click pydantic.main tqdm
    netCDF4 xarray pandas.io.formats.csvs scipy.io scipy.optimize
    snakemake.api snakemake.cli snakemake.executors.local snakemake.report.html_reporter smart_open
"""


@contextlib.contextmanager
def interpreter():
    """Start a server, and yield the path of its stand-in."""
    import subprocess
    import tempfile
    from pathlib import Path

    with tempfile.TemporaryDirectory() as home:  # short, since it holds a socket
        python = Path(home, "python")
        python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -IS "{__file__}" "$0" "$@"\n')
        python.chmod(0o755)
        with socket.create_server(f"{python}.socket", family=socket.AF_UNIX) as listener:
            command = [sys.executable, "-P", __file__, python]
            server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=listener)
        with server:
            yield str(python)


def stand_in(python, arguments):
    server = socket.socket(socket.AF_UNIX)
    server.connect(f"{python}.socket")
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(pickle.dumps((arguments, os.getcwd(), dict(os.environ))))
    status = int(server.recv(16))
    if status < 0:
        os.kill(os.getpid(), -status)
    os._exit(status)


def preload():
    matplotlib, *_ = map(importlib.import_module, LIBRARIES.split())
    # The first figure builds the parser of formulas, and imports more.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure = matplotlib.figure.Figure()
        figure.suptitle("$x$")
        for kind in "pdf", "png":
            figure.savefig(os.devnull, format=kind)
    sys.modules["xarray"].Dataset({"x": ("y", [0.0])}, {"y": [0]}).to_netcdf(engine="scipy")
    sys.modules["xarray"].backends.list_engines()
    # Each search for plugins lists every installed module. That for loggers is left to the fork,
    # since harq adds one.
    for kind in "executor", "report", "scheduler", "storage":
        registry = importlib.import_module(f"snakemake_interface_{kind}_plugins.registry")
        getattr(registry, f"{kind.title()}PluginRegistry")()
    remember_fingerprinted_sources()


def remember_fingerprinted_sources():
    """Parse and unparse each text that harq fingerprints only once: that is half of planning a run.

    A file that a test has edited has another text, and so is parsed as usual.
    """
    import ast
    import functools

    def remembering(function):
        cached = functools.cache(function)

        def call(*arguments, **options):
            caller = sys._getframe(1).f_globals.get("__name__")
            chosen = cached if caller == "harq.pipeline.fingerprints" else function
            return chosen(*arguments, **options)

        return call

    ast.parse, ast.unparse = remembering(ast.parse), remembering(ast.unparse)
    sys.path.insert(0, root := os.path.abspath(f"{__file__}/../../.."))
    fingerprints = importlib.import_module("harq.pipeline.fingerprints")
    for owner in *fingerprints.STAGES, frozenset().union(*fingerprints.BRANCHES.values()):
        fingerprints.fingerprint(owner)
    sys.path.remove(root)
    for name in [name for name in sys.modules if name.partition(".")[0] == "harq"]:
        del sys.modules[name]


def serve():
    """Return a stand-in's connection in a new process each time, until the input closes."""
    preload()
    gc.freeze()
    gc.set_threshold(20_000)  # as harq's own processes do
    listener = socket.socket(fileno=os.dup(1))
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        client = listener.accept()[0]
        if not os.fork():
            if not (child := os.fork()):
                return client
            with contextlib.suppress(BrokenPipeError):
                client.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
            os._exit(0)
        client.close()
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def become(python, client):
    for number, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    arguments, folder, environment = pickle.load(client.makefile("rb"))
    threading.Thread(target=lambda: (client.recv(1), os._exit(1)), daemon=True).start()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    at = arguments.index("-m")
    first = [folder] * ("-P" not in arguments[:at]) + os.getenv("PYTHONPATH", "").split(os.pathsep)
    sys.path[:0] = filter(None, first)
    sys.executable, sys.argv = python, arguments[at + 1 :]
    status = 0
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    except SystemExit as end:
        status = end.code or 0
    # End as Python does, but without freeing every object, which copies the server's memory.
    threading._shutdown(), atexit._run_exitfuncs(), sys.stdout.flush(), sys.stderr.flush()
    os._exit(status)


if __name__ == "__main__":
    if sys.argv[2:]:
        stand_in(sys.argv[1], sys.argv[2:])
    else:
        become(sys.argv[1], serve())
