"""Running a rule's work in a worker, and telling the user what went wrong."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from snakemake.logging import logger

from harq.pipeline import workers
from harq.pipeline.files import replacing

#: Messages list at most this many lines.
LISTED = 20
FAILED = "Failed: "


class JobError(Exception):
    """A job failed; the message names it and its log."""


def run(function: str, *arguments: object, outputs: Sequence[str], what: object = None) -> None:
    """Call a function of :mod:`harq.pipeline` with the arguments and then the outputs.

    Trouble goes to a log beside the first output. A rule's ``log:`` would leave an empty file for
    every point.
    """
    what, log = what or outputs[0], Path(outputs[0]).with_suffix(".log")
    log.unlink(missing_ok=True)
    failure, notes = workers.call(f"harq.pipeline.{function}", *arguments, *outputs)
    for note in notes:
        logger.warning(f"Warning at {what}: {note}")
    headline = f"{what}: {failure.strip().splitlines()[-1]}" if failure else str(what)
    if failure or notes:
        with replacing(log) as draft:
            lines = [FAILED * bool(failure) + headline, *notes, failure or ""]
            draft.write_text("\n".join(lines), encoding="utf-8")
    if failure:
        raise JobError(f"{headline} (log: {log})")


def report_failures(results: Path, since: float) -> None:
    """List the jobs that failed after the time ``since``; on a cluster they leave only a log."""
    failures = []
    for log in sorted(results.rglob("*.log")):
        headline = log.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
        if headline.startswith(FAILED) and log.stat().st_mtime >= since:
            failures.append(f"{headline.removeprefix(FAILED)} (log: {log})")
    if failures:
        _list("What failed:", failures)
    logger.error("Finished results are kept, and the same command resumes.")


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
        _list("What disagrees:", wrong)
        raise JobError(f"analysis and simulation disagree in {len(wrong)} of {count} comparisons")
    logger.warning(f"Analysis and simulation agree in all {count:,} comparisons.")


def _list(title: str, lines: list[str]) -> None:
    more = len(lines) - LISTED
    logger.error("\n  ".join([title, *lines[:LISTED], *[f"... and {more:,} more"] * (more > 0)]))
