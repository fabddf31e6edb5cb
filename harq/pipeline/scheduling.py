"""Keeping the time of a local run proportional to its number of jobs.

After each job, Snakemake's scheduler goes through all the waiting ones, and no setting prevents
that. Its default limit of 100 jobs a second also leaves a timer that repeats each such round every
second. The remedy relies on the scheduler's internals, so a test checks that it takes effect.
"""

from collections import UserList
from collections.abc import Callable
from functools import cached_property
from itertools import islice
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler

#: Jobs and seconds. A limit that the user chose stays.
DEFAULT_RATE = (100, 1)


def streamline(scheduler: JobScheduler) -> None:
    """Make the rounds of a local run cheap. A cluster run has few jobs, and needs its limit."""
    scheduler.__class__, scheduler.subsample = _Nearsighted, None
    limiter = scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == DEFAULT_RATE:
        scheduler.job_rate_limiter = None


class _Nearsighted(JobScheduler):
    @property
    def open_jobs(self) -> list[Any]:
        """As many ready jobs as there are free cores; at least one, or the run would end."""
        free = min(self.resources["_cores"], self.resources["_nodes"])  # the latter is --jobs
        return list(islice(self.workflow.dag.ready_jobs, max(free, 1)))

    @property
    def remaining_jobs(self) -> Any:
        """Handed to the greedy selector in every round, which never looks at them."""
        return _LazyList(lambda: super(_Nearsighted, self).remaining_jobs)


class _LazyList(UserList[Any]):
    def __init__(self, make: Callable[[], list[Any]]) -> None:
        self._make = make

    @cached_property
    def data(self) -> list[Any]:  # type: ignore[override]
        return self._make()
