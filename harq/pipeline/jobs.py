"""Running a rule's work in a worker, and telling the user what went wrong."""

import contextlib
import csv
import pickle
from collections.abc import Iterable, Mapping
from pathlib import Path

from harq.pipeline import workers
from harq.pipeline.engine import logger
from harq.pipeline.files import read_sealed, write_text
from harq.pipeline.fingerprints import point_output
from harq.pipeline.places import SCRATCH
from harq.study.grid import Point

#: Messages list at most this many lines.
LISTED = 6
FAILED = "Failed: "
RESUMES = "Finished results are kept, and the same command resumes."
#: Marks a message that the quiet display shows too.
SHOWN = {"shown": True}

#: What has failed in this process, with the log of each.
failures: dict[Path, str] = {}


class JobError(Exception):
    """A job failed; the message names it and its log."""


def run(function: str, *arguments: object, outputs: Mapping[str, str], what: object = None) -> None:
    """Call a function of :mod:`harq.pipeline` with the arguments, and the outputs' keys.

    Trouble goes to a log beside the first output.
    """
    first = next(iter(outputs))
    what, log = what or first, log_of(first)
    log.unlink(missing_ok=True)
    failures.pop(log, None)
    failure, notes = workers.call(f"harq.pipeline.{function}", *arguments, outputs)
    for note in notes:
        logger.warning(f"Warning at {what}: {note}")
    headline = f"{what}: {failure.splitlines()[0]}" if failure else str(what)
    if failure or notes:
        with contextlib.suppress(OSError):  # the disk may be the cause
            write_text("\n".join([FAILED * bool(failure) + headline, *notes, failure or ""]), log)
    if failure:
        failures[log] = headline
        raise JobError(f"{headline} (log: {log})")


def log_of(output: str) -> Path:
    """Where the job that makes ``output`` reports trouble."""
    return Path(output).with_suffix(".log")


def remove_empty_logs(outputs: Iterable[str]) -> None:
    """Snakemake leaves a log for every job, and most have nothing to say."""
    for log in [*map(log_of, outputs), *SCRATCH.rglob("*.log")]:
        with contextlib.suppress(OSError):
            if not log.stat().st_size:
                log.unlink()


def compute_point(point: Point, threads: int = 1) -> None:
    """Compute one point into its file."""
    outputs = dict([point_output(point)])
    if point.design:
        source_key = point.source and point_output(point.source)[1]
        run("computing:play_point", point, threads, source_key, outputs=outputs, what=point)
    else:
        run("computing:compute_point", point, threads, outputs=outputs, what=point)


def compute_batch(listing: str) -> None:
    """Compute the listed points that are not there yet. One that fails does not stop the others."""
    points, awaited = pickle.loads(Path(listing).read_bytes())
    for point in points:
        if read_sealed(*point_output(point))[0] != "current":
            with contextlib.suppress(JobError):
                compute_point(point)
    # Snakemake would hold back every batch that waits for this one. Instead, only the points that
    # play a missing design fail.
    if failures and not awaited:
        raise JobError("\n".join(failures.values()))


def report_failures(submitted: Iterable[Point], log: object) -> None:
    """List the jobs that failed. The points ``submitted`` to a cluster leave only a log."""
    for path in (log_of(point_output(point)[0]) for point in submitted):
        if path.is_file():
            headline = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
            if headline.startswith(FAILED):
                failures[path] = headline.removeprefix(FAILED)
    if failures:
        _list("What failed:", [f"{failures[path]} (log: {path})" for path in sorted(failures)])
        logger.error("What is made from these is missing, or from an earlier run.", extra=SHOWN)
    logger.error(f"{RESUMES} Log: {log}", extra=SHOWN)


def report_comparisons(tables: Iterable[str]) -> None:
    """Say how the simulations compare with the analysis, and fail if any disagrees."""
    count, wrong = 0, []
    for table in tables:
        with open(table, newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                count += 1
                if row.pop("agrees") != "True":
                    wrong.append(", ".join(f"{key}={value}" for key, value in row.items()))
    if wrong:
        verdict = f"analysis and simulation disagree in {len(wrong)} of {count} comparisons"
        _list(f"The {verdict}:", wrong)
        raise JobError(verdict)
    agreed = f"Analysis and simulation agree in all {count:,} comparisons."
    logger.warning(agreed if count else "No point is feasible, so none was simulated.", extra=SHOWN)


def _list(title: str, lines: list[str]) -> None:
    more = [f"... and {len(lines) - LISTED:,} more"] * (len(lines) > LISTED)
    logger.error("\n  ".join([title, *lines[:LISTED], *more]), extra=SHOWN)
