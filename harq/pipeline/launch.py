"""Starting the packaged workflow in any folder."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import NoReturn

import yaml

from harq.errors import InputError
from harq.pipeline.files import write_if_changed
from harq.pipeline.fingerprints import PACKAGE
from harq.study.config import DEFAULT_FILE, read_text, read_yaml

#: A wheel carries the repository's Snakefile, rules, profiles and configuration in this folder.
HOME = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent


def write_config() -> Path:
    """Copy the commented default configuration into the current folder."""
    if DEFAULT_FILE.exists():
        raise InputError(f"{DEFAULT_FILE} already exists, and is left as it is")
    try:
        DEFAULT_FILE.parent.mkdir(exist_ok=True)
        with DEFAULT_FILE.open("xb") as file:
            file.write((HOME / DEFAULT_FILE).read_bytes())
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from None
    return DEFAULT_FILE


def launch(arguments: list[str]) -> NoReturn:
    """Become Snakemake, with the packaged Snakefile and these arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", default=[])
    parser.add_argument("--profile", nargs="?")
    known = parser.parse_known_args(arguments)[0]
    swaps = {name: str(_readable(Path(name))) for name in known.configfile}
    if known.profile and not Path(known.profile).exists():
        packaged = HOME / "profiles" / Path(known.profile).name
        swaps[known.profile] = str(packaged) if packaged.is_dir() else known.profile

    command = [sys.executable, "-m", "snakemake", "--snakefile", str(HOME / "Snakefile")]
    if not any(re.match(r"-[a-z]*[cj]|--(cores|jobs|profile)\b", word) for word in arguments):
        command += ["--cores", "all"]
    for word in arguments:
        flag, _, value = word.partition("=")
        joined = flag.startswith(("--configfile", "--profile")) and value
        command += [flag, swaps.get(value, value)] if joined else [swaps.get(word, word)]
    os.execv(sys.executable, command)


def _readable(path: Path) -> Path:
    """``path``, or a clean copy if Snakemake, which reads it first and only as UTF-8, cannot."""
    if not path.exists():
        if (HOME / path).is_file():
            return HOME / path  # a packaged example
        hint = "" if path.suffix else " (a target goes before --configfile, not after it)"
        raise InputError(f"the configuration file {path} does not exist{hint}")
    read_yaml(path)
    try:
        yaml.safe_load(path.read_text(encoding="utf-8"))
    except (ValueError, yaml.YAMLError):
        copy = Path(".snakemake", "utf-8", *path.resolve().parts[1:])
        write_if_changed(copy, read_text(path))
        return copy
    return path
