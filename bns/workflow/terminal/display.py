"""Choose between the display of bns and Snakemake's own log, and run Snakemake under it."""

import os
import signal
from argparse import Namespace
from collections.abc import Callable

from snakemake.settings.enums import Quietness

from bns.workflow.terminal.dry_run import DryRunDisplay
from bns.workflow.terminal.real_run import RunDisplay

# With these options Snakemake runs no jobs, and prints or writes a result of its own.
OTHER_TASKS = (
    *("archive", "containerize", "generate_unit_tests", "lint", "print_compilation", "report", "reporter", "touch"),
    *("dag", "d3dag", "filegraph", "rulegraph", "summary", "detailed_summary"),
    *("list_changes", "list_input_changes", "list_params_changes", "list_rules", "list_target_rules"),
    *("list_conda_envs", "list_untracked", "conda_cleanup_envs", "conda_create_envs_only", "deploy_sources"),
    *("cleanup_metadata", "cleanup_shadow", "container_cleanup_images", "delete_all_output", "delete_temp_output"),
    *("unlock", "immediate_submit", "edit_notebook", "draft_notebook"),
)
VERBOSE = ("verbose", "printshellcmds", "debug", "debug_dag")
PARTIAL_RUN = ("targets", "until", "omit_from", "batch", "allowed_rules", "target_jobs")
_INTERRUPTED = 128 + signal.SIGINT


def real_run(options: Namespace, execute: Callable[[], bool]) -> int:
    """Call `execute`, which runs Snakemake, and return the exit status."""
    has_own_log = _leaves_output_to_snakemake(options) or _any_of(options, VERBOSE)
    if options.quiet is None and not options.verbose:
        options.quiet = {Quietness.REASON, Quietness.HOST}  # A job's reason lists every file that it reads.
    if has_own_log:
        return 0 if execute() else 1
    display, succeeded = RunDisplay(is_whole=not _any_of(options, PARTIAL_RUN)), False
    display.install(options, replaces_log=True)
    os.environ["BNS_QUIET_JOBS"] = "1"  # Jobs then send all that they print to their logs.
    try:
        succeeded = execute()
    finally:
        del os.environ["BNS_QUIET_JOBS"]
        display.conclude(succeeded)
    if succeeded:
        return 0
    return _INTERRUPTED if display.is_interrupted else 1


def dry_run(options: Namespace, execute: Callable[[], bool]) -> int:
    """Call `execute`, which has Snakemake plan the jobs, and return the exit status."""
    if _leaves_output_to_snakemake(options):
        return 0 if execute() else 1
    replaces_log = not _any_of(options, VERBOSE)
    display = DryRunDisplay(options, replaces_log=replaces_log)
    display.install(options, replaces_log=replaces_log)
    if not execute():
        return 1
    display.conclude()
    return 0


def _leaves_output_to_snakemake(options: Namespace) -> bool:
    return options.quiet is not None or _any_of(options, (*OTHER_TASKS, "logger"))


def _any_of(options: Namespace, names: tuple[str, ...]) -> bool:
    return any(getattr(options, name, None) for name in names)
