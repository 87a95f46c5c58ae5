"""Snakemake's SLURM executor, made to reach a verdict on every job.

The plugin waits for ever for a job that was preempted and cancelled, or that it cannot find. When one query fails, it
drops all its jobs, and waits for those too. Here `squeue` and the job's files decide whatever the plugin leaves open.
"""

import os
import subprocess
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any, NamedTuple

from snakemake_executor_plugin_slurm import Executor
from snakemake_interface_common.exceptions import WorkflowError

PATIENCE_SECONDS = 1800  # with a controller that does not answer
_FAILED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}
# Why a job may be pending, and will never start.
_HOPELESS = {
    "AssocMaxWallDurationPerJobLimit",
    "BadConstraints",
    "JobHoldMaxRequeue",
    "PartitionTimeLimit",
    "QOSMaxMemoryPerJob",
    "QOSMaxWallDurationPerJobLimit",
    "launch failed requeued held",
}
_HELD = {"JobHeldAdmin", "JobHeldUser", "PartitionConfig", "PartitionDown", "PartitionInactive", "PartitionNodeLimit"}
_HELD_STATES = {"REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}


class Queued(NamedTuple):
    state: str
    partitions: str
    reason: str

    @property
    def is_hopeless(self) -> bool:
        """With several partitions, the reason may hold for one of them alone."""
        return self.state == "PENDING" and self.reason in _HOPELESS and "," not in self.partitions

    @property
    def is_held(self) -> bool:
        return self.state in _HELD_STATES or (self.state == "PENDING" and self.reason in _HELD | _HOPELESS)


class WatchfulSlurm(Executor):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._reported: set[str] = set()
        self._earlier_outputs: dict[Any, dict[str, int | None]] = {}
        self._doubted_since: dict[str, float] = {}
        self._told: set[str] = set()
        self._silent_since: float | None = None
        super().__init__(*arguments, **options)  # It starts the thread that checks jobs.

    def run_job_pre(self, job: Any) -> None:
        super().run_job_pre(job)
        self._earlier_outputs[job] = _output_times(job)

    def report_job_success(self, job_info: Any) -> None:
        self._reported.add(job_info.external_jobid)
        super().report_job_success(job_info)

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        self._reported.add(job_info.external_jobid)
        super().report_job_error(job_info, msg, **details)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        async for _ in super().check_active_jobs(active_jobs):
            pass
        undecided = [info for info in active_jobs if info.external_jobid not in self._reported]
        queue = self._ask(undecided) if undecided else None
        for info in undecided:
            if queue is not None:
                self._judge(info, queue.get(info.external_jobid))
            if info.external_jobid not in self._reported:
                yield info

    def _ask(self, jobs: list[Any]) -> dict[str, Queued] | None:
        """This run's jobs by id, or None if SLURM gives no answer."""
        command = ["squeue", "--noheader", "--all", "--array", "--states=all", "--format=%i|%T|%P|%r"]
        try:
            printed = _slurm([*command, f"--name={self.run_uuid}", *_clusters(jobs)])
        except (OSError, subprocess.SubprocessError) as error:
            self._bear_silence(str(getattr(error, "stderr", None) or error).strip())
            return None
        self._silent_since = None
        rows = (line.strip().split("|", 3) for line in printed.splitlines() if line.count("|") >= 3)
        return {identifier: Queued(*fields) for identifier, *fields in rows}

    def _bear_silence(self, cause: str) -> None:
        limit = f"{PATIENCE_SECONDS / 60:.0f} minutes"
        if self._silent_since is None:
            self._silent_since = time.monotonic()
            self.logger.warning(f"squeue failed: {cause}. bns keeps asking for {limit}.")
        elif time.monotonic() - self._silent_since > PATIENCE_SECONDS:
            raise WorkflowError(
                f"squeue has failed for {limit}: {cause}. Once SLURM is back, the same command resumes."
            )

    def _judge(self, info: Any, queued: Queued | None) -> None:
        identifier = info.external_jobid
        if queued and queued.state == "COMPLETED":
            self.report_job_success(info)
        elif queued is None or queued.state in _FAILED:
            self._judge_ended(info, queued)
        else:
            self._doubted_since.pop(identifier, None)
            if queued.is_hopeless:
                with suppress(OSError, subprocess.SubprocessError):
                    _slurm(["scancel", *_clusters([info]), identifier])
                self._fail(info, f"can never start ({queued.reason}). Choose another partition, or ask for less")
            elif queued.is_held and identifier not in self._told:
                self._told.add(identifier)
                self.logger.warning(f"SLURM job {identifier} is held up ({queued.reason}). The run waits for it.")

    def _judge_ended(self, info: Any, queued: Queued | None) -> None:
        """A failure must be seen twice: SLURM may be about to requeue the job, and files take time to show."""
        self.next_seconds_between_status_checks = self.workflow.executor_settings.init_seconds_before_status_checks
        if queued is None and self._has_made_its_outputs(info.job):
            self.report_job_success(info)
        elif info.external_jobid not in self._doubted_since:
            self._doubted_since[info.external_jobid] = time.monotonic()
        elif queued:
            self._fail(info, f"ended as {queued.state}")
        elif (
            time.monotonic() - self._doubted_since[info.external_jobid] > self.workflow.execution_settings.latency_wait
        ):
            self._fail(
                info, "is no longer known to SLURM, and left no results. It failed, or was cancelled or preempted"
            )

    def _has_made_its_outputs(self, job: Any) -> bool:
        earlier, times = self._earlier_outputs.get(job, {}), _output_times(job)
        return bool(times) and all(now not in (None, earlier.get(file)) for file, now in times.items())

    def _fail(self, info: Any, cause: str) -> None:
        logs = [str(log)] if (log := info.aux.get("slurm_logfile")) and os.path.exists(log) else []
        self.report_job_error(info, f"SLURM job {info.external_jobid} {cause}. ", aux_logs=logs)


def _output_times(job: Any) -> dict[str, int | None]:
    """None for a file that is missing. Those of a group leave out what passes between its jobs."""
    times: dict[str, int | None] = dict.fromkeys(map(str, job.output))
    for file in times:
        with suppress(OSError):
            times[file] = os.stat(file).st_mtime_ns
    return times


def _clusters(jobs: list[Any]) -> list[str]:
    keys = ("cluster", "clusters", "slurm_cluster")
    return ["--clusters=all"] if any(info.job.resources.get(key) for info in jobs for key in keys) else []


def _slurm(command: list[str]) -> str:
    """A user's own defaults for these commands could hide a job."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120, env=environment).stdout
