"""Points in batches for a cluster, sized by their estimated cost.

A batch is one job with a list of points. It skips those that are there already, so a retry
computes only the missing ones. Snakemake's groups would delete them first, and would put every
point on one command line.
"""

import math
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from harq.parameters.schemes import SCHEMES
from harq.pipeline.places import SCRATCH
from harq.study.grid import Point

#: A job asks for this multiple of its estimate, plus the minutes that it takes to start.
MARGIN, START_MINUTES = 2, 3
#: Measured (make bench), and rounded up: (a, p) where a search takes a·K^p seconds.
SEARCH_SECONDS = {
    "fixed_rate": (0.01, 1),
    "variable_type_i": (0.02, 1),
    "dynamic_program": (0.005, 1),
    "by_opening": (0.004, 2),
    "by_ordering": (0.004, 3),
    "adaptive": (0.4, 1),
}
#: Likewise: writing a point, designing on the real code at 1000 bits, and the slowest point of all.
FILE_SECONDS, CODED_SECONDS, MOST_SECONDS = 0.03, 90, 1500
#: Likewise: the factors for QAM, for a limit, for correlation, and for that with a line of sight.
QAM, LIMITED, CORRELATED, WITH_SIGHT = 6, 2, 8, 25


def seconds(point: Point) -> float:
    """Roughly, and rather more than less, the time that a point takes on one core."""
    if point.code != "ideal":
        return CODED_SECONDS * math.sqrt(max(point.packet_bits / 1000, 1) * max(point.K / 4, 1))
    scheme = SCHEMES[point.scheme]
    factor, power = SEARCH_SECONDS[scheme.search]
    factor *= QAM if point.modulation != "gaussian" and not scheme.adaptive else 1
    factor *= LIMITED if point.max_outage < 1 or point.max_mean_attempts < point.K else 1
    if 0 < point.correlation < 1:
        factor *= CORRELATED * (WITH_SIGHT if point.rice_k else 1)
    return min(FILE_SECONDS + factor * point.K**power, MOST_SECONDS)


def minutes_to_ask(estimate: float) -> int:
    """The time limit for work that is estimated at this many seconds."""
    return math.ceil(MARGIN * estimate / 60) + START_MINUTES


class Batches:
    """The batches of one run. Grids that share a point share its batch."""

    def __init__(self, minutes: float) -> None:
        self._budget, self._run = 60 * minutes, secrets.token_hex(4)
        self._members: dict[str, list[Point]] = {}
        self._seconds: dict[str, float] = {}
        self.of: dict[Point, str] = {}

    def markers(self, points: Iterable[Point], most: int | None) -> list[str]:
        """The files that say that the batches with these points are done."""
        names: dict[str, None] = {}
        for point in points:
            if point not in self.of:
                name, cost = next(reversed(self._members), ""), seconds(point)
                full = not name or len(self._members[name]) == most
                if full or self._seconds[name] + cost > self._budget:
                    name = f"{self._run}-{len(self._members) + 1}"
                self._members.setdefault(name, []).append(point)
                self._seconds[name], self.of[point] = self._seconds.get(name, 0) + cost, name
            names[self.of[point]] = None
        return [f"{SCRATCH}/{name}.done" for name in names]

    def minutes(self, wildcards: Mapping[str, str]) -> int:
        """A batch's time limit."""
        return minutes_to_ask(self._seconds.get(wildcards["batch"], 0))

    def write(self, name: str, path: str) -> None:
        """List a batch's points for its job."""
        Path(path).write_text("".join(f"{point.path}\n" for point in self._members[name]))
