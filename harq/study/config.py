"""The configuration of a run: a name and a grid, from YAML files and the command line."""

import json
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, field_validator

from harq.parameters.errors import InputError, Range
from harq.parameters.notation import number
from harq.study.grid import AXES, Grid, read_grid, validated, with_known_keys

DEFAULT_FILE = Path("config/config.yaml")
#: What else lives in ``results/``.
RESERVED = ("points", "paper", "readme.md")


class Config(BaseModel):
    """A named sweep."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = "sweep"
    grid: Annotated[Grid, BeforeValidator(read_grid)] = Grid()
    #: The estimated time of one cluster job.
    batch_minutes: float = 15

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


def load_config(files: Iterable[Path] | None, *overrides: Mapping[str, Any]) -> Config:
    """Merge ``files``, or the default file if they are none and it exists, and then ``overrides``.

    A later source replaces the name, and whole axes. With None for ``files``, no file is read.
    """
    paths = list(files or ())
    if files is not None and not paths and DEFAULT_FILE.exists():
        paths = [DEFAULT_FILE]
    keys, merged = tuple(Config.model_fields), dict[str, Any]()
    sources = [read_yaml(path) for path in paths]
    try:
        for source in [*sources, *overrides]:
            for key, value in with_known_keys(source, keys).items():
                earlier = merged.get(key, {})
                if key == "grid" and isinstance(value, Mapping) and isinstance(earlier, dict):
                    value = earlier | with_known_keys(value, AXES)
                merged[key] = value
        return validated(Config, merged)
    except InputError as error:
        given = "the module's config" if files is None else "--config"
        where = " and ".join([*map(str, paths), *[given] * any(overrides)])
        lines = "".join(f"\n  - {line}" for line in str(error).splitlines())
        raise InputError(f"the configuration in {where} cannot be used:{lines}") from None


def read_settings(words: Iterable[str]) -> Iterator[dict[str, Any]]:
    """The overrides that the words of ``--config`` stand for. An axis needs no 'grid'."""
    for word in words:
        key, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            raise InputError(
                f"--config {word} is not allowed: it takes settings such as K=4 or name=study (a "
                "target goes before --config, not after it)"
            )
        ((key, value),) = with_known_keys({key: text}, (*Config.model_fields, *AXES)).items()
        if key != "name" or re.fullmatch(r"(['\"]).*\1", text):
            try:
                value = yaml.load(text, _Loader) or ""
            except yaml.YAMLError as error:
                problem = getattr(error, "problem", error)
                raise InputError(f"--config {word} is not valid YAML: {problem}") from None
        yield {key: value} if key in Config.model_fields else {"grid": {key: value}}


def load_grids(path: Path) -> dict[str, Grid]:
    """A file of named grids, such as those behind the paper's figures."""
    return {name: read_grid(axes) for name, axes in read_yaml(path).items()}


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a file, with every scalar left as the text that was typed."""
    try:
        content = yaml.load(read_text(path), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark else ""
        raise InputError(
            f"{path}{where} is not valid YAML: {getattr(error, 'problem', error)}"
        ) from None
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no settings: it needs keys, as in 'grid: {{K: [2, 4]}}'")
    return content


def read_text(path: Path) -> str:
    """A file's text, whatever saved it, with typographic spaces and quotes made plain."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        hint = "" if path.suffix else " (a target goes before --configfile, not after it)"
        raise InputError(f"{path} cannot be read: {error.strerror}{hint}") from None
    try:
        text = raw.decode(json.detect_encoding(raw))  # YAML shares JSON's encodings
    except UnicodeDecodeError:
        # Some legacy code page. Which one matters only outside comments.
        for line_number, line in enumerate(raw.splitlines(), 1):
            if not re.sub(rb"(^|\s)#.*", b"", line).isascii():
                raise InputError(
                    f"{path}, line {line_number}, has a character in an unknown encoding: save "
                    "the file as UTF-8"
                ) from None
        text = raw.decode("ascii", errors="ignore")
    plain = str.maketrans("\xa0\u202f\u2009“”‘’", "   \"\"''", "\ufeff\u200b\x1a")
    text = "".join(f"{line}\n" for line in text.translate(plain).splitlines())
    # YAML forbids tabs. One stands for one level, as wide as the file's other lines make it.
    level = min(map(len, re.findall(r"^ +(?=[^\s#])", text, re.MULTILINE)), default=2)
    return text.expandtabs(level)


class _Loader(yaml.BaseLoader):
    """Guesses no types (to YAML, 1:4 is 64 and 010 is 8), and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)
