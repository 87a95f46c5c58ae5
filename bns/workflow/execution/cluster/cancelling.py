"""End a run's jobs when the run ends.

Snakemake cancels only the jobs on its list, which is empty while it checks their status, and lacks those that are
being submitted. Here a stopped run submits nothing more, and then cancels every job that it has not seen end.
"""

import signal
import threading
from contextlib import suppress
from typing import Any

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from bns.workflow.execution.cluster.queue import Queue, SlurmError, job_id
from bns.workflow.execution.signals import handling_stops


class CancellingExecutor(RemoteExecutor):
    queue: Queue | None = None  # It stays None for a scheduler other than SLURM.

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.unfinished: dict[Any, Any] = {}  # the submission of each job whose outcome is not known yet
        self.may_have_duplicates = False  # An sbatch that failed may have submitted its job after all.
        self.submitting = threading.Lock()  # It is held while a submit command runs.
        self.is_ending = False
        self._has_ended = threading.Event()
        super().__init__(*arguments, **options)  # It starts the thread that checks jobs.

    @property
    def stopped(self) -> threading.Event:
        """Return the event that ends all submissions once it is set."""
        scheduler: Any = self.workflow.scheduler
        return scheduler.submissions_stopped

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self.unfinished[job_info.job] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self.unfinished.pop(job_info.job, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        """Pass the message on as the field `cause`, which the display of `bns run` shows."""
        self.unfinished.pop(job_info.job, None)
        if self.is_ending:
            return
        if msg and job_info.job.is_group():  # Snakemake's log has no such field for a group.
            self.logger.info(msg)
        super().report_job_error(job_info, **details, **({"cause": msg} if msg else {}))

    async def sleep(self) -> None:
        """Pause between two checks of the jobs' status, but no longer than the run lasts."""
        self._has_ended.wait(self.next_seconds_between_status_checks)

    def cancel(self) -> None:
        self._cancel_everything()
        self.shutdown()

    def shutdown(self) -> None:
        if not self.workflow.remote_execution_settings.immediate_submit:
            self._cancel_everything()
        self._has_ended.set()
        super().shutdown()

    def _cancel_everything(self) -> None:
        if self.is_ending:
            return
        with handling_stops(signal.SIG_IGN):  # The commands inherit this, so a second Ctrl-C does not end scancel.
            self.is_ending = True
            self.stopped.set()
            if self.submitting.locked() and self.queue:  # The other jobs need not wait for a slow sbatch.
                self._cancel_in(self.queue)
                self.logger.warning("bns waits for an sbatch that is under way, so that it can cancel that job too.")
            with self.submitting:
                if self.queue and (self.unfinished or self.may_have_duplicates):
                    self._warn_of_survivors(self.queue, self._cancel_in(self.queue))
                elif self.unfinished:
                    self.cancel_jobs(list(self.unfinished.values()))

    def _cancel_in(self, queue: Queue) -> SlurmError | None:
        """Cancel by id, and by name for a job whose sbatch ended before it printed the id. Return any failure."""
        failure = None
        try:
            if identifiers := [job_id(info.external_jobid) for info in list(self.unfinished.values())]:
                queue.cancel(identifiers)
        except SlurmError as error:
            failure = error
        try:
            queue.cancel_by_name()
        except SlurmError as error:
            failure = error
        return failure

    def _warn_of_survivors(self, queue: Queue, failure: SlurmError | None) -> None:
        if failure is None:
            return
        with suppress(SlurmError):  # scancel may also fail because a job has just ended.
            if all(job.has_ended or job.state == "COMPLETING" for job in queue.jobs().values()):
                return
        self.logger.warning(
            f"scancel failed: {failure}. Jobs of this run may still be in the queue. "
            f"Before you resume, cancel them with: {queue.cancel_command}"
        )
