"""Which results must be made again. Their content decides, by its seal.

Snakemake compares dates, which copies, archives and wrong clocks spoil. So each output's seal is
checked while Snakemake plans, and a job whose seal fails is forced. A date can then at worst cause
a needless merge or drawing: a point has no input, so its date means nothing.
"""

import contextlib
import os
import time
from collections import Counter

from harq.pipeline.engine import Engine, logger
from harq.pipeline.files import State, read_sealed
from harq.pipeline.fingerprints import point_output
from harq.study.grid import Grid, Point


class Freshness:
    """The state of each output, and the key that it must be sealed with."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self.keys = engine, dict[str, str]()
        self._states: dict[str, State] = {}

    def require(self, path: str, key: str) -> bool:
        """Whether ``path`` is current. If it exists and is not, its job is made to run."""
        self.keys[path] = key
        if not self._engine.plans:
            return False
        state = self._state(path, key)
        if state not in ("current", "missing"):
            self._engine.force(path)
        if state != "missing" and self._engine.executes:
            # Snakemake fails a job whose input is dated in the future, after it has run.
            with contextlib.suppress(OSError):
                if os.stat(path).st_mtime > time.time():
                    os.utime(path)
        return state == "current"

    def points(self, *grids: Grid) -> dict[Point, State]:
        """The state of each point of these grids."""
        return {p: self._state(*point_output(p)) for grid in grids for p in grid.points()}

    def summary(self, grid: Grid) -> str:
        """How many of a grid's points are in each state."""
        counts = Counter(self.points(grid).values())
        words = {"current": "already computed", "missing": "new", "outdated": "from other code"}
        parts = [f"{n:,} {words.get(state, state)}" for state, n in sorted(counts.items())]
        shared = grid.size - counts.total()
        return ", ".join(parts + [f"{shared:,} the same as another"] * bool(shared))

    def _state(self, path: str, key: str) -> State:
        if path not in self._states:
            state = read_sealed(path, key)[0]
            self._states[path] = "damaged" if state == "edited" else state
            if self._states[path] == "damaged":
                logger.warning(f"{path} is damaged, or was edited, and will be rebuilt.")
        return self._states[path]
