"""Snakemake's scheduler, made to stop at a safe point when a signal comes.

Snakemake acts on a signal at whatever line the main thread has reached. There Ctrl-C can be lost in a finalizer, be
taken for a rule's error or leave a lock held, and SIGTERM can wait for a lock that its own thread holds. While all jobs
are in a cluster's queue, the main thread sleeps and may not notice the signal at all.

Here the handler only notes the signal, and a side thread wakes the scheduler, which stops before its next job.
"""

import signal
import threading
import time
from types import FrameType
from typing import Any, NoReturn

from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler

from bns.workflow.execution.signals import INTERRUPTS, handling_stops, is_main_thread, receiving_signals

_REPEAT_SECONDS = 1  # A signal that follows another within this time counts as the same one.
_GRACE_SECONDS = 5  # A scheduler that reaches no safe point within this time is interrupted where it is.


class StoppableScheduler(JobScheduler):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.submissions_stopped = threading.Event()  # Once it is set, no job is started or submitted.
        self.is_interrupted = False  # The handler or the side thread sets it, whichever comes first.
        self._interrupted_at: float | None = None
        self._has_stopped = False  # Once it is true, no more jobs are scheduled.
        self.has_failed = False  # It has ended in order, but without finishing all jobs.
        super().__init__(*arguments, **options)

    def schedule(self) -> bool:
        if self.dryrun or not self.workflow.is_main_process or not is_main_thread():
            return super().schedule()
        with receiving_signals(self._wake), handling_stops(self._note_interrupt):
            try:
                self.has_failed = not super().schedule()
                return not self.has_failed
            finally:
                self._has_stopped = True

    @property
    def open_jobs(self) -> list[Any]:
        """Return the jobs that are ready. This is a safe point, since Snakemake has just recorded the ended ones."""
        self.stop_if_interrupted()
        return super().open_jobs

    def job_selector(self, jobs: Any) -> Any:
        chosen = super().job_selector(jobs)
        return [] if self.submissions_stopped.is_set() else chosen

    def stop_if_interrupted(self) -> None:
        if self.is_interrupted:
            self._stop_now()

    def _stop_now(self) -> NoReturn:
        """Raise the exception to which Snakemake responds by cancelling its jobs."""
        self._has_stopped, self._interrupted_at = True, time.monotonic()
        raise KeyboardInterrupt

    def _note_interrupt(self, number: int, _: FrameType | None) -> None:
        """Note a first interrupt, and act at once on a later one. A handler must take no lock."""
        if number not in INTERRUPTS:
            return
        if self._interrupted_at is None:
            self.is_interrupted, self._interrupted_at = True, time.monotonic()
        elif time.monotonic() - self._interrupted_at > _REPEAT_SECONDS:
            self._stop_now()

    def _wake(self, number: int) -> None:
        """Stop the submissions, and wake the main thread. Snakemake's graceful exit lets the started jobs finish."""
        if number not in (*INTERRUPTS, signal.SIGTERM):
            return
        self.submissions_stopped.set()
        if number in INTERRUPTS:
            self.is_interrupted = True
            threading.Timer(_GRACE_SECONDS, self._repeat_signal, [threading.main_thread().ident, number]).start()
            logger.warning("Interrupted. Ending the jobs that have started.")
        else:
            logger.warning("Asked to stop. The jobs that have started may finish.")
        threading.Thread(target=self.exit_gracefully).start()  # It may have to wait for the scheduler's lock.

    def _repeat_signal(self, thread: int, number: int) -> None:
        """Repeat the signal to a scheduler that is still busy, as when it waits for a finished job's files to show."""
        if not self._has_stopped:
            signal.pthread_kill(thread, number)
