"""Starting the packaged workflow in any folder."""

import gc
import os
import sys
import tempfile
from pathlib import Path

from harq.parameters.errors import InputError
from harq.pipeline import command_line, engine
from harq.pipeline.places import HOME, SNAKEFILE
from harq.pipeline.worker import OBJECTS_PER_COLLECTION
from harq.study.config import DEFAULT_FILE
from harq.study.reading import read_yaml

#: What plain ``snakemake`` needs in a folder. The rules stay in the package, and follow upgrades.
OWN_SNAKEFILE = """\
# The workflow of harq, for plain snakemake. Your own rules can go below it.

import harq


include: harq.SNAKEFILE
"""
COPIED = (DEFAULT_FILE, Path("profiles/default/config.yaml"), Path("profiles/slurm/config.yaml"))


def write_config() -> str:
    """Set the current folder up for the workflow, and name the files written. None is replaced."""
    contents = {path: (HOME / path).read_bytes() for path in COPIED}
    if not any(Path(folder, "Snakefile").exists() for folder in (".", "workflow")):
        contents[Path("Snakefile")] = OWN_SNAKEFILE.encode()
    missing = [path for path in contents if not path.exists()]
    if not missing:
        raise InputError(f"{DEFAULT_FILE} already exists, and is left as it is")
    try:
        for path in missing:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(contents[path])
    except OSError as error:
        raise InputError(f"{error.filename} cannot be written: {error.strerror}") from None
    return ", ".join(map(str, missing))


def launch(arguments: list[str]) -> None:
    """Run Snakemake in this process, with the packaged Snakefile and these arguments."""
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    options, others = command_line.split(arguments)
    options.configfile = [_config_file(name) for names in options.configfile for name in names]
    command_line.given = options
    _find_cache()
    sys.path.append(str(Path(__file__).with_name("plugins")))  # where Snakemake looks for loggers

    command = ["--snakefile", SNAKEFILE, *_profiles(options.profile, options.workflow_profile)]
    # Ours is the workflow profile, which has the last word on the few settings that it names.
    command += ["--workflow-profile", str(HOME / "profiles/default/config.yaml"), "--keep-going"]
    settings = engine.parsed(command + others)
    if settings.list_changes:
        raise InputError(
            "--list-changes is not supported: seals take the place of its records. Try --dry-run"
        )
    for name in settings.configfile or ():  # from a profile: Snakemake reads it without a limit
        read_yaml(Path(name))
    if settings.cores is None and settings.jobs is None:
        command[:0] = ["--cores", "all"]
    if not (options.show_log or engine.is_talkative(settings)):
        command[:0] = ["--logger", "harq"]

    from snakemake.cli import main

    sys.argv = ["snakemake", *command, *others]
    main(sys.argv[1:])


def _config_file(name: str) -> Path:
    """A packaged example can be named as it is in the repository."""
    path = HOME / name if not Path(name).exists() and (HOME / name).is_file() else Path(name)
    return path.absolute()  # it is read after --directory has changed the folder


def _profiles(named: list[str], for_workflow: list[str]) -> list[str]:
    """The options for every profile that applies; a later one overrides an earlier one."""
    packaged, own = [], [name for name in named if name != "none"]
    if (inherited := os.environ.pop("SNAKEMAKE_PROFILE", "")) and "none" not in [*named, inherited]:
        own.insert(0, inherited)
    slurm = HOME / "profiles" / "slurm"
    if any(name in ("slurm", "profiles/slurm") for name in map(os.path.normpath, own)):
        # A site's profile of the same name goes on top of ours.
        own = [name for name in own if Path(name).name != "slurm" or engine.has_profile(name)]
        packaged = ["--profile", str(slurm)]
    for name in for_workflow[-1:] or ["default"]:
        places = [str(place) for place in (Path(name), Path("profiles", name)) if place.exists()]
        found = [place for place in places if engine.has_profile(place)][:1]
        if for_workflow and name != "none" and not found:
            raise InputError(f"--workflow-profile {name} is not a profile")
        own += found
    return packaged + [word for name in own for word in ("--profile", name)]


def _find_cache() -> None:
    """Snakemake needs a folder for its cache, and the home folder may be read-only."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "snakemake")
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except OSError:
        # In the working folder, since cluster jobs share it. Matplotlib and Numba follow it too.
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake", "cache").absolute())
        os.environ.setdefault("MPLCONFIGDIR", str(Path(".snakemake", "matplotlib").absolute()))
