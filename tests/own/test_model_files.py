"""A model's file: what it imports, what it prints, and how it is debugged."""

import json
import os
import pickle
import subprocess
import sys
from bdb import BdbQuit

import numpy as np
import pytest
from pytest import approx

import harq
from harq.pipeline.places import PACKAGE

#: A model whose first failure is the value of an expression.
MODEL = "{}\n\ndef failure(rho):\n    return [{}] * len(rho)\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield tmp_path
    for name in {"helper", "inner", "lib"} & {*sys.modules}:
        del sys.modules[name]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def outage(file):
    return harq.evaluate("ir", f"{file}:failure", [1]).outage


def python(*arguments, typed=""):
    environment = {x: y for x, y in os.environ.items() if x != "PYTHONUNBUFFERED"}
    return subprocess.run(
        [sys.executable, *arguments],
        env=environment | {"PYTHONPATH": str(PACKAGE.parent)},
        input=typed,
        capture_output=True,
        text=True,
        check=True,
    )


ADDS_FOLDER = "import os, sys\nsys.path.insert(0, os.path.dirname(__file__) + '/lib')\n"


@pytest.mark.parametrize(
    ("imports", "value", "where"),
    [
        ("import helper", "helper.P", "helper.py"),
        ("from helper import *", "P", "helper.py"),
        ("def late():\n    import helper\n    return helper.P", "late()", "helper.py"),
        ("import importlib", "importlib.import_module('helper').P", "helper.py"),
        ("import helper.deep", "helper.deep.P", "helper/deep.py"),
        ("from lib.helper import P", "P", "lib/helper.py"),
        (ADDS_FOLDER + "import helper", "helper.P", "lib/helper.py"),
        ("from . import helper", "helper.P", "helper.py"),
        ("from .lib.helper import P", "P", "lib/helper.py"),
        ("from . import P", "P", "__init__.py"),
        ("from ..helper import P", "P", "../helper.py"),
    ],
)
def test_two_models_each_get_their_own_helper(folder, imports, value, where):
    for name, failure in ("a", 0.1), ("b", 0.2):
        files = {"own.py": MODEL.format(imports, value), where: f"P = {failure}"}
        write(folder / name / "rev 1.2", files)
    assert [outage(f"{name}/rev 1.2/own.py") for name in "abab"] == [0.1, 0.2, 0.1, 0.2]


def test_a_helper_imports_the_neighbours_of_its_own_model(folder):
    for name, failure in ("a", 0.1), ("b", 0.2):
        files = {f"only_{name}.py": "from inner import P", "inner.py": f"P = {failure}"}
        write(folder / name, files | {"own.py": MODEL.format(f"from only_{name} import P", "P")})
    assert [outage("a/own.py"), outage("b/own.py")] == [0.1, 0.2]


def test_a_model_does_not_get_a_helper_that_only_another_has(folder):
    model = MODEL.format("from helper import P", "P")
    write(folder, {"a/own.py": model, "a/helper.py": "P = 0.1", "b/own.py": model})
    assert outage("a/own.py") == 0.1
    with pytest.raises(ValueError, match="No module named 'helper'"):
        outage("b/own.py")


def test_a_module_that_the_user_has_imported_is_shared_only_if_it_is_the_same_file(folder):
    model = MODEL.format("import helper", "helper.P")
    write(folder, {"own.py": model, "helper.py": "P = 0.1"})
    write(folder / "b", {"own.py": model, "helper.py": "P = 0.2"})
    sys.path.insert(0, str(folder))
    import helper

    helper.P = 0.3
    assert [outage("b/own.py"), outage("own.py")] == [0.2, 0.3]
    assert sys.modules["helper"] is helper


@pytest.mark.parametrize(("call", "failure"), [("insert(0, 'lib')", 0.2), ("append('lib')", 0.1)])
def test_a_folder_that_a_model_adds_keeps_its_place_on_the_path(folder, call, failure):
    model = MODEL.format(f"import sys\nsys.path.{call}\nimport helper", "helper.P")
    write(folder, {"own.py": model, "helper.py": "P = 0.1", "lib/helper.py": "P = 0.2"})
    assert outage("own.py") == failure


def test_a_neighbour_hides_no_library(folder):
    model = MODEL.format("import numpy, signal", "numpy.exp(-signal.SIGINT)")
    write(folder, {"own.py": model} | dict.fromkeys(["numpy.py", "signal.py"], "1 / 0"))
    assert outage("own.py") == approx(np.exp(-2))


def test_dataclasses_pickles_and_quick_edits_work(folder):
    source = """
from __future__ import annotations
import dataclasses, pickle

@dataclasses.dataclass
class Curve:
    floor: float = 0.1
"""
    for floor in 0.1, 0.2:
        model = MODEL.format(source, "pickle.loads(pickle.dumps(Curve())).floor")
        write(folder, {"own.py": model.replace("0.1", str(floor))})
        stored = pickle.loads(pickle.dumps(harq.evaluate("ir", "own.py:failure", [1])))
        assert harq.evaluate("ir", stored.channel, stored).outage == floor


KERNEL = "from numba import njit\n\n@njit(cache=True)\ndef kernel():\n    return {}"
#: Each prints a model's value, and whether that came from Numba's cache.
BY_HARQ = """
from harq.link.own_model import OwnModel
for name in 'ab':
    kernel = OwnModel.of(f'{name}/own.py:failure').function.__globals__['kernel']
    print(kernel(), len(kernel.stats.cache_hits))
"""
BY_USER = """
import sys
sys.path.insert(0, '{}')
from own import kernel
print(kernel(), len(kernel.stats.cache_hits))
"""


def test_the_users_numba_cache_and_that_of_each_model_stay_apart(folder):
    pytest.importorskip("numba")
    for name, failure in ("a", 0.1), ("b", 0.2):
        write(folder / name, {"own.py": MODEL.format(KERNEL.format(failure), "kernel()")})
    # The user's script comes first for a, and harq for b.
    scripts = BY_USER.format("a"), BY_HARQ, BY_USER.format("b"), BY_USER.format("a") + BY_HARQ
    printed = [python("-c", script).stdout.splitlines() for script in scripts]
    assert printed == [["0.1 0"], ["0.1 0", "0.2 0"], ["0.2 0"], ["0.1 1", "0.1 1", "0.2 1"]]


TALKATIVE = """
import atexit, ctypes, os, sys
print("on import")
atexit.register(print, "at exit")

def failure(rho):
    print("by Python")
    print("by the first stream", file=sys.__stdout__)
    ctypes.CDLL(None).puts(b"by C")
    os.system("echo by a subprocess")
    breakpoint()
    return [0.25] * len(rho)
"""
SAID = "on import", "at exit", "by Python", "by the first stream", "by C", "by a subprocess"


def test_what_a_model_and_its_debugger_print_stays_out_of_the_json(folder):
    write(folder, {"own.py": TALKATIVE})
    command = "-m harq evaluate --model own.py:failure --combining ir --rho 0.5 --json"
    result = python(*command.split(), typed="p rho * 3\ncontinue\n")
    assert json.loads(result.stdout)["outage"] == 0.25
    assert all(text in result.stderr for text in (*SAID, "array([1.5])"))


def test_leaving_the_debugger_ends_a_sweep():
    def failure(rho, gain):
        raise BdbQuit

    with pytest.raises(BdbQuit):
        harq.sweep(model=failure, scheme="fr-ir", K=1, gain=[1, 2])
