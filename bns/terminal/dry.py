"""A dry run: Snakemake's table of jobs, and what those jobs will take."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from bns.present.labels import counted
from bns.study.record.files import free_bytes
from bns.terminal import words
from bns.terminal.ending import NOTHING_TO_DO
from bns.terminal.listener import Listener, as_notice
from bns.terminal.progress import Progress
from bns.terminal.screen import Screen
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.run import Run
from bns.wiring.workload import cpu, disk
from bns.wiring.workload.tasks import Task, task_of
from bns.wiring.workload.trial import Trial, try_out


class DryRun(Listener):
    def __init__(self, run: Run, options: Namespace, *, alone: bool) -> None:
        """Unless `alone`, Snakemake prints its own log, and only the estimate is added."""
        super().__init__()
        self.alone, self._run, self._options, self._screen = alone, run, options, Screen(sys.stdout)
        self._tasks: list[Task] = []
        self._has_table = False

    def hear(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if fields.get("event") == LogEvent.JOB_INFO:
            described = (fields[name] for name in ("rule_name", "wildcards", "output", "log", "rule_msg"))
            self._tasks.append(task_of(self._run, *described))
        elif self.alone and fields.get("event") == LogEvent.RUN_INFO and not self._has_table:
            self._has_table = True
            self._screen.say(record.getMessage())
        elif self.alone and record.levelno >= logging.WARNING:
            self._screen.say(as_notice(record), sys.stderr)

    def conclude(self, succeeded: bool) -> None:
        if succeeded and self._tasks:
            self._screen.say(f"A run would do {words.work(self._tasks)}.")
            self._estimate(try_out(self._tasks))
        elif succeeded and self.alone:
            self._screen.say(NOTHING_TO_DO)

    def _estimate(self, trial: Trial) -> None:
        options, tasks = self._options, self._tasks
        is_remote = options.executor not in (None, "local")
        slots = (options.jobs if is_remote else options.cores or options.jobs) or 1
        if is_remote:
            slots = min(slots, max(1, sum(task.estimates for task in tasks)))
        rows = {
            task.owner: cpu.rows_of(task.jobs, trial.timings) for task in tasks if isinstance(task.jobs, DatasetJobs)
        }
        space = disk.space(tasks, slots, rows, keeps_temporary=options.notemp)
        lines = [describe_time(tasks, trial, slots, is_remote), describe_space(space), *describe_basis(trial)]
        self._screen.say("\n".join(lines))
        for what, error in trial.errors.items():
            self._screen.say(f"warning: {what} failed in the trial: {error}", sys.stderr)
        if space.peak > (free := free_bytes(Path(options.directory or "", self._run.output))):
            self._screen.say(f"warning: the disk of {self._run.output} has only {words.size(free)} free.", sys.stderr)


def describe_time(tasks: Sequence[Task], trial: Trial, slots: int, is_remote: bool) -> str:
    start = cpu.SNAKEMAKE_SECONDS * trial.timings.pace
    seconds = {task: cpu.seconds(task, trial.timings) for task in tasks}
    if is_remote:
        seconds |= {task: seconds[task] + 2 * start for task in tasks if task.estimates}
    total, about = start + sum(seconds.values()), "at least" if trial.too_slow else "about"
    wall = words.duration(start + Progress(seconds, slots).outlook(0).seconds_left)
    where = (
        f"{counted(slots, 'core')} like this one, plus any wait in the queue" if is_remote else counted(slots, "core")
    )
    return f"CPU time: {about} {words.duration(total)}, which takes {about} {wall} on {where}."


def describe_space(space: disk.Space) -> str:
    text = f"Disk: about {words.size(space.final)} of new results"
    if space.kept_paths:
        text += f", {space.kept_paths / space.final:.0%} of it kept paths"
    if space.peak > 1.1 * space.final:
        text += f", and {words.size(space.peak)} at the peak, with temporary files"
    return f"{text}."


def describe_basis(trial: Trial) -> Iterator[str]:
    if trial.was_timed:
        yield "The times rest on a short trial on this machine. Allow for a factor of 2."
    else:
        yield "The times are those of a typical machine, since nothing was timed on this one."
    if trial.too_slow:
        yield f"Not one replication ended within the trial for {words.names(trial.too_slow)}. It may take far longer."
    if trial.guessed:
        yield f"The time is a guess for {words.names(trial.guessed)}, which the trial did not get through."
