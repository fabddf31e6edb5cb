"""The cache of compiled kernels, on a small kernel whose parts are in two files."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

PART = """
from harq.nr.kernels import inlined

@inlined
def scaled(x):
    return {} * x
"""
WHOLE = """
from harq.nr.kernels import kernel
from toy_part import scaled

OFFSET = 1

@kernel
def answer(x):
    return scaled(x) + OFFSET
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "toy_part.py").write_text(PART.format(2))
    (tmp_path / "toy_whole.py").write_text(WHOLE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    numba.config.reload_config()
    assert run() == (21, "compiled")
    yield tmp_path
    monkeypatch.undo()
    numba.config.reload_config()


def run(**constants):
    """What a new process would get, and how."""
    for name in "toy_whole", "toy_part":
        sys.modules.pop(name, None)
    module = importlib.import_module("toy_whole")
    vars(module).update(constants)
    return module.answer(10), "loaded" if module.answer.stats.cache_hits else "compiled"


def test_a_change_in_another_file_or_of_a_constant_compiles_again(folder):
    assert run() == (21, "loaded")
    (folder / "toy_part.py").write_text(PART.format(3))
    assert [run(), run(), run(OFFSET=2)] == [(31, "compiled"), (31, "loaded"), (32, "compiled")]
    assert len(list(folder.glob("cache/*/*"))) == 1


@pytest.mark.parametrize(
    ("target", "value"),
    [
        ("numba.__version__", "0.0"),
        ("llvmlite.__version__", "0.0"),
        ("numpy.__version__", f"{np.__version__}.1"),
        ("numba.config.BOUNDSCHECK", 1),
        ("numba.core.codegen.JITCPUCodegen.magic_tuple", lambda _: ("another", "processor")),
    ],
)
def test_another_version_setting_or_processor_has_its_own_kernel(folder, target, value):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(target, value)
        assert run() == (21, "compiled")
    assert run() == (21, "loaded")


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda x: x[: len(x) // 2], lambda x: x[:500] + bytes([x[500] ^ 1]) + x[501:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_kernel_is_compiled_again_and_replaced(folder, damage):
    (path,) = folder.glob("cache/*/*")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(21, "compiled"), (21, "loaded")]


def test_a_full_disk_leaves_no_draft_and_brings_no_old_kernel_back(folder, monkeypatch):
    def write_nothing(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (folder / "toy_part.py").write_text(PART.format(3))
    monkeypatch.setattr(Path, "write_bytes", write_nothing)
    assert [run(), run()] == [(31, "compiled")] * 2
    assert len(list(folder.glob("cache/*/*"))) == 1


@pytest.mark.usefixtures("folder")
def test_a_kernel_runs_where_no_folder_can_be_written(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    assert run() == (21, "compiled")


def test_with_the_compiler_turned_off_one_line_says_so():
    words = "evaluate --combining ir --snr-db 5 --modulation qpsk --code nr-ldpc --packet-bits 100"
    command = [sys.executable, "-m", "harq", *words.split(), "--symbols", "90"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert "unset NUMBA_DISABLE_JIT" in line
