"""One run of the workflow: its configuration, its files and its messages."""

import csv
import errno
import fcntl
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from snakemake.logging import logger

from harq.errors import InputError
from harq.pipeline import workers
from harq.pipeline.files import replacing
from harq.pipeline.freshness import Freshness
from harq.study.config import DEFAULT_FILE, load_config, load_grids
from harq.study.grid import Grid, Point, read_grid

RESULTS = Path("results")
POINTS = RESULTS / "points"
#: Messages list at most this many points.
LISTED = 20
FAILED = "Failed: "


class JobError(Exception):
    """A job failed; the message names it and its log."""


class Run:
    """What the Snakefile knows. Bad input ends the process before any job starts."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._files: list[Path] = workflow.overwrite_configfiles
        try:
            config = load_config(self._files, workflow.config_settings.config)
            self.paper_grids = load_grids(Path(workflow.basedir) / "config" / "paper.yaml")
        except InputError as error:
            refuse(error)
        self.name, self.grid = config.name, config.grid
        self.folder = str(RESULTS / self.name)
        self.fresh = Freshness(RESULTS, POINTS)
        self._disagreements: list[str] = []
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

    def job(self, function: str, *arguments: object, output: str, what: object = None) -> None:
        """Run a function of :mod:`harq.pipeline` in a worker.

        Trouble goes to a log beside ``output``. A rule's ``log:`` would leave an empty file for
        every point.
        """
        what, log = what or output, Path(output).with_suffix(".log")
        log.unlink(missing_ok=True)
        failure, notes = workers.call(f"harq.pipeline.{function}", *arguments)
        for note in notes:
            logger.warning(f"Warning at {what}: {note}")
        headline = f"{what}: {failure.strip().splitlines()[-1]}" if failure else str(what)
        if failure or notes:
            with replacing(log) as draft:
                lines = [FAILED * bool(failure) + headline, *notes, failure or ""]
                draft.write_text("\n".join(lines), encoding="utf-8")
        if failure:
            raise JobError(f"{headline} (log: {log})")

    def judge(self, tables: Iterable[str]) -> None:
        """Say how the simulations compare with the analysis, and fail if any disagrees."""
        count, wrong = 0, []
        for table in tables:
            with open(table, newline="", encoding="utf-8") as file:
                for row in csv.DictReader(file):
                    count += 1
                    if row.pop("agrees") != "True":
                        wrong.append(", ".join(f"{key}={value}" for key, value in row.items()))
        if wrong:
            self._disagreements += wrong
            raise JobError(
                f"analysis and simulation disagree in {len(wrong)} of {count} comparisons"
            )
        logger.warning(f"Analysis and simulation agree in all {count:,} comparisons.")

    def lock(self) -> None:
        """Keep a second run out. Unlike Snakemake's own lock, this one ends with the process."""
        RESULTS.mkdir(exist_ok=True)
        self._lock = (RESULTS / ".lock").open("w")
        self._began = (RESULTS / ".lock").stat().st_mtime  # by the file system's clock
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # not a file system without locks
                refuse(
                    InputError(f"another run is writing to {RESULTS.resolve()}: wait for it to end")
                )

    def report_failures(self) -> None:
        """List what failed at the end, where it will be seen."""
        failures = self._disagreements
        for log in sorted(RESULTS.rglob("*.log")):  # a job on a cluster leaves nothing else
            headline = log.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
            if headline.startswith(FAILED) and log.stat().st_mtime >= self._began:
                failures.append(f"{headline.removeprefix(FAILED)} (log: {log})")
        if failures:
            more = len(failures) - LISTED
            lines = failures[:LISTED] + [f"... and {more:,} more"] * (more > 0)
            logger.error("What failed:\n  " + "\n  ".join(lines))
        logger.error("Finished results are kept, and the same command resumes.")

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
