"""Notice what would keep a run waiting for ever: a job that can never start, or a controller that does not answer."""

import os
import time
from contextlib import suppress
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from bns.workflow.execution.cluster.queue import LONGEST_WAIT, LONGEST_WAIT_SECONDS, Queue, Queued, SlurmError, job_id
from bns.workflow.execution.cluster.reasons import is_never_met, is_ordinary_wait
from bns.workflow.execution.cluster.submitting import ResubmittingExecutor

_HELD_STATES = {"REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}


class MonitoringExecutor(ResubmittingExecutor):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._reported_reasons: set[str] = set()
        self._failing_since: float | None = None
        super().__init__(*arguments, **options)

    def undecided(self, submissions: list[Any]) -> list[Any]:
        return [info for info in submissions if self.unfinished.get(info.job) is info]

    def inspect_queue(self, submissions: list[Any]) -> dict[str, Queued] | None:
        """Deal with those of `submissions` that are held up. Return the run's jobs by id, or None without an answer."""
        if self.queue is None or self.is_ending or not submissions:
            return None
        try:
            jobs = self.queue.jobs()
        except SlurmError as error:
            self._note_failed_query(error)
            return None
        self._failing_since = None
        if self.may_have_duplicates:  # A busy controller may accept a job long after its sbatch has given up.
            with suppress(SlurmError):
                self.cancel_duplicates(jobs)
        for info in submissions:
            queued = jobs.get(job_id(info.external_jobid))
            if queued and (queued.state in _HELD_STATES or queued.state == "PENDING"):
                self._check_waiting(self.queue, info, queued)
        return jobs

    def fail(self, info: Any, cause: str) -> None:
        logs = [str(log)] if (log := (info.aux or {}).get("slurm_logfile")) and os.path.exists(log) else []
        self.report_job_error(info, f"SLURM job {info.external_jobid} {cause}. ", aux_logs=logs)

    def _check_waiting(self, queue: Queue, info: Any, queued: Queued) -> None:
        identifier = job_id(info.external_jobid)
        if _can_never_start(queue, identifier, queued):
            try:
                queue.cancel([identifier])
            except SlurmError:
                self.may_have_duplicates = True
            self.fail(info, f"can never start ({queued.reason}). Check its partition and account, or ask for less")
        elif queued.state in _HELD_STATES or not is_ordinary_wait(queued.reason):
            reason = queued.reason.partition(",")[0]  # A list of nodes may follow.
            if reason not in self._reported_reasons:
                self._reported_reasons.add(reason)
                self.logger.warning(f"SLURM job {identifier} is held up ({queued.reason}). The run waits for it.")

    def _note_failed_query(self, cause: SlurmError) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            self.logger.warning(f"squeue failed: {cause}. bns keeps asking for {LONGEST_WAIT}.")
        elif time.monotonic() - self._failing_since > LONGEST_WAIT_SECONDS:
            raise WorkflowError(
                f"squeue has failed for {LONGEST_WAIT}: {cause}. Once SLURM is back, the same command resumes."
            )


def _can_never_start(queue: Queue, identifier: str, queued: Queued) -> bool:
    if queued.state != "PENDING" or not is_never_met(queued.reason):
        return False
    if queued.reason == "InvalidAccount":  # A job without an account, as on a cluster without accounting, may start.
        with suppress(SlurmError):
            return not queue.has_no_account(identifier)
        return False
    # With several partitions, any other reason may hold for one of them alone.
    return queued.reason == "InvalidQOS" or "," not in queued.partitions
