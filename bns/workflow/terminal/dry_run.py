"""Show a dry run: Snakemake's table of jobs, and the CPU time and disk space that those jobs will take."""

import logging
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from bns.files import free_bytes
from bns.present.labels import counted
from bns.workflow.costs import SNAKEMAKE_SECONDS, PlannedJob
from bns.workflow.run import Run
from bns.workflow.terminal.log_handler import EventHandler, labelled
from bns.workflow.terminal.messages import NOTHING_TO_DO, describe_work, duration, few_names, say, size
from bns.workflow.trial import Timings, run_trials


class DryRunDisplay(EventHandler):
    def __init__(self, options: Namespace, *, replaces_log: bool) -> None:
        """Without `replaces_log`, Snakemake prints its own log, and only the estimate is added."""
        super().__init__()
        self._options, self._replaces_log = options, replaces_log
        self._jobs: list[PlannedJob] = []

    def on_record(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", None) == LogEvent.RUN_INFO and not self._jobs:
            self._jobs = list(Run.latest.planned_jobs().values())
            if self._replaces_log:
                say(record.getMessage(), sys.stdout)
        elif self._replaces_log and record.levelno >= logging.WARNING:
            say(labelled(record))

    def conclude(self) -> None:
        """Run the trials and print the estimate, after Snakemake has returned."""
        options, jobs, output = self._options, self._jobs, Run.latest.output
        if not jobs:
            if self._replaces_log:
                say(NOTHING_TO_DO, sys.stdout)
            return
        say(f"A run would do {describe_work(jobs)}.", sys.stdout)
        is_remote = options.executor not in (None, "local")
        slots = (options.jobs if is_remote else options.cores or options.jobs) or 1
        if is_remote:
            slots = min(slots, max(1, sum(job.cost.is_batch for job in jobs)))
        timings, (final, peak) = run_trials(jobs), disk_bytes(jobs, len(jobs) if options.notemp else slots)
        disk = f"Disk: about {size(final)} of new results"
        disk += f", and {size(peak)} at the peak, with temporary files." if peak > 1.1 * final else "."
        say(
            "\n".join([describe_time(jobs, timings, slots, is_remote), disk, describe_basis(jobs, timings)]), sys.stdout
        )
        for name, each in Run.latest.analyses.items():
            if further := [PlannedJob("", name, "", "", cost) for cost in each.most_further_batches()]:
                say(describe_further_rounds(name, further, timings), sys.stdout)
        for analysis, error in timings.errors.items():
            say(f"warning: the trial of {analysis} failed: {error}")
        if peak > (free := free_bytes(Path(options.directory or "", output))):
            say(f"warning: the disk of {output} has only {size(free)} free.")


def disk_bytes(jobs: Sequence[PlannedJob], slots: int) -> tuple[int, int]:
    """Return the size of the new files at the end and at the peak, when `slots` jobs hold temporary files."""
    final = sum(job.cost.result_bytes for job in jobs)
    estimates = sum(job.cost.result_bytes for job in jobs if job.cost.trial)  # Figures and reports come later.
    temporary = sorted((job.cost.temporary_bytes for job in jobs), reverse=True)[:slots]
    return final, max(final, estimates + sum(temporary))


def describe_time(jobs: Sequence[PlannedJob], timings: Timings, slots: int, is_remote: bool) -> str:
    start = SNAKEMAKE_SECONDS * timings.import_ratio
    seconds = [timings.seconds(job) + (2 * start if is_remote and job.cost.is_batch else 0) for job in jobs]
    total = start + sum(seconds)
    wall = min(total, start + sum(seconds) / slots + max(seconds) / 2)  # Some cores idle while the last jobs end.
    where = counted(slots, "core") + (" like this one, plus any wait in the queue" if is_remote else "")
    return f"CPU time: about {duration(total)}, which takes about {duration(wall)} on {where}."


def describe_further_rounds(name: str, jobs: Sequence[PlannedJob], timings: Timings) -> str:
    count, disk = sum(job.cost.replications for job in jobs), size(sum(job.cost.result_bytes for job in jobs))
    time = duration(sum(map(timings.seconds, jobs)))
    return (
        f"{name} runs in rounds until it meets its precision, and only the next is counted. At its limit it would take "
        f"{counted(count, 'more replication')}, about {time} of CPU time and {disk}."
    )


def describe_basis(jobs: Sequence[PlannedJob], timings: Timings) -> str:
    untimed = [(job.analysis, job.cost.trial) for job in jobs if job.cost.trial and job.analysis not in timings.ratios]
    basis = "a model and on a short trial on this machine" if timings.ratios else "a model alone"
    text = f"The times rest on {basis}. Allow for a factor of 2."
    if own := [analysis for analysis, trial in untimed if trial.runs_own_code]:
        text += f"\nYour own code in {few_names(own)} did not get through the trial, so it may take far longer."
    elif untimed and timings.ratios:
        text += f"\nThe trial did not get through {few_names(analysis for analysis, _ in untimed)}."
    return text
