"""Running the file of a user's model, apart from any other model in the same process.

Python keeps one module under each name, so two models that each have a ``helper.py`` would share
the first. The imports of a model's modules therefore go through :class:`_Importer`. A module beside
the model keeps its plain name unless that name stands for another file. It is then loaded into a
package whose name belongs to this model alone, as the model's file and its relative imports are.
"""

import builtins
import hashlib
import importlib
import importlib.util
import os
import sys
from collections import Counter
from collections.abc import Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

#: The names of the models' own packages begin with this.
PREFIX = "harq_model_"

#: The importer of each top-level module or package that a model has loaded.
_importers: dict[str, "_Importer"] = {}
#: The folders that are on ``sys.path`` only because a model lies in them.
_appended: set[str] = set()


@cache
def run_file(file: Path, source: bytes) -> ModuleType:
    """The module of a file, given by its resolved path, that has this ``source``.

    Python's own import would go by the file's date, and so miss a quick edit.
    """
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    if file.parent not in (Path(entry).resolve() for entry in sys.path):
        sys.path.append(str(file.parent))
        _appended.add(str(file.parent))
    importlib.invalidate_caches()
    return _Importer(file, source).run()


class _Importer:
    """Resolves the imports of one model, and those of the modules that it brings."""

    def __init__(self, file: Path, source: bytes) -> None:
        self.file, self.source = file, source
        digests = (hashlib.sha256(x).hexdigest()[:12] for x in (os.fsencode(file), source))
        #: The package for relative imports, and the one for neighbours whose names are taken.
        self.root = PREFIX + "_".join(digests)
        self.aside = f"{self.root}_neighbours"
        _importers[self.root] = _importers[self.aside] = self

        #: The folder of each package from the root, which has no ``__init__.py``, down to the file.
        top = next(x for x in [*file.parents[1:], file.parent] if not (x / "__init__.py").exists())
        self.packages = {self.root: top}
        self.package = self.root
        for part in file.parent.relative_to(top).parts:
            top /= part
            self.package += "." + part.replace(".", "_")
            self.packages[self.package] = top

        #: Where its neighbours are: its own folder, and those that it adds to ``sys.path``.
        self.folders = [str(file.parent)]
        self._path_before: Counter[str] | None = None
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(
            import_module=self._import_module, __getattr__=lambda name: getattr(importlib, name)
        )

    def run(self) -> ModuleType:
        """Run the model's file. Its package is imported only if a relative import asks for it."""
        name, path = f"{self.package}.{self.file.stem.replace('.', '_')}", str(self.file)
        spec = importlib.util.spec_from_file_location(name, path, loader=_Loader(name, path))
        assert spec
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        vars(module)["__builtins__"] = self.builtins
        self._path_before = Counter(sys.path)
        try:
            exec(compile(self.source, path, "exec"), vars(module))
        finally:
            self._note_added_folders()
            self._path_before = None
        return module

    def _note_added_folders(self) -> None:
        if self._path_before is not None:
            added = Counter(sys.path) - self._path_before
            ahead = takewhile(added.__contains__, sys.path)  # as for a script, whose folder is next
            self.folders[:] = dict.fromkeys(
                map(os.path.abspath, [*ahead, str(self.file.parent), *added])
            )

    def _import(
        self,
        name: str,
        globals: Any = None,
        locals: Any = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        """The ``import`` statement."""
        top = name.partition(".")[0]
        if not level and self._is_taken(top):
            module = builtins.__import__(f"{self.aside}.{name}", globals, locals, fromlist)
            module = module if fromlist else sys.modules[f"{self.aside}.{top}"]
        else:
            module = builtins.__import__(name, globals, locals, fromlist, level)
        if "numba.core.caching" in sys.modules:
            _separate_numba_caches()
        return self._importlib if module is importlib else module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        """``importlib.import_module``, which does not go through the ``import`` statement."""
        name = importlib.util.resolve_name(name, package)
        return self._import(name, fromlist=["__name__"])

    def _is_taken(self, name: str) -> bool:
        """Whether Python's own import would give another file than this model's neighbour.

        The standard library and installed packages come before any neighbour.
        """
        if name in sys.stdlib_module_names or name in ("harq", "__main__"):
            return False
        if name.startswith(PREFIX) or _importers.get(name) is self:
            return False
        loaded = sys.modules.get(name)
        usual = getattr(loaded, "__spec__", None) if loaded else importlib.util.find_spec(name)
        if not usual or {"site-packages", "dist-packages"} & {*_place(usual).parts}:
            return False
        self._note_added_folders()
        if not (neighbour := PathFinder.find_spec(name, self.folders)):
            folder = str(_place(usual).parent)
            if folder in _appended and sys.path.count(folder) == 1:  # another model's neighbour
                raise ModuleNotFoundError(f"No module named {name!r}", name=name)
            return False
        if _place(neighbour).resolve() == _place(usual).resolve():
            if not loaded:
                _importers[name] = self
            return False
        # As in Python, a folder without an __init__.py gives way to a module on the path.
        return name in _importers or bool(neighbour.origin) or not usual.origin


def _place(spec: ModuleSpec) -> Path:
    """The file of a module, or the folder of a package."""
    return Path(next(iter(spec.submodule_search_locations or ()), spec.origin or ""))


class _Finder:
    """Finds the modules that belong to a model, for ``sys.meta_path``."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if not (importer := _importers.get(name.partition(".")[0])):
            return None
        folder = importer.packages.get(name)
        if folder and (folder / "__init__.py").exists():
            spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
        elif folder or name == importer.aside:
            spec = ModuleSpec(name, None)
            spec.submodule_search_locations = [str(folder)] if folder else importer.folders
        else:
            spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    """Gives a module the ``import`` statement of its model."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = _importers[self.name.partition(".")[0]].builtins
        super().exec_module(module)


@cache
def _separate_numba_caches() -> None:
    """Let Numba cache the functions of the models' packages in files of their own.

    A cache holds the name of its module, and imports that when it is read. So one cache cannot
    serve both a model's package and the user's own import of the same file.
    """
    from numba.core.caching import CacheImpl

    locators: Any = CacheImpl._locator_classes
    locators[:0] = [type(usual.__name__, (_CacheLocator, usual), {}) for usual in locators]


class _CacheLocator:
    """A mixin for Numba's locators: a file for each model, which is stale once that is edited."""

    package: str

    @classmethod
    def from_function(cls, function: Any, file: str) -> Any:
        package = str(function.__module__).partition(".")[0]
        if not package.startswith(PREFIX):
            return None
        if locator := super().from_function(function, file):  # type: ignore[misc]
            locator.package = package
        return locator

    def get_disambiguator(self) -> str:
        of_path = self.package.removeprefix(PREFIX).partition("_")[0]
        return f"{super().get_disambiguator()}-harq-{of_path}"  # type: ignore[misc]

    def get_source_stamp(self) -> Any:
        return super().get_source_stamp(), self.package  # type: ignore[misc]
