"""Submit a job again when the scheduler refuses it only for the moment.

The plugins count each refusal as a failure of the job, which spends an attempt and doubles its requests. Here jobs are
submitted one at a time, and all wait behind one that was refused for a full queue or an outage.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from subprocess import CalledProcessError
from typing import Any, NamedTuple

from snakemake_interface_common.exceptions import WorkflowError

from bns.workflow.execution.cluster.cancelling import CancellingExecutor
from bns.workflow.execution.cluster.queue import (
    LONGEST_WAIT,
    LONGEST_WAIT_SECONDS,
    Queued,
    SlurmError,
    job_id,
    one_line,
)
from bns.workflow.execution.cluster.reasons import Refusal, classify_refusal

_LONGEST_PAUSE_SECONDS = 30


class Refused(NamedTuple):
    """A job that a plugin could not submit, with the scheduler's own words."""

    info: Any
    cause: str


class ResubmittingExecutor(CancellingExecutor):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.turn = threading.Lock()  # A job holds it until it is submitted or given up.
        self._submitter: int | None = None  # The thread that is inside the plugin's submission.
        self._refused: list[Refused] = []
        self._submitted_ids: set[str] = set()
        self._announced: set[bool] = set()
        super().__init__(*arguments, **options)
        logger: Any = self.logger
        logger.addFilter(self._is_worth_logging)

    def output_of(self, failure: CalledProcessError) -> str:
        """Return what a failed submit command printed."""
        return failure.output

    def run_job(self, job: Any) -> None:
        plugin: Any = super()
        with self.turn:
            self._submit_with_retries(job, partial(plugin.run_job, job))

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self._submitted_ids.add(job_id(job_info.external_jobid))
        super().report_job_submission(job_info, register_job)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        if threading.get_ident() != self._submitter:
            super().report_job_error(job_info, msg, **details)
        elif isinstance(failure := sys.exception(), CalledProcessError):  # The plugin is handling it right now.
            cause = one_line(self.output_of(failure)) or f"the command ended with status {failure.returncode}"
            self._refused.append(Refused(job_info, cause))
        else:
            self._refused.append(Refused(job_info, one_line(msg or "")))

    def try_once(self, submit: Callable[[], None]) -> list[Refused] | None:
        """Run one of the plugin's submissions, and return the jobs that were refused, or None if the run is stopped."""
        with self.submitting:
            if self.stopped.is_set():
                return None
            self._submitter, self._refused = threading.get_ident(), []
            try:
                submit()
            finally:
                self._submitter = None
            is_first_refusal = self._refused and not self.may_have_duplicates
            self.may_have_duplicates |= bool(self._refused)
        if is_first_refusal:  # Ctrl-C may have killed the command, and reach the run a moment later.
            self.stopped.wait(2)
        return self._refused

    def cancel_duplicates(self, jobs: dict[str, Queued]) -> bool:
        """Cancel those of `jobs` that a failed sbatch has submitted after all, and return whether there are any."""
        with self.submitting:  # An sbatch that is under way may be about to print one of these ids.
            duplicates = [each for each, job in jobs.items() if each not in self._submitted_ids and not job.has_ended]
        if duplicates and self.queue:
            self.queue.cancel(duplicates)
        return bool(duplicates)

    def is_free_of_duplicates(self) -> bool:
        """Cancel any duplicate job. Return True only if SLURM shows that none is left, so that no job runs twice."""
        with suppress(SlurmError):
            return self.queue is None or not self.cancel_duplicates(self.queue.jobs())
        return False

    def _submit_with_retries(self, job: Any, submit: Callable[[], None]) -> None:
        pause, deadline = 0, time.monotonic() + LONGEST_WAIT_SECONDS
        had_no_jobs = False  # This is found out before an attempt, since the last job may end just after it.
        while (refused := self.try_once(submit)) and not self.stopped.is_set():
            cause = refused[0].cause
            kind = classify_refusal(cause)
            if kind is Refusal.PERMANENT or (kind is Refusal.UNNAMED_LIMIT and had_no_jobs):
                self.report_job_error(refused[0].info, f"It could not be submitted: {cause}. ")
                return
            had_no_jobs = kind is not Refusal.OUTAGE and not self._user_has_jobs()
            if kind is Refusal.UNNAMED_LIMIT and had_no_jobs:
                continue
            self._announce(kind, cause)
            while not self.stopped.wait(pause := min(2 * pause or 1, _LONGEST_PAUSE_SECONDS)):
                if self.unfinished or (kind is Refusal.QUEUE_LIMIT and not had_no_jobs):
                    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
                if time.monotonic() > deadline:
                    self.stop_run(WorkflowError(f"No job could be submitted for {LONGEST_WAIT}: {cause}."))
                elif kind is not Refusal.OUTAGE or self.is_free_of_duplicates():
                    break
        if refused != []:
            self._withdraw(job)

    def stop_run(self, error: Exception) -> None:
        self.workflow.scheduler.executor_error_callback(error)
        self.stopped.set()

    def _withdraw(self, job: Any) -> None:
        """Hand back a job that will not be submitted, so that Snakemake neither waits for it nor retries it."""
        job.attempt = job.restart_times + 1
        self.workflow.scheduler.error_callback(job)

    def _user_has_jobs(self) -> bool:
        with suppress(SlurmError):
            return bool(self.unfinished or (self.queue and self.queue.user_has_jobs()))
        return True

    def _announce(self, kind: Refusal, cause: str) -> None:
        is_outage = kind is Refusal.OUTAGE
        if is_outage not in self._announced and not self.stopped.is_set():
            self._announced.add(is_outage)
            self.logger.warning(
                f"SLURM cannot take jobs at present: {cause}. bns keeps trying for {LONGEST_WAIT}."
                if is_outage
                else f"SLURM takes no more jobs for now: {cause}. bns submits the rest as jobs end."
            )

    def _is_worth_logging(self, record: logging.LogRecord) -> bool:
        """Leave out the errors that are logged within a submission. A final refusal is reported with its job."""
        return record.levelno < logging.ERROR or record.thread != self._submitter
