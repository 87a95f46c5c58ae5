"""End a run's jobs when the run ends.

Snakemake cancels only the jobs on its list, which is empty during a status round and lacks those that are being
submitted. Here a stopped run submits nothing more, and then cancels every job that it has not seen end.
"""

import signal
import threading
import time
from contextlib import ExitStack, suppress
from types import FrameType
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from bns.wiring.cluster.queue import Queue, SlurmError, job_id
from bns.wiring.cluster.signals import listening

_INTERRUPTS = (signal.SIGINT, signal.SIGHUP)


class StoppingExecutor(RemoteExecutor):
    queue: Queue | None = None  # It stays None for a scheduler other than SLURM.

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.unfinished: dict[Any, Any] = {}  # The submission of each job that has no verdict yet.
        self.may_have_strays = False  # A stray is a job in the queue that the run does not follow.
        self.submitting = threading.Lock()  # It is held while a submit command runs.
        self.stopped = threading.Event()  # Once it is set, nothing more is submitted.
        self.is_ending = False
        self._has_ended = threading.Event()
        self._usual_handlers: dict[int, Any] = {}
        self._listener = ExitStack()
        self._interrupted_at = -float("inf")
        super().__init__(*arguments, **options)  # It starts the thread that checks jobs.

    def run_job_pre(self, job: Any) -> None:
        """Take over the signals before the first job. Snakemake sets its own handler after it makes the executor."""
        if not self._usual_handlers and threading.current_thread() is threading.main_thread():
            handlers = {number: signal.getsignal(number) for number in (*_INTERRUPTS, signal.SIGTERM)}
            # A signal stays ignored if it was so before, as under nohup or in the background.
            self._usual_handlers = {number: each for number, each in handlers.items() if each is not signal.SIG_IGN}
            self._listener.enter_context(listening(self._hear))
            for number in self._usual_handlers:
                signal.signal(number, self._interrupt if number in _INTERRUPTS else _leave_to_the_listener)
        super().run_job_pre(job)

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        self.unfinished[job_info.job] = job_info
        super().report_job_submission(job_info, register_job)

    def report_job_success(self, job_info: Any) -> None:
        self.unfinished.pop(job_info.job, None)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self.unfinished.pop(job_info.job, None)
        if not self.is_ending:
            super().report_job_error(job_info, msg, **details)

    async def sleep(self) -> None:
        """Pause between two status rounds, but no longer than the run lasts."""
        self._has_ended.wait(self.next_seconds_between_status_checks)

    def cancel(self) -> None:
        self._cancel_everything()
        self.shutdown()

    def shutdown(self) -> None:
        if not self.workflow.remote_execution_settings.immediate_submit:
            self._cancel_everything()
        self._has_ended.set()
        self._listener.close()
        super().shutdown()

    def _interrupt(self, _: int, frame: FrameType | None) -> None:
        """Stop as for Ctrl-C. A signal right after the first would keep Snakemake from calling `cancel`."""
        if time.monotonic() - self._interrupted_at > 1:
            self._interrupted_at = time.monotonic()
            usual = self._usual_handlers.get(signal.SIGINT)
            (usual if callable(usual) else signal.default_int_handler)(signal.SIGINT, frame)

    def _hear(self, number: int) -> None:
        """Stop submitting and wake the main thread. This takes locks that it may hold, so no handler may do it."""
        if number == signal.SIGTERM:  # Snakemake's own handler lets the submitted jobs finish.
            self.stopped.set()
            self._usual_handlers[number](number, None)
        elif number in _INTERRUPTS:
            self.stopped.set()
            # The main thread then runs `_interrupt`. The error ends the run only if Python drops the KeyboardInterrupt,
            # as it does in a finalizer.
            self.workflow.scheduler.executor_error_callback(WorkflowError("The run was interrupted."))

    def _cancel_everything(self) -> None:
        if self.is_ending:
            return
        for number in self._usual_handlers:
            signal.signal(number, signal.SIG_IGN)
        self.is_ending = True
        self.stopped.set()
        try:
            if self.submitting.locked() and self.queue:  # The other jobs need not wait for a slow sbatch.
                self._cancel_in(self.queue)
                self.logger.warning("bns waits for an sbatch that is under way, so that it can cancel that job too.")
            with self.submitting:
                if self.queue and (self.unfinished or self.may_have_strays):
                    self._warn_of_survivors(self.queue, self._cancel_in(self.queue))
                elif self.unfinished:
                    self.cancel_jobs(list(self.unfinished.values()))
        finally:
            for number, handler in self._usual_handlers.items():
                signal.signal(number, handler)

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


def _leave_to_the_listener(number: int, frame: FrameType | None) -> None:
    """Do nothing. The listener hears only signals that have a handler."""
