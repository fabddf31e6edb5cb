"""One run of the workflow: its configuration, and the files that its rules ask for."""

import atexit
import errno
import fcntl
import gc
import json
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from harq.parameters.errors import InputError
from harq.pipeline import command_line, jobs, slurm, workers
from harq.pipeline.batches import Batches, parts
from harq.pipeline.costs import minutes_to_ask, seconds, simulation_seconds
from harq.pipeline.engine import Engine, logger, refuse
from harq.pipeline.files import digest, remove_if_sealed, write_if_changed
from harq.pipeline.fingerprints import fingerprint, grid_key, plan, point_output
from harq.pipeline.freshness import Freshness
from harq.pipeline.places import DATASET_FILE, HOME, PLAN_FILE, POINTS, RESULTS, SCRATCH
from harq.study.config import DEFAULT_FILE, Config, load_config, load_grids, read_settings
from harq.study.grid import Grid, Point

Wildcards = Mapping[str, str]
#: The points whose paths hold a hash. All modules share them, as they share the rule for points.
_HASHED: dict[str, Point] = {}


class Run:
    """What the Snakefile knows. Bad input ends the process before any job starts."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.engine = Engine(workflow)
        if not self.engine.module:
            atexit.register(gc.freeze)  # Python's last collections take a tenth of a short run
        try:
            with warnings.catch_warnings(record=True) as doubts:  # such as a placeholder in a log
                self._config, self._source = self._configuration(config)
            points = self._config.grid.points()
            self.paper_grids = load_grids(HOME / "config" / "paper.yaml")
        except InputError as error:
            refuse(error)
        for doubt in dict.fromkeys(str(x.message) for x in doubts if self.engine.plans):
            logger.warning(f"Warning: {doubt}")
        self.name, self.grid = self._config.name, self._config.grid
        for point in filter(None, chain(points, (point.source for point in points))):
            if point.design or point.model or point.fading != "none":
                _HASHED[point.path] = point
        self.folder = str(RESULTS / self.name)
        self.dataset = f"{self.folder}/{DATASET_FILE}"
        self.scratch = str(SCRATCH / self.name)
        self.fresh, self.batches = Freshness(self.engine), Batches(self._config.batch_minutes)
        self._announced: set[str] = set()

    def _configuration(self, config: Mapping[str, Any]) -> tuple[Config, str]:
        if self.engine.module:
            return load_config(None, config), f"the module {self.engine.module}"
        files, words = self.engine.given_config
        if given := command_line.given:
            files, words = given.configfile or files, [*words, *chain(*given.config)]
        elif self.engine.plans:
            for name in "config", "configfile":
                if len(getattr(command_line.split(sys.argv[1:])[0], name)) > 1:
                    raise InputError(
                        f"--{name} is given more than once, and Snakemake keeps only the last: "
                        f"put all the values after one --{name}, or use 'harq run'"
                    )
        source = ", ".join(_short(Path(file)) for file in files) or str(DEFAULT_FILE)
        if not files and not DEFAULT_FILE.exists():
            source = f"the defaults ('harq init' writes a {DEFAULT_FILE} to edit)"
        return load_config(files, *read_settings(words)), source + " and --config" * bool(words)

    def point(self, wildcards: Wildcards) -> Point:
        """The point whose file has these wildcards."""
        path = f"{wildcards['point']}.nc"
        try:
            return _HASHED.get(path) or Point.from_path(path, f"{POINTS}/")
        except InputError as error:
            refuse(error)

    def point_inputs(self, wildcards: Wildcards) -> list[str]:
        """The point whose design it has yet to play, if any. Asking checks its seal."""
        self._prepared  # noqa: B018
        path = f"{wildcards['point']}.nc"
        if not self.engine.plans or (f"{POINTS}/{path}" in self.fresh.keys and path not in _HASHED):
            return []
        point = self.point(wildcards)
        file, key = point_output(point)
        current = self.fresh.require(file, key) and not self.engine.is_forced(file)
        return [point_output(point.source)[0]] if point.source and not current else []

    def point_threads(self) -> int:
        """0 where the workers are the limit: Snakemake need not choose again after each job."""
        return 0 if self.engine.uses_threads and not self.engine.module else 1

    def point_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        """The time limit of a point that is a cluster job of its own."""
        if not self.engine.aims_at_cluster:
            return 1
        return minutes_to_ask(seconds(self.point(wildcards)), attempt)

    def simulations(self, wildcards: Wildcards) -> list[str]:
        """The tables of the jobs that simulate one scheme's points, a range of them each."""
        each = self.grid.size // len(self.grid.scheme)
        first = each * self.grid.stems.index(wildcards["scheme"])
        costs = map(simulation_seconds, self.grid.points()[first : first + each])
        # The name says what a table is made from, so one that a killed run has left can be used.
        origin = digest(f"{grid_key(self.grid)} {fingerprint('simulation')}".encode()).decode()
        return [
            f"{self.scratch}/{origin}-{first + part.start}-{first + part.stop}.csv"
            for part in parts(costs, self._config.batch_minutes, self.engine.batch_size)
        ]

    def simulation_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        """The time limit for simulating a range of points."""
        points = self.grid.points()[int(wildcards["start"]) : int(wildcards["stop"])]
        return minutes_to_ask(sum(map(simulation_seconds, points)), attempt)

    def simulate(self, wildcards: Wildcards, output: str) -> None:
        """Simulate a range of points."""
        part = range(int(wildcards["start"]), int(wildcards["stop"]))
        jobs.run("computing:simulate_points", self.dataset, part, outputs={output: ""})

    def merge(self, grid: Grid, outputs: Sequence[str]) -> None:
        """Gather a grid's points."""
        self.make("computing:merge_points", plan(grid), outputs=outputs)

    def compute(self, wildcards: Wildcards) -> None:
        """Compute a point. Those on the real code share the cores that are not needed otherwise."""
        jobs.compute_point(self.point(wildcards), self._coded_threads)

    def dataset_inputs(self, grid: Grid, path: str) -> list[str]:
        """The files of a grid's points; on a cluster, the batches of those that are not there."""
        self._prepared  # noqa: B018
        self.fresh.require(path, grid_key(grid))
        if not self.engine.plans:
            return []
        self._announce(path)
        files = {point: point_output(point)[0] for point in grid.points()}
        needed = [point for point in files if not self.fresh.require(*point_output(point))]
        done = []
        if self.engine.aims_at_cluster:
            needed = [point for point in files if self._lacks(point)]
            for point in needed:
                del files[point]
            sources = dict.fromkeys(x.source for x in needed if x.source and self._lacks(x.source))
            done = self.batches.markers(needed, self.engine.batch_size, sources)
        if needed:
            self.engine.force(path)
        return [*files.values(), *done]

    def _lacks(self, point: Point) -> bool:
        """Whether a batch must compute a point. A forced one is removed, or it would be skipped."""
        file, key = point_output(point)
        forced = self.engine.is_forced(file)
        if forced and self.engine.executes and point not in self.batches.of:
            Path(file).unlink(missing_ok=True)
        return forced or not self.fresh.require(file, key)

    def sealed(
        self, outputs: str | Iterable[str], *stages: str, grids: Iterable[Grid] | None = None
    ) -> Callable[[Wildcards], list[str]]:
        """An input function that adds no file, and checks the seals of a rule's ``outputs``.

        They are made from the sweep's dataset, or from ``grids``, by the code of these stages.
        """
        patterns = [outputs] if isinstance(outputs, str) else [*outputs]
        origins = [*(grids or [self.grid])]

        def check(wildcards: Wildcards) -> list[str]:
            self._prepared  # noqa: B018
            origin = " ".join([*map(grid_key, origins), *map(fingerprint, stages)])
            for path in (pattern.format(**wildcards) for pattern in patterns):
                self.fresh.require(path, f"{origin} {path}")
            return []

        return check

    def make(self, function: str, *arguments: object, outputs: Sequence[str]) -> None:
        """Run a job whose function takes the arguments, and a mapping of outputs to their keys."""
        # Snakemake's own lists of files would make the worker import it.
        plain = ([*map(str, x)] if isinstance(x, list) else x for x in arguments)
        jobs.run(function, *plain, outputs={str(path): self.fresh.keys[path] for path in outputs})

    def remove_leftovers(self) -> None:
        """Remove the figures and tables that only an earlier grid had, unless edited."""
        kept = {"figures": self.grid.figures, "verify": self.grid.stems}
        for folder, stems in kept.items():
            for path in Path(self.folder, folder).glob("[!.]*.*"):
                if path.stem not in stems:
                    remove_if_sealed(path)
        if "grants" not in self.grid.tables:
            remove_if_sealed(Path(self.folder, "grants.csv"))

    def start(self) -> None:
        """Prepare for the jobs, once there are any."""
        if self.engine.uses_threads:
            for number in signal.SIGINT, signal.SIGTERM:
                signal.signal(number, _stop_at_once)
        if self.engine.submits:
            # Cluster jobs read the configuration again, maybe hours later.
            text = self._config.as_json()
            copy = (SCRATCH / f"{digest(text.encode()).decode()}.json").absolute()
            write_if_changed(copy, text)
            self.engine.hand_on(copy)
            slurm.cancel_hopeless_jobs()

    def succeed(self, log: Sequence[str]) -> None:
        """Say where the results are."""
        places = [
            f"  {folder}/" + f": open {folder}/report.html" * Path(folder, "report.html").is_file()
            for folder in (self.folder, f"{RESULTS}/paper")
            if any(path.startswith(f"{folder}/") for path in self.fresh.keys)
        ]
        lines = ["Results:", *(places or [f"  {POINTS}/"]), f"Log: {_relative(log)}"]
        logger.info("\n".join(lines), extra=jobs.SHOWN)

    def fail(self, log: Sequence[str]) -> None:
        """Say what failed."""
        jobs.report_failures(self.batches.of, _relative(log))

    @cached_property
    def _prepared(self) -> None:
        """Done once, when Snakemake starts to plan: only then is it known what the run is for."""
        if self.engine.touches:
            refuse(
                "--touch is not supported: a result is current if its content says so, "
                "whatever its date"
            )
        self.engine.skip_lock_check()
        if self.engine.executes and self.engine.is_first:
            self._lock()
            workers.limit(self.engine.cores)
            if self.engine.submits or any(SCRATCH.glob("*.list")):
                slurm.check_none_left()
        if self.engine.executes:
            atexit.register(jobs.remove_empty_logs, self.fresh.keys)

    @cached_property
    def _coded_threads(self) -> int:
        if not self.engine.uses_threads or not (self.grid.code or self.grid.mcs_table):
            return 1
        states = self.fresh.points(self.grid).items()
        coded = sum(point.code != "ideal" and state != "current" for point, state in states)
        return max(self.engine.cores // max(coded, 1), 1)

    def _lock(self) -> None:
        """Keep a second run out. Unlike Snakemake's own lock, this one ends with the process."""
        try:
            RESULTS.mkdir(exist_ok=True)
            self._locked = (RESULTS / ".lock").open("a")
        except OSError as error:
            refuse(f"{RESULTS.resolve()} cannot be written: {error.strerror}")
        try:
            fcntl.flock(self._locked, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # not a file system without locks
                refuse(f"another run is writing to {RESULTS.resolve()}: wait for it to end")

    def _announce(self, path: str) -> None:
        """Say once what is asked for, and record it for :func:`harq.load`."""
        kind = "sweep" if path == self.dataset else "paper"
        if kind in self._announced:
            return
        self._announced.add(kind)
        if kind == "paper":
            states = self.fresh.points(*self.paper_grids.values())
            reused = sum(state == "current" for state in states.values())
            text = f"The paper's figures: {len(states):,} points ({reused:,} already computed)"
        else:
            size = f"{self.grid.size:,} point{'s' * (self.grid.size > 1)}"
            text = f"Sweep '{self.name}' from {self._source}: {size} "
            text += f"({self.fresh.summary(self.grid)})\n{self.grid.describe()}"
            if self.engine.executes:
                write_if_changed(Path(self.folder, PLAN_FILE), json.dumps(plan(self.grid)))
        logger.info(text, extra=jobs.SHOWN)


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _relative(logs: Sequence[str]) -> str:
    return ", ".join(map(os.path.relpath, logs))


def _stop_at_once(number: int, _: object) -> None:
    """Snakemake would wait for every job that it has handed out. No file is ever half written."""
    print(f"\nStopped. {jobs.RESUMES}", file=sys.stderr)
    os._exit(128 + number)
