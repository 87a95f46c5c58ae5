"""Choose between our display and Snakemake's own log, and run under it."""

import io
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr

from snakemake.settings.enums import Quietness

from bns.terminal.dry import DryRun
from bns.terminal.live import LiveRun
from bns.wiring.run import Run
from bns.wiring.signals import is_main_thread

# Options with which Snakemake runs no jobs, and prints or writes a result of its own.
OTHER_TASKS = (
    *("archive", "containerize", "generate_unit_tests", "lint", "print_compilation", "report", "reporter", "touch"),
    *("dag", "d3dag", "filegraph", "rulegraph", "summary", "detailed_summary"),
    *("list_changes", "list_input_changes", "list_params_changes", "list_rules", "list_target_rules"),
    *("list_conda_envs", "list_untracked", "conda_cleanup_envs", "conda_create_envs_only", "deploy_sources"),
    *("cleanup_metadata", "cleanup_shadow", "container_cleanup_images", "delete_all_output", "delete_temp_output"),
    *("unlock", "immediate_submit", "edit_notebook", "draft_notebook"),
)
MORE_LOG = ("verbose", "printshellcmds", "debug", "debug_dag")
PARTS = ("targets", "until", "omit_from", "batch", "allowed_rules", "target_jobs")
_INTERRUPTED = 128 + signal.SIGINT


def real_run(options: Namespace, execute: Callable[[], bool]) -> int:
    """The exit status."""
    is_ours = not _leaves_it_to_snakemake(options) and not _any_of(options, MORE_LOG)
    if options.quiet is None and not options.verbose:
        options.quiet = {Quietness.REASON, Quietness.HOST}  # A job's reason lists every file that it reads.
    if not is_ours:
        return 0 if execute() else 1
    live, succeeded = LiveRun(is_whole=not _any_of(options, PARTS)), False
    live.plug_in(options, alone=True)
    try:
        with _quiet_jobs(), _on_ctrl_c(live.interrupt):
            succeeded = execute()
    finally:
        live.conclude(succeeded)
    if succeeded:
        return 0
    return _INTERRUPTED if live.is_interrupted else 1


def dry_run(options: Namespace, run: Run, execute: Callable[[], bool]) -> int:
    if _leaves_it_to_snakemake(options):
        return 0 if execute() else 1
    dry = DryRun(run, options, alone=not _any_of(options, MORE_LOG))
    dry.plug_in(options, alone=dry.alone)
    succeeded = execute()
    dry.conclude(succeeded)
    return 0 if succeeded else 1


@contextmanager
def without_the_line_on_profiles() -> Iterator[None]:
    """Snakemake's parser prints it past the logger. Whatever else it says is passed on."""
    try:
        with redirect_stderr(io.StringIO()) as told:
            yield
    finally:
        lines = told.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if "for setting default command line arguments" not in line)


def _leaves_it_to_snakemake(options: Namespace) -> bool:
    return options.quiet is not None or _any_of(options, (*OTHER_TASKS, "logger"))


def _any_of(options: Namespace, names: tuple[str, ...]) -> bool:
    return any(getattr(options, name, None) for name in names)


@contextmanager
def _quiet_jobs() -> Iterator[None]:
    """bns/steps/job.py then sends all that a job prints to its log."""
    os.environ["BNS_QUIET_JOBS"] = "1"
    try:
        yield
    finally:
        del os.environ["BNS_QUIET_JOBS"]


@contextmanager
def _on_ctrl_c(handler: Callable[..., None]) -> Iterator[None]:
    """A run in the background ignores Ctrl-C, and goes on doing so."""
    usual = signal.getsignal(signal.SIGINT)
    listens = usual is signal.default_int_handler and is_main_thread()
    if listens:
        signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        if listens:
            signal.signal(signal.SIGINT, usual)
