"""Start Snakemake in this process."""

import gc
import os
import threading
from argparse import Namespace
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import print_exception
from snakemake.settings.types import MaxJobsPerTimespan

from bns.errors import BNSError, InputError
from bns.shipped import SNAKEFILE
from bns.terminal import display
from bns.wiring.run import Run
from bns.wiring.settings import Settings


def launch(settings: Settings, arguments: list[str]) -> int:
    """The exit status."""
    try:
        with display.without_the_line_on_profiles():
            parser, options = parse([*arguments, "--snakefile", str(SNAKEFILE), "--config", settings.packed()])
        if not options.directory and not os.access(".snakemake" if os.path.exists(".snakemake") else ".", os.W_OK):
            raise InputError(f"Snakemake keeps its records in {os.getcwd()}, which cannot be written. Start elsewhere.")
        if options.dryrun:  # It leaves edited files where they are, so Snakemake would not plan their jobs.
            run = Run.preview(settings)
            unsound = run.lost_batches(options.targets) if options.targets else run.unsound_targets()
            options.forcerun = {*(options.forcerun or ()), *unsound}
            return display.dry_run(options, run, lambda: args_to_api(options, parser))
        return display.real_run(options, lambda: args_to_api(options, parser))
    except SystemExit as stop:
        if isinstance(stop.code, str):
            raise InputError(stop.code.removeprefix("error: ")) from None
        return stop.code or 0
    except BNSError:
        raise
    except Exception as error:
        print_exception(error)
        return 1
    finally:
        _hasten_exit()


def parse(arguments: list[str]) -> tuple[Any, Namespace]:
    """As Snakemake does, but with no limit on the rate of jobs unless the user sets one.

    Under a limit, each round of the scheduler sets a timer for another round, and each finished job starts a round too.
    So after a thousand jobs it runs a thousand rounds a second. The settings can say "no limit", but no flag can.
    """
    parser, options = parse_args(arguments)
    if not _sets_a_rate(parser, options):
        options.max_jobs_per_timespan = None
    return parser, options


def _sets_a_rate(parser: Any, options: Namespace) -> bool:
    if "--max-jobs-per-timespan" not in parser.get_source_to_settings_dict()["defaults"]:
        return True
    # The parser lists an abbreviated flag among the defaults.
    default = MaxJobsPerTimespan.parse_choice(parser.get_default("max_jobs_per_timespan"))
    return vars(options.max_jobs_per_timespan) != vars(default)


def _hasten_exit() -> None:
    """Under a limit on the rate, Snakemake leaves a timer that keeps the process for the limit's timespan."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
    gc.freeze()
