"""Everything that harq uses of Snakemake beyond its manual: its internals, and its messages.

Its internals have moved between minor releases. If one of them has gone, the run stops here and
says which, instead of going on without it. A message that changes only makes the display noisier.
"""

import contextlib
import io
import logging
import re
import sys
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from operator import attrgetter
from pathlib import Path
from typing import Any, NoReturn

from harq.parameters.errors import InputError

#: The release that the tests have run with.
TESTED = "9.27"
logger = logging.getLogger("snakemake.logging")

#: How Snakemake begins to say that all is current, that it has crashed, and that it has no record
#: of a job for its report.
NOTHING_TO_DO, CRASH, NO_RECORD = "Nothing to be done", "Traceback", "Missing metadata for file"
#: What it says of a failed job, when harq's own list of failures says it better.
RESTATED = (
    *("JobError", "Exiting because a job", "At least one job did not", "Error in rule"),
    *("Restored previous version", "Cannot restore", "No SLURM account", "Unable to guess SLURM"),
    "--keep-incomplete mode is set",
)
#: The Slurm executor names a job's rule in its comment.
SLURM_COMMENT = re.compile(r"rule_\w*(compute_batch|compute_point|simulate_points)")
_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")
#: With any of these settings the user wants to read Snakemake's own output.
_TALKATIVE = (
    *("dryrun", "lint", "summary", "detailed_summary", "dag", "rulegraph", "filegraph", "d3dag"),
    *("list_rules", "list_target_rules", "list_untracked", "delete_all_output", "report"),
    *("delete_temp_output", "unlock", "archive", "cleanup_metadata", "verbose", "debug_dag"),
    *("logger", "printshellcmds"),
)


def refuse(error: InputError | str) -> NoReturn:
    """End with the status for bad input. An exception would get Snakemake's traceback."""
    print(f"Error: {error}", file=sys.stderr)
    raise SystemExit(2)


def internal(owner: Any, name: str) -> Any:
    """An attribute that Snakemake does not promise."""
    try:
        return attrgetter(name)(owner)
    except AttributeError:
        refuse(
            f"this release of Snakemake has no {name}, which harq needs: install one that "
            f"works, with pip install 'snakemake=={TESTED}.*'"
        )


def parsed(arguments: Sequence[str]) -> Any:
    """What Snakemake makes of a command line, with its profiles."""
    import snakemake.cli

    chatter = io.StringIO()
    try:
        with contextlib.redirect_stderr(chatter):
            return internal(snakemake, "cli.parse_args")(list(arguments))[1]
    except SystemExit:
        lines = chatter.getvalue().splitlines()
        if causes := [line for line in lines if "error" in line.lower() and ": " in line]:
            raise InputError(causes[-1].partition("rror: ")[2]) from None
        raise


def is_talkative(settings: Any) -> bool:
    """Whether a :func:`parsed` command line asks for more than a progress bar."""
    return any(getattr(settings, name, None) for name in _TALKATIVE)


def job_error(record: logging.LogRecord) -> str:
    """The rule and the first line of the cause, in the record of a failed job; or nothing."""
    cause = (getattr(record, "rule_msg", None) or "").strip()
    return cause and f"{getattr(record, 'rule_name', '')}: {cause.splitlines()[0]}"


def has_profile(name: str) -> bool:
    """Whether Snakemake finds a profile of this name, here or among the user's and the site's."""
    import snakemake.cli

    return internal(snakemake, "cli.get_profile_dir")(name) is not None


