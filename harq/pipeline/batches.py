"""Work in batches for a cluster, sized by its estimated cost.

A batch of points is one job with a list of them. It skips those that are there already, so a retry
computes only the missing ones. Snakemake's groups would delete them first, and would put every
point on one command line.
"""

import pickle
import secrets
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from harq.pipeline.costs import minutes_to_ask, seconds
from harq.pipeline.places import SCRATCH
from harq.study.grid import Point


def parts(costs: Iterable[float], minutes: float, most: int | None = None) -> list[range]:
    """Split a sequence with these seconds into runs of at most ``minutes`` and ``most`` items."""
    found, spent = list[range](), 0.0
    for index, cost in enumerate(costs):
        spent += cost
        if not found or len(found[-1]) == most or spent > 60 * minutes:
            found.append(range(index, index))
            spent = cost
        found[-1] = range(found[-1].start, index + 1)
    return found


class Batches:
    """The batches of one run. Grids that share a point share its batch."""

    def __init__(self, minutes: float) -> None:
        self._minutes, self._run = minutes, secrets.token_hex(4)
        self._members: dict[str, list[Point]] = {}
        self._awaited: set[str] = set()
        self.of: dict[Point, str] = {}

    def markers(
        self, points: Iterable[Point], most: int | None, sources: Collection[Point] = ()
    ) -> list[str]:
        """The files that say that the batches with these points are done.

        The ``sources`` that some of them play get batches of their own, which those wait for.
        """
        wanted = dict.fromkeys([*sources, *points])
        waiting = [point for point in wanted if point.source in wanted]
        for group in sources, waiting, wanted:
            new = [point for point in group if point not in self.of]
            for part in parts(map(seconds, new), self._minutes, most):
                name = f"{self._run}-{len(self._members) + 1}"
                self._members[name] = new[part.start : part.stop]
                self.of |= dict.fromkeys(self._members[name], name)
                self._awaited |= {name} if group is sources else set()
        return self._done(wanted)

    def awaited_by(self, wildcards: Mapping[str, str]) -> list[str]:
        """The markers of the batches that find the designs which this one plays."""
        return self._done(point.source for point in self._members.get(wildcards["batch"], ()))

    def _done(self, points: Iterable[Point | None]) -> list[str]:
        names = dict.fromkeys(self.of[point] for point in points if point in self.of)
        return [f"{SCRATCH}/{name}.done" for name in names]

    def minutes(self, wildcards: Mapping[str, str], attempt: int = 1) -> int:
        """A batch's time limit."""
        return minutes_to_ask(sum(map(seconds, self._members.get(wildcards["batch"], ()))), attempt)

    def write(self, name: str, path: str) -> None:
        """List a batch's points for its job."""
        Path(path).write_bytes(pickle.dumps((self._members[name], name in self._awaited)))
