"""Show a run as it goes: what will run, the progress, warnings and failures, and at last the findings."""

import logging
import os
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from bns.present.labels import counted
from bns.provenance.set_aside import ASIDE
from bns.workflow import main_findings
from bns.workflow.costs import PlannedJob
from bns.workflow.run import Run
from bns.workflow.terminal.failures import Failures
from bns.workflow.terminal.log_handler import EventHandler, labelled
from bns.workflow.terminal.messages import NOTHING_TO_DO, describe_work, duration, few_names, say
from bns.workflow.terminal.progress import Progress


class RunDisplay(EventHandler):
    def __init__(self, *, is_whole: bool) -> None:
        """`is_whole` is false if the user has asked for some files or rules alone."""
        super().__init__()
        self._is_whole, self._start, self._started_in = is_whole, time.monotonic(), os.getcwd()
        self._output, self._log = Path(), ""
        self._scheduler: Any = None
        self._progress: Progress | None = None
        self._jobs: dict[int, PlannedJob] = {}
        self._failures = Failures(self._shorten)
        self._failed: dict[int, bool] = {}  # by a job's id, whether its failure was shown
        self._set_aside_before: set[Path] = set()
        self._said: set[str] = set()
        self._has_shown_error = False

    @property
    def is_interrupted(self) -> bool:
        return bool(self._scheduler and self._scheduler.is_interrupted)

    def on_record(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        match fields.get("event"):
            case LogEvent.WORKFLOW_STARTED:
                self._output = Path(self._shorten(Run.latest.output))
                self._log = next(map(self._shorten, Run.latest.workflow.logger_manager.get_logfile()), "")
            case LogEvent.RUN_INFO:
                self._begin(Run.latest)
            case LogEvent.JOB_INFO:
                self._start_job(fields["jobid"])
            case LogEvent.JOB_FINISHED:
                self._finish_job(self._jobs[fields["job_id"]])
            case LogEvent.GROUP_ERROR:
                self._fail(fields["job_error_info"], fields.get("cause", ""), fields["aux_logs"])
            case LogEvent.JOB_ERROR:
                if not fields["indent"]:  # Otherwise its group has reported it.
                    self._fail([fields], fields["aux"].get("cause", ""), fields["log"])
            case _ if record.levelno >= logging.WARNING and not self._is_redundant(record):
                self._has_shown_error |= record.levelno >= logging.ERROR
                self._say_once(labelled(record))

    def conclude(self, succeeded: bool) -> None:
        """Print the last lines, after Snakemake has returned."""
        if progress := self._progress:
            progress.close()
            for folder in sorted(set(self._output.glob(f"{ASIDE}/*")) - self._set_aside_before):
                say(f"warning: files that were edited have been moved to {folder}.")
        if succeeded:
            self._show_success()
        elif progress:
            reason, places = "", [self._jobs[number].analysis or "the overview" for number in self._failed]
            if places and not self.is_interrupted:
                reason = f" by {counted(len(places), 'failure')} in {few_names(places)},"
            count = f"{progress.finished:,} of {counted(progress.total, 'job')} done"
            say(f"Stopped{reason} with {count}. The same command resumes. Log: {self._log}")

    def _begin(self, run: Run) -> None:
        self._jobs, self._scheduler = run.planned_jobs(), run.workflow.scheduler
        self._set_aside_before = {Path(self._shorten(folder)) for folder in run.output.glob(f"{ASIDE}/*")}
        where = "the cluster" if run.workflow.non_local_exec else counted(run.workers.count, "core")
        say(f"Running {describe_work(self._jobs.values())}, on {where}.\nLog: {self._log}")
        self._progress = Progress(self._jobs.values(), run.workers.count)

    def _start_job(self, number: int) -> None:
        assert self._progress
        if number not in self._jobs:  # A checkpoint has added jobs.
            added = {key: job for key, job in Run.latest.planned_jobs().items() if key not in self._jobs}
            self._jobs |= added
            self._progress.add(added.values())
        if self._failed.pop(number, False):
            say(f'Trying the job "{self._jobs[number].title}" again.')
        self._progress.failed = len(self._failed)

    def _finish_job(self, job: PlannedJob) -> None:
        assert self._progress
        self._progress.finish(job)
        if analysis := Run.latest.analyses.get(job.analysis):
            if news := analysis.news_after(job.step):
                say(f"{analysis.name}: {news}")
            for warning in analysis.stored_warnings(analysis.folder):
                self._say_once(f"warning: {warning}")

    def _fail(self, jobs: Sequence[Mapping[str, Any]], cause: str, logs: Sequence[str]) -> None:
        assert self._progress
        self._has_shown_error = True
        if self.is_interrupted:  # Ctrl-C reaches the jobs too, and their ends are then no failures.
            return
        planned = [self._jobs[job["jobid"]] for job in jobs]
        cluster_logs = [log for log in map(str, logs) if log not in {job.log for job in planned}]
        if text := self._failures.describe(planned, cause, cluster_logs):
            say(text)
        self._failed[jobs[0]["jobid"]] = bool(text)
        self._progress.failed = len(self._failed)

    def _is_redundant(self, record: logging.LogRecord) -> bool:
        """Return whether an error of Snakemake only says again that a job has failed or that the run has stopped."""
        if record.levelno < logging.ERROR or not self._scheduler:
            return False
        if exception := getattr(record, "exception", None):  # Snakemake raises a RuleException for a failed command.
            return exception == "RuleException" or self._scheduler.has_failed
        return self._has_shown_error

    def _show_success(self) -> None:
        lines = [f"Done in {duration(time.monotonic() - self._start)}." if self._jobs else NOTHING_TO_DO]
        if self._is_whole or any(job.step in ("index", "manifest") for job in self._jobs.values()):
            warnings, findings = main_findings.load(self._output)
            for warning in warnings:
                self._say_once(f"warning: {warning}")
            lines += [*findings, f"Open {self._output / 'index.html'}"]
        say("\n".join(lines), sys.stdout)

    def _shorten(self, file: str | Path) -> str:
        """Return a path as seen from where the user is, which --directory does not change."""
        return str(Path(file).absolute()).removeprefix(self._started_in + os.sep)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(text)
