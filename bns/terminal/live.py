"""A run as it goes: what will run, the progress, warnings and failures, and at last the findings."""

import logging
import os
import sys
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from bns.present.labels import counted
from bns.terminal import ending, failures, logs, words
from bns.terminal.listener import Listener, as_notice
from bns.terminal.progress import Progress
from bns.terminal.screen import Screen
from bns.wiring.guard import guarded_workflow
from bns.wiring.scheduler import INTERRUPTED
from bns.wiring.workload import cpu
from bns.wiring.workload.tasks import Task, task_of

_TICK_SECONDS = 0.5
_LOOK_SECONDS = {False: 1, True: 10}  # between two looks into the jobs' logs, on one machine and on a cluster
# These messages have no event of their own.
_RETRY = "Trying to restart job"
_TERMINATED = "Will exit after finishing currently running jobs"
_WORTH_SAYING = ("No --cluster-cancel given", "Resuming incomplete job", "The following nodes failed")
_SAID_BETTER = ("Exiting because a job execution failed", "At least one job did not complete successfully")


class LiveRun(Listener):
    def __init__(self, *, is_whole: bool) -> None:
        """`is_whole` is false if the user has asked for some files or rules alone."""
        super().__init__()
        self._has_handled_ctrl_c = False
        self._is_whole, self._screen, self._failures = is_whole, Screen(sys.stderr), failures.Failures(self._short)
        self._start, self._started_in, self._log = time.monotonic(), os.getcwd(), ""
        self._output = Path()
        self._workflow: Any = None
        self._tasks: dict[int, Task] = {}
        self._progress = Progress({}, 1)
        self._is_remote = self._is_stopping = False
        self._failed: set[Task] = set()
        self._said: set[str] = set()
        self._last_failure_was_shown = True
        self._signals: dict[int | None, int | None] = {}  # that ended a job, by the thread that ran it
        self._state, self._ended = threading.Lock(), threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)

    def interrupt(self, *_: object) -> None:
        """Handle Ctrl-C before the first job and after the last. In between, the scheduler handles it."""
        self._has_handled_ctrl_c = True
        raise KeyboardInterrupt

    @property
    def is_interrupted(self) -> bool:
        scheduler = self._workflow and self._workflow.scheduler
        return self._has_handled_ctrl_c or bool(scheduler and scheduler.is_interrupted)

    def hear(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        match fields.get("event"):
            case LogEvent.WORKFLOW_STARTED:
                self._find_files()
            case LogEvent.RUN_INFO:
                self._begin()
            case LogEvent.JOB_INFO:
                with self._state:
                    self._progress.start(task := self._tasks[fields["jobid"]], time.monotonic())
                self._failed.discard(task)
            case LogEvent.JOB_FINISHED:
                self._finish(self._tasks[fields["job_id"]])
            case LogEvent.GROUP_ERROR:
                self._fail(fields["job_error_info"], fields.get("verdict", ""), fields["aux_logs"])
            case LogEvent.JOB_ERROR if not fields["indent"]:  # Otherwise its group has said it.
                verdict = fields["rule_msg"] or failures.describe_signal(self._signals.pop(record.thread, None))
                self._fail([fields], verdict, fields["log"])
            case LogEvent.JOB_ERROR:
                pass
            case LogEvent.ERROR if "CalledProcessError" in record.getMessage():  # The job's failure comes next.
                self._signals[record.thread] = failures.ending_signal(record.getMessage())
            case _ if not fields.get("is_verdict"):
                self._pass_on(record)

    def conclude(self, succeeded: bool) -> None:
        self._ended.set()
        if self._ticker.is_alive():
            self._ticker.join()
        self._screen.remove_bar()
        count = f"{self._progress.finished:,} of {counted(self._progress.total, 'job')} done"
        log = f" Log: {self._log}" if self._log else ""
        if succeeded:
            self._succeed()
        elif self._tasks and (self.is_interrupted or not self._failed):
            self._screen.say(f"Stopped with {count}. The same command resumes.{log}")
        elif self._tasks:
            failed = f"{counted(len(self._failed), 'failure')} in {words.names(sorted(map(_place, self._failed)))}"
            self._screen.say(f"Stopped by {failed}, with {count}. The same command resumes.{log}")

    def _find_files(self) -> None:
        self._workflow = guarded_workflow()
        files = (each.baseFilename for each in logger.handlers if isinstance(each, logging.FileHandler))
        self._log = next(map(self._short, files), "")
        self._output = Path(self._short(self._workflow.globals["RUN"].output))

    def _short(self, file: str | Path) -> str:
        """As seen from where the user is, which --directory does not change."""
        return str(Path(file).absolute()).removeprefix(self._started_in + os.sep)

    def _begin(self) -> None:
        workflow, run = self._workflow, self._workflow.globals["RUN"]
        self._tasks = {
            job.jobid: task_of(run, job.rule.name, job.wildcards_dict, job.output, job.log, job.message)
            for job in workflow.dag.needrun_jobs()
        }
        tasks, slots, self._is_remote = list(self._tasks.values()), run.workers.count, workflow.non_local_exec
        model = cpu.Timings()  # The jobs themselves will soon correct it.
        self._progress = Progress({task: cpu.seconds(task, model) for task in tasks}, slots, queues=self._is_remote)
        where = "the cluster" if self._is_remote else counted(slots, "core")
        self._screen.say(f"Running {words.work(tasks)}, on {where}.")
        if self._log:
            self._screen.say(f"Log: {self._log}")
        self._ticker.start()

    def _finish(self, task: Task) -> None:
        lines = logs.end_of(task.log)
        with self._state:
            self._progress.finish(task, time.monotonic(), logs.seconds_in(lines))
        for warning in logs.warnings_in(lines):
            self._say_once(warning)

    def _fail(self, jobs: list[Mapping[str, Any]], verdict: str, files: list[str]) -> None:
        tasks = [self._tasks[job["jobid"]] for job in jobs]
        with self._state:
            for task in tasks:
                self._progress.fail(task)
        if self.is_interrupted:  # Ctrl-C reaches the jobs too, and their ends are then no failures.
            return
        self._failed.add(tasks[0])
        others = [file for file in map(str, files) if file not in {task.log for task in tasks}]
        text = self._failures.describe(tasks, verdict, others)
        self._last_failure_was_shown = bool(text)
        if text:
            self._screen.say(text)

    def _pass_on(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if text.startswith(_RETRY):
            self._retry()
        elif text == INTERRUPTED or text.startswith("Terminating processes on user request"):
            self._stop(INTERRUPTED)
        elif text.startswith(_TERMINATED):
            self._stop("Asked to stop. The jobs that have started may finish.")
        elif text.startswith(_WORTH_SAYING):
            self._say_once(text)
        elif record.levelno >= logging.WARNING and not any(each in text for each in _SAID_BETTER):
            self._say_once(as_notice(record))

    def _retry(self) -> None:
        if self._last_failure_was_shown and not self.is_interrupted:
            self._screen.say("Trying that job again.")

    def _stop(self, text: str) -> None:
        self._is_stopping = True
        self._say_once(text)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._screen.say(text)

    def _succeed(self) -> None:
        took = f"Done in {words.duration(time.monotonic() - self._start)}."
        lines = [took if self._tasks else ending.NOTHING_TO_DO]
        has_page = self._is_whole or any(task.step in ("index", "manifest") for task in self._tasks.values())
        if has_page:
            warnings, found = ending.closing_lines(self._output)
            for warning in warnings:
                self._say_once(warning)
            lines += found
        self._screen.say("\n".join(lines), sys.stdout)

    def _tick(self) -> None:
        looked = shown = 0.0
        while True:
            now = time.monotonic()
            if now - looked >= _LOOK_SECONDS[self._is_remote]:
                looked = now
                self._look_into_logs()
            with self._state:
                share, left, is_guess = self._progress.outlook(now)
            shown = shown if shown - 0.05 < share < shown else share  # It steps back only for a real surprise.
            self._screen.show(shown, self._status(None if is_guess else left))
            if self._ended.wait(_TICK_SECONDS):
                return

    def _look_into_logs(self) -> None:
        with self._state:
            batches = [task for task in self._progress.running if task.span]
        for task in batches:
            if reported := logs.progress_in(logs.end_of(task.log)):
                with self._state:
                    self._progress.report(task, *reported, time.monotonic())

    def _status(self, left: float | None) -> str:
        progress = self._progress
        count = f"{progress.finished:,}/{progress.total:,} jobs"
        if self._failed:
            return f"{count}, {len(self._failed):,} failed, {len(progress.running):,} still running"
        if self._is_stopping:
            return f"{count}, waiting for {len(progress.running):,} to end"
        if left is None:
            return f"{count}, time left unknown until your estimator is timed"
        return f"{count}, about {words.duration(left)} left" + (
            ", plus any wait in the queue" if self._is_remote else ""
        )


def _place(task: Task) -> str:
    return task.owner or "the overview"
