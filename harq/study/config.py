"""The configuration of a run, from YAML files and the command line."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, InstanceOf, ValidationError, field_validator

from harq.parameters.errors import InputError, Range, suggestion
from harq.parameters.notation import number
from harq.study.grid import AXES, Grid, read_grid, read_model
from harq.study.models import own_parameters
from harq.study.reading import parse, read_yaml
from harq.study.values import with_known_keys

#: The keys of a configuration. The last three describe its grid.
KEYS = ("name", "batch_minutes", "grid", "designs", "model")
DEFAULT_FILE = Path("config/config.yaml")
#: What else lives in ``results/``.
RESERVED = ("points", "paper", "readme.md")


class Config(BaseModel):
    """A named sweep."""

    model_config = ConfigDict(frozen=True)

    name: str = "sweep"
    grid: InstanceOf[Grid]
    #: The estimated time of one cluster job.
    batch_minutes: float = 15

    @field_validator("grid", mode="before")
    @classmethod
    def _read_grid(cls, parts: tuple[object, object, object]) -> Grid:
        return read_grid(*parts)

    @field_validator("batch_minutes", mode="before")
    @classmethod
    def _check_minutes(cls, minutes: object) -> float:
        return Range(0.001, 10**5).check("batch_minutes", number("batch_minutes", minutes))

    @field_validator("name", mode="before")
    @classmethod
    def _check_name(cls, name: object) -> str:
        text = unicodedata.normalize("NFC", str(name)).strip()
        if not re.fullmatch(r"\w([\w .+=-]{0,78}[\w+=-])?", text) or text.lower() in RESERVED:
            raise InputError(
                f"name = {name!r} is not allowed: a name is one folder inside results/, of up to "
                "80 letters, digits, spaces and . _ - + =, and not 'points' or 'paper'"
            )
        try:
            os.fsencode(text)
        except UnicodeEncodeError as error:
            raise InputError(
                f"name = {text!a} cannot be a folder's name in this locale ({error.encoding}): set "
                "PYTHONUTF8=1, or use plain letters"
            ) from None
        return text

    def as_json(self) -> str:
        """A file that gives this configuration again."""
        parts = {
            key: x if key == "model" else json.loads(x) for key, x in self.grid.attributes.items()
        }
        return json.dumps({"name": self.name, "batch_minutes": self.batch_minutes} | parts)


def load_config(files: Iterable[Path] | None, *overrides: Mapping[str, Any]) -> Config:
    """Merge ``files``, or the default file if they are none and it exists, and then ``overrides``.

    A later source replaces whole axes, whole designs and the other keys.
    With None for ``files``, no file is read.
    """
    paths = list(files or ())
    if files is not None and not paths and DEFAULT_FILE.exists():
        paths = [DEFAULT_FILE]
    sources = [read_yaml(path) for path in paths]
    try:
        return _merged([with_known_keys(source, KEYS) for source in [*sources, *overrides]])
    except InputError as error:
        given = "the module's config" if files is None else "--config"
        where = " and ".join([*map(str, paths), *[given] * any(overrides)])
        lines = "".join(f"\n  - {line}" for line in str(error).splitlines())
        raise InputError(f"the configuration in {where} cannot be used:{lines}") from None


def _merged(sources: list[dict[str, Any]]) -> Config:
    merged = {key: value for source in sources for key, value in source.items()}
    model = read_model(merged.get("model"))
    for key, known in ("grid", (*AXES, *own_parameters(model))), ("designs", ()):
        parts = [source[key] or {} for source in sources if key in source]
        if all(isinstance(part, Mapping) for part in parts):
            merged[key] = {n: x for part in parts for n, x in with_known_keys(part, known).items()}
    problems = [_unknown(key) for key in merged if key not in KEYS]
    try:
        config = Config.model_validate(
            merged | {"grid": (merged["grid"], merged["designs"], model)}
        )
    except ValidationError as error:
        problems += [str(finding["ctx"]["error"]) for finding in error.errors()]
    if problems:
        raise InputError("\n".join(problems))
    return config


def _unknown(key: str) -> str:
    misplaced = " (an axis belongs under 'grid:', indented)"
    hint = misplaced if key in AXES else suggestion(key, KEYS)
    return f"the key {key!r} is not known{hint}: the keys here are {', '.join(KEYS)}"


def read_settings(words: Iterable[str]) -> Iterator[dict[str, Any]]:
    """The overrides that the words of ``--config`` stand for. An axis needs no 'grid.'."""
    for word in words:
        key, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            raise InputError(
                f"--config {word} is not allowed: it takes settings such as K=4 or name=study (a "
                "target goes before --config, not after it)"
            )
        section, dot, inner = key.partition(".")
        ((key, value),) = with_known_keys({section: text}, KEYS).items()
        if key != "name" or re.fullmatch(r"(['\"]).*\1", text):
            value = parse(text, f"--config {word[:60]}") or ""
        value = {inner: value} if dot else value
        yield {key: value} if key in KEYS else {"grid": {key: value}}


def load_grids(path: Path) -> dict[str, Grid]:
    """A file of named grids, such as those behind the paper's figures."""
    return {name: read_grid(axes) for name, axes in read_yaml(path).items()}
