"""Reading YAML as people save it, with every scalar left as the text that was typed."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from harq.parameters.errors import InputError

#: A configuration needs six levels. Python's stack ends at a few hundred.
MOST_LEVELS = 20
#: The characters that aliases may repeat in all. Nested anchors multiply them.
MOST_REPEATED = 100_000


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping in a file."""
    text = read_text(path)
    try:
        content = parse(text, str(path))
    except InputError as error:
        if not re.search(rb"^[ \0]*\t", path.read_bytes(), re.MULTILINE):
            raise
        hint = "A tab was taken as one level of indentation: indent with spaces only"
        raise InputError(f"{error}. {hint}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no settings: it needs keys, as in 'grid: {{K: [2, 4]}}'")
    return content


def parse(text: str, source: str) -> Any:
    """The value that ``text`` stands for, or an error that begins with ``source``."""
    try:
        _check_size(text, source)
        return yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f", line {mark.line + 1}," if mark and "\n" in text else ""
        problem = getattr(error, "problem", error)
        raise InputError(f"{source}{where} is not valid YAML: {problem}") from None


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
    text = re.sub(r"^```\w* *$", "", text, flags=re.MULTILINE)  # the fence around pasted text
    # YAML forbids tabs. One stands for one level, as wide as the file's other lines make it.
    level = min(map(len, re.findall(r"^ +(?=[^\s#])", text, re.MULTILINE)), default=2)
    return text.expandtabs(level)


def _check_size(text: str, source: str) -> None:
    """Measure the document as it is with its aliases written out, without building it."""
    unfinished: list[tuple[str | None, int, int]] = [(None, 0, 0)]  # anchor, characters, levels
    anchored: dict[str | None, tuple[int, int]] = {}
    repeated = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        anchor, size, levels = getattr(event, "anchor", None), 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((anchor, 1, 1))
            anchor = None
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, size, levels = unfinished.pop()
        elif isinstance(event, yaml.AliasEvent):  # the loader refuses one that has no anchor yet
            size, levels = anchored.get(anchor, (1, 0))
            repeated += size
        elif isinstance(event, yaml.ScalarEvent):
            size += len(event.value)
        if len(unfinished) - 1 + levels > MOST_LEVELS:
            raise InputError(
                f"{source} is nested too deeply: lists and mappings may have at most "
                f"{MOST_LEVELS} levels"
            )
        if repeated > MOST_REPEATED:
            raise InputError(
                f"{source} grows too large when its anchors are written out: aliases may repeat "
                f"at most {MOST_REPEATED:,} characters"
            )
        if anchor:
            anchored[anchor] = size, levels
        parent, so_far, deepest = unfinished[-1]
        unfinished[-1] = parent, so_far + size, max(deepest, levels + 1)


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
