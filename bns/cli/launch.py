"""Start Snakemake in this process."""

import gc
import io
import os
import sys
from argparse import Namespace
from contextlib import redirect_stderr, suppress
from functools import partial
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.settings.types import MaxJobsPerTimespan

from bns.errors import BNSError, InputError
from bns.shipped import SNAKEFILE
from bns.workflow.run import Run
from bns.workflow.settings import Settings
from bns.workflow.terminal import display


def launch(settings: Settings, arguments: list[str]) -> int:
    """Run the workflow with these arguments for Snakemake, and return the exit status."""
    try:
        parser, options = parse([*arguments, "--snakefile", str(SNAKEFILE), "--config", settings.packed()])
        if not options.directory and not os.access(".snakemake" if os.path.exists(".snakemake") else ".", os.W_OK):
            raise InputError(f"Snakemake keeps its records in {os.getcwd()}, which cannot be written. Start elsewhere.")
        execute = partial(args_to_api, options, parser)
        if options.dryrun:  # It leaves edited files where they are, so Snakemake would not plan their jobs.
            options.forcerun = set(options.forcerun or ())
            Run.listeners = [lambda run: options.forcerun.update(run.files_to_rebuild(options.targets))]
            return display.dry_run(options, execute)
        status = display.real_run(options, execute)
    except BNSError:
        raise
    except Exception as error:
        print_exception(error)
        return 1
    finally:
        gc.freeze()  # The process is about to end, and need not search its objects for cycles.
    if options.max_jobs_per_timespan:  # Snakemake's timers would keep the process alive for the limit's timespan.
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)
    return status


def parse(arguments: list[str]) -> tuple[Any, Namespace]:
    """Parse the arguments as Snakemake does, but set no limit on the rate of jobs unless the user has.

    Under a limit, each round of the scheduler sets a timer for another round, and each finished job starts a round too.
    So after a thousand jobs it runs a thousand rounds a second. The settings can say "no limit", but no flag can.
    """
    try:
        with redirect_stderr(io.StringIO()) as printed:  # Unless it fails, the parser only lists the profiles.
            parser, options = parse_args(arguments)
    except SystemExit:
        sys.stderr.write(printed.getvalue())
        raise
    if not _sets_a_rate(parser, options):
        options.max_jobs_per_timespan = None
    return parser, options


def _sets_a_rate(parser: Any, options: Namespace) -> bool:
    if "--max-jobs-per-timespan" not in parser.get_source_to_settings_dict()["defaults"]:
        return True
    # The parser lists an abbreviated flag among the defaults.
    default = MaxJobsPerTimespan.parse_choice(parser.get_default("max_jobs_per_timespan"))
    return vars(options.max_jobs_per_timespan) != vars(default)
