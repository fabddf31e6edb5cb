"""The options that ``harq run`` reads itself, because Snakemake would lose or change them."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from harq.parameters.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def split(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Those options, each as a list with an entry for every time it is given; and the others."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="append", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    parser.add_argument("--profile", action="append", default=[])
    parser.add_argument("--workflow-profile", action="append", default=[])
    parser.add_argument("--show-log", action="store_true")
    # Targets after "--" are nobody's option. A placeholder ends the list of the option before ours.
    end = arguments.index("--") if "--" in arguments else len(arguments)
    ours = {name for action in parser._actions for name in action.option_strings}
    marked = []
    for word in arguments[:end]:
        marked += [_PLACEHOLDER, word] if word.partition("=")[0] in ours else [word]
    options, others = parser.parse_known_args(marked)
    return options, [*others, *arguments[end:]]


#: An option of Snakemake's that takes no value, and that the packaged profile sets anyway.
_PLACEHOLDER = "--keep-going"
#: What ``harq run`` was given, for the Snakefile that it goes on to load in the same process.
given: argparse.Namespace | None = None
