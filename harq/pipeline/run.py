"""One run of the workflow: its configuration, and the files that its rules ask for."""

import errno
import fcntl
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from harq.errors import InputError
from harq.pipeline.files import digest, write_if_changed
from harq.pipeline.freshness import Freshness
from harq.pipeline.scheduling import streamline
from harq.study.config import DEFAULT_FILE, load_config, load_grids
from harq.study.grid import Grid, Point, read_grid

RESULTS = Path("results")
POINTS = RESULTS / "points"


class Run:
    """What the Snakefile knows. Bad input ends the process before any job starts."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._files: list[Path] = workflow.overwrite_configfiles
        try:
            self._config = load_config(self._files, workflow.config_settings.config)
            self.paper_grids = load_grids(Path(workflow.basedir) / "config" / "paper.yaml")
        except InputError as error:
            refuse(error)
        self.name, self.grid = self._config.name, self._config.grid
        self.folder = str(RESULTS / self.name)
        self.fresh = Freshness(RESULTS, POINTS)
        if workflow.is_main_process:
            self._announce()

    def point(self, wildcards: Mapping[str, str]) -> Point:
        """The point whose file has these wildcards; an optional one is ``name=value/`` or empty."""
        axes = {name: text.strip("/").split("=")[-1] for name, text in wildcards.items() if text}
        try:
            point = next(read_grid(axes).points())
        except InputError as error:
            refuse(error)
        if [part.split("=")[-1] for part in str(point).split(", ")] != [
            axes[name] for name in Point._fields if name in axes
        ]:
            refuse(InputError(f"each point has one file, and this one's is {POINTS / point.path}"))
        return point

    def point_inputs(self, wildcards: Mapping[str, str]) -> list[str]:
        """What makes an existing point's job run again."""
        if self._workflow.is_main_process:
            return self.fresh.of_point(self.point(wildcards))
        # Snakemake does not pass --keep-going on to a cluster job, so one failed point would end
        # it. The settings exist only from the time that inputs are asked for.
        self._workflow.execution_settings.keep_going = True
        return []

    def dataset_inputs(self, grid: Grid, path: str) -> list[str]:
        """The files of a grid's points, and what makes the merge into ``path`` run again."""
        return [f"{POINTS}/{point.path}" for point in grid.points()] + self.fresh.of_dataset(
            grid, path
        )

    def start(self) -> None:
        """Prepare for the jobs, once there are any."""
        self._lock()
        if self._workflow.local_exec:
            streamline(self._workflow.scheduler)
            return
        # Cluster jobs read the configuration again, maybe hours later and always as UTF-8.
        text = self._config.model_dump_json(exclude_none=True)
        copy = Path(".snakemake", "harq", digest(text.encode()).decode() + ".json").absolute()
        write_if_changed(copy, text)
        self._workflow.config_settings.configfiles = [copy]

    def _lock(self) -> None:
        """Keep a second run out. Unlike Snakemake's own lock, this one ends with the process."""
        RESULTS.mkdir(exist_ok=True)
        self._locked = (RESULTS / ".lock").open("w")
        self.began = (RESULTS / ".lock").stat().st_mtime  # by the file system's clock
        try:
            fcntl.flock(self._locked, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # not a file system without locks
                refuse(
                    InputError(f"another run is writing to {RESULTS.resolve()}: wait for it to end")
                )

    def _announce(self) -> None:
        source = ", ".join(map(str, self._files)) or DEFAULT_FILE
        if not self._files and not DEFAULT_FILE.exists():
            source = f"the defaults ('harq init' writes a {DEFAULT_FILE} to edit)"
        size = f"{self.grid.size:,} point{'s' * (self.grid.size > 1)}"
        print(
            f"Sweep '{self.name}' from {source}: {size} ({self.fresh.summary(self.grid)})\n"
            f"{self.grid.describe()}",
            file=sys.stderr,
        )


def refuse(error: InputError) -> NoReturn:
    """End with the status for bad input. An exception would get Snakemake's traceback."""
    print(f"Error: {error}", file=sys.stderr)
    raise SystemExit(2)
