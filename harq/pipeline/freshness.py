"""Which results must be made again.

Snakemake reruns a job when an input is newer than its output. So the rules take small *stamp*
files as inputs. A stage's stamp holds the hash of its source, and is rewritten when that
changes. The stamp ``stale`` is rewritten in every run that needs it, and is an input only of the
points and datasets whose seal does not match.
"""

import time
from collections import Counter
from functools import cache, cached_property
from pathlib import Path

from snakemake.logging import logger

from harq.pipeline.files import State, read_sealed, write_if_changed
from harq.pipeline.fingerprints import fingerprint, grid_seal, point_seal
from harq.study.grid import Grid, Point


class Freshness:
    """The extra inputs of each job, for the results under ``results``."""

    def __init__(self, results: Path, points: Path) -> None:
        self._stamps, self._points = results / ".stamps", points
        self._states: dict[Point, State] = {}
        self.code = cache(self._code)

    def _code(self, stage: str) -> str:
        write_if_changed(self._stamps / stage, fingerprint(stage))
        return str(self._stamps / stage)

    def of_point(self, point: Point) -> list[str]:
        """The stamp ``stale`` if the point's file exists and cannot be used."""
        return [self._stale] if self._state(point) in ("outdated", "damaged") else []

    def of_dataset(self, grid: Grid, path: str) -> list[str]:
        """The stamp ``stale`` unless the dataset and all its points are current."""
        states = {self._state(point) for point in grid.points()}
        own = self._check(Path(path), grid_seal(grid))
        return [] if states | {own} == {"current"} else [self._stale]

    def summary(self, grid: Grid) -> str:
        """How many of a grid's points are in each state."""
        counts = Counter(self._state(point) for point in grid.points())
        words = {"current": "already computed", "missing": "new", "outdated": "from other code"}
        return ", ".join(f"{n:,} {words.get(state, state)}" for state, n in sorted(counts.items()))

    def _state(self, point: Point) -> State:
        if point not in self._states:
            self._states[point] = self._check(self._points / point.path, point_seal(point))
        return self._states[point]

    @staticmethod
    def _check(path: Path, seal: str) -> State:
        state = read_sealed(path, seal)[0]
        if state == "damaged":
            logger.warning(f"{path} is damaged, or was edited, and will be rebuilt.")
        return state

    @cached_property
    def _stale(self) -> str:
        write_if_changed(self._stamps / "stale", str(time.time_ns()))
        return str(self._stamps / "stale")
