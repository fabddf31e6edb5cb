"""The quiet display of ``harq run``: a logger plugin of Snakemake. Its file has the whole log."""

import logging
import sys
import time

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from harq.pipeline.engine import CRASH, NOTHING_TO_DO, RESTATED, job_error
from harq.pipeline.terminal import bar_size

#: The lines that a run may print, and how many of them are kept for its ending.
MOST_LINES, ENDING = 38, 12
#: Without a terminal, a line marks each of these parts of the jobs, at least PAUSE seconds apart.
PARTS, PAUSE = 8, 5
LAYOUT = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} jobs, {elapsed} gone, {remaining} left"
IN_THE_LOG = "The whole log is in .snakemake/log/."


class Console(LogHandlerBase):
    """Shows harq's own messages, warnings, the causes of failures, and a bar."""

    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._bar: tqdm | None = None
        self._began = self._marked = time.monotonic()
        self._lines = self._part = self._hidden = 0
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        """Handle one record."""
        event, text = getattr(record, "event", None), record.getMessage().strip()
        if event == LogEvent.PROGRESS:
            self._advance(vars(record)["done"], vars(record)["total"])
        elif event == LogEvent.JOB_STARTED and not self._part:
            self._began, self._part = time.monotonic(), 1
        elif getattr(record, "shown", False) or text.startswith(NOTHING_TO_DO):
            if self._bar is not None and self._bar.n == self._bar.total:
                self._bar.close()  # which leaves it above the text
            self._print(text)
        elif event == LogEvent.JOB_ERROR and (cause := job_error(record)):
            self._warn(cause)
        elif text.startswith(CRASH):  # of Snakemake itself, which then ends
            self._warn(f"Error: {text.splitlines()[-1]}\n{IN_THE_LOG}", fatal=True)
        elif record.levelno >= logging.WARNING and not any(part in text for part in RESTATED):
            self._warn(text, fatal=event == LogEvent.ERROR)

    def _warn(self, text: str, fatal: bool = False) -> None:
        if text in self._seen:
            return
        self._seen.add(text)
        room = MOST_LINES - self._lines - (0 if fatal else ENDING + max(PARTS - self._part, 0) // 2)
        if room > 0:
            self._print("\n".join(text.splitlines()[:room]))
        else:
            self._hidden += 1

    def _advance(self, done: int, total: int) -> None:
        now = time.monotonic()
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(total=total, bar_format=LAYOUT, smoothing=0, **bar_size())
                self._bar.start_t -= now - self._began
            self._bar.update(done - self._bar.n)
            return
        due = done * PARTS >= self._part * total and now > self._marked + PAUSE
        if done == total or (due and self._lines < MOST_LINES - ENDING):
            self._part, self._marked = done * PARTS // total + 1, now
            layout = LAYOUT.replace("|{bar}|", " done:")
            self._print(tqdm.format_meter(done, total, now - self._began, bar_format=layout))

    def _print(self, text: str) -> None:
        self._lines += text.count("\n") + 1
        tqdm.write(text, file=sys.stderr)

    def close(self) -> None:
        """End the display."""
        if self._bar is not None:
            self._bar.close()
        if self._hidden:
            self._print(f"{self._hidden:,} more warnings are not shown. {IN_THE_LOG}")
            self._hidden = 0
        super().close()
