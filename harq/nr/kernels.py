"""The decorator that compiles a kernel, and the cache that keeps it on disk.

Numba's own cache watches only the file that defines a function, trusts whatever it reads, and
writes its index before the code. Here a kernel is one file, replaced in one step, that starts with
a digest of its code and of all that went into it. Any other file is compiled again.
"""

import contextlib
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from harq.parameters.errors import InputError

try:
    import llvmlite
    import numba
    from numba.core import caching, serialize
except ImportError as error:
    raise InputError(
        f"code = nr-ldpc needs the extra 'nr', harq[nr] ({error}): run pip install '.[nr]' in "
        "harq's source folder, or pip install numba"
    ) from None

if numba.config.DISABLE_JIT:
    raise InputError("code = nr-ldpc runs only as compiled code: unset NUMBA_DISABLE_JIT")

#: Numba's settings that change the code that it makes.
SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that runs without the GIL, and keep it on disk if there is a place."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written
        compiled._cache = _Cache(function)
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function as a part of each kernel that calls it."""
    return numba.njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True)(function)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._function = function
        # Read as they are imported: an upgrade may replace them before the kernel is first called.
        self._sources = hashlib.sha256()
        for path in sorted(Path(function.__code__.co_filename).parent.glob("*.py")):
            self._sources.update(path.read_bytes())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        path, digest = self._entry(sig, target_context.codegen())
        try:
            content = path.read_bytes()
        except OSError:
            return None
        seal, code = content[: digest.digest_size], content[digest.digest_size :]
        digest.update(code)
        if digest.digest() != seal:
            return None
        return self._impl.rebuild(target_context, pickle.loads(code))

    def save_overload(self, sig: Any, data: Any) -> None:
        path, digest = self._entry(sig, data.codegen)
        code = serialize.dumps(self._impl.reduce(data))
        digest.update(code)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with contextlib.suppress(OSError):  # a full disk costs only the time to compile again
            try:
                draft.write_bytes(digest.digest() + code)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _entry(self, sig: Any, codegen: Any) -> tuple[Path, Any]:
        """A kernel's file, and the digest of its ingredients.

        Machines that share a folder get a file each, and a new source overwrites the old one's.
        """
        function = self._function
        versions = sys.version, np.__version__, numba.__version__, llvmlite.__version__
        settings = [getattr(numba.config, name) for name in SETTINGS]
        target = repr((function.__module__, sig, codegen.magic_tuple(), versions, settings))
        constants = [item for item in function.__globals__.items() if isinstance(item[1], Number)]
        digest = self._sources.copy()
        digest.update(f"{function.__name__}{target}{constants}".encode())
        name = f"{function.__name__}.{hashlib.sha256(target.encode()).hexdigest()[:16]}.kernel"
        return Path(self.cache_path, name), digest
