"""Starting the packaged workflow in any folder."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import NoReturn

from harq.errors import InputError
from harq.pipeline.fingerprints import PACKAGE
from harq.study.config import DEFAULT_FILE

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
    # A packaged example or profile can be named as it is in the repository.
    swaps = {
        name: str(HOME / name)
        for name in known.configfile
        if not Path(name).exists() and (HOME / name).is_file()
    }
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