class Engine:
    """The ``workflow`` object of a Snakefile. Make it while the Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._get = workflow, partial(internal, workflow)
        #: The name under which another workflow includes ours, or None.
        self.module: str | None = None
        if not self._get("modifier.is_main_snakefile")():
            self.module = self._get("modifier.namespace")
            if self._get("modifier.modify_path")("results/x", "output") != "results/x":
                refuse("prefix is not allowed for harq's module: use its config's name")
        #: Points and the paper are the same for all modules, so only the first has their rules.
        self.is_first = vars(workflow).setdefault("harq_module", self.module) == self.module
        # No job has a record, so --report would warn of every point.
        logger.addFilter(lambda record: not str(record.msg).startswith(NO_RECORD))

    def keep_default_target(self) -> None:
        """Let the default target that is set now outlast an ``include`` of this Snakefile.

        Snakemake forgets it when the included file ends. It is put back before the next rule is
        added, which would take its place, or else when all rules are checked. A rule above the
        ``include``, or one with ``default_target: True``, still comes first.
        """
        target = self._get("default_target")

        def restore_and_call(method: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
            self._workflow.default_target = self._workflow.default_target or target
            return method(*arguments, **options)

        for name in "add_rule", "check":
            setattr(self._workflow, name, partial(restore_and_call, self._get(name)))

    @property
    def plans(self) -> bool:
        """Whether this is the user's process, not one that Snakemake started for a job."""
        return not (self._get("remote_exec") or self._get("subprocess_exec"))

    @property
    def executes(self) -> bool:
        """Whether jobs will really run. Like the next three, it is known once planning starts."""
        settings = self._executor
        return self.plans and bool(settings) and not (settings.dryrun_exec or settings.touch_exec)

    @property
    def touches(self) -> bool:
        """Whether ``--touch`` was given."""
        return bool(self._executor and self._executor.touch_exec)

    @property
    def submits(self) -> bool:
        """Whether jobs go to a cluster."""
        return self.executes and not self._executor.local_exec

    @cached_property
    def aims_at_cluster(self) -> bool:
        """Whether jobs go to a cluster, or would if this were not a dry run."""
        if not (self.plans and self._executor and self._executor.dryrun_exec):
            return self.submits
        # A dry run replaces the executor, so only the command line still has it.
        typed = Path(sys.argv[0]).parts[-2:]
        return "snakemake" in typed and parsed(sys.argv[1:]).executor not in _LOCAL_EXECUTORS

    def skip_lock_check(self) -> None:
        """A dry run looks for locks despite ``nolock``, and fails on braces in a folder's name."""
        if self._get("dryrun"):
            self._get("persistence").lock = contextlib.nullcontext

    @property
    def uses_threads(self) -> bool:
        """Whether the jobs are threads of this process, and so share its workers."""
        return self.executes and not self.submits and self._get("execution_settings.use_threads")

    @property
    def _executor(self) -> Any:
        return self._get("executor_plugin") and self._get("executor_plugin.common_settings")

    @property
    def cores(self) -> int:
        """The cores that this process may use."""
        return int(self._get("resource_settings.local_cores" if self.submits else "cores") or 1)

    @property
    def given_config(self) -> tuple[list[Path], list[str]]:
        """The files of ``--configfile``, and the words of ``--config`` as they were typed."""
        return self._get("overwrite_configfiles"), self._get("config_settings.config_args") or []

    @property
    def batch_size(self) -> int | None:
        """The n of ``--group-components points=n``."""
        size = self._get("group_settings") and self._get("group_settings.group_components")
        return int(size["points"]) if size and "points" in size else None

    def is_forced(self, path: str) -> bool:
        """Whether the user asked for this point to be computed again."""
        named = {str(name) for name in self._get("dag_settings.forcerun")}
        by_rule = any(name.endswith("compute_point") for name in named)
        return bool(self._get("dag_settings.forceall") or by_rule or path in named)

    def force(self, path: str) -> None:
        """Have the job that makes ``path`` run, as ``--forcerun`` would."""
        self._get("dag.forcefiles").add(path)

    def hand_on(self, config_file: Path) -> None:
        """Give cluster jobs this configuration, and no other."""
        self.given_config  # noqa: B018 - fails clearly if these two have gone
        settings = self._get("config_settings")
        settings.configfiles, settings.config_args = [config_file], []
