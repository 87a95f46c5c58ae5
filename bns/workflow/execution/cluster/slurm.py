"""Snakemake's SLURM executor, made to find out how every job has ended.

The plugin waits for ever for a job that was preempted and cancelled, or that it cannot find. When one query fails, it
drops all its jobs, and waits for those too. Here `squeue` and the job's files decide whatever the plugin leaves open.
"""

import os
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Any

from snakemake_executor_plugin_slurm import Executor

from bns.workflow.execution.cluster.monitoring import MonitoringExecutor
from bns.workflow.execution.cluster.queue import FAILED, Queue, Queued


class SlurmExecutor(MonitoringExecutor, Executor):
    queue: Queue

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._earlier_outputs: dict[Any, dict[str, int | None]] = {}
        self._seemed_failed_at: dict[str, float] = {}
        super().__init__(*arguments, **options)
        self.queue = Queue(self.run_uuid)

    def run_job_pre(self, job: Any) -> None:
        super().run_job_pre(job)
        self._earlier_outputs[job] = _output_times(job)
        if any(job.resources.get(key) for key in ("cluster", "clusters", "slurm_cluster")):
            self.queue.spans_clusters = True

    def run_array_jobs(self, jobs: list[Any]) -> None:
        """Submit the jobs of a refused array singly, since the whole array may be more than the queue ever takes."""
        with self.turn:
            refused = self.try_once(partial(super().run_array_jobs, jobs))
            while refused and not self.is_free_of_duplicates() and not self.stopped.wait(5):
                pass
        for job in jobs if refused is None else [each.info.job for each in refused]:
            self.run_job(job)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        if self.is_ending:
            return
        async for _ in super().check_active_jobs(active_jobs):
            pass
        if (queue := self.inspect_queue(self.undecided(active_jobs))) is not None:
            for info in self.undecided(active_jobs):
                self._judge(info, queue.get(info.external_jobid))
        for info in self.undecided(active_jobs):
            yield info

    def _judge(self, info: Any, queued: Queued | None) -> None:
        if queued and queued.state == "COMPLETED":
            self.report_job_success(info)
        elif queued is None or queued.state in FAILED:
            self._judge_ended(info, queued)
        else:
            self._seemed_failed_at.pop(info.external_jobid, None)

    def _judge_ended(self, info: Any, queued: Queued | None) -> None:
        """Report a failure only at its second sighting: SLURM may requeue the job, and files take time to show."""
        self.next_seconds_between_status_checks = self.workflow.executor_settings.init_seconds_before_status_checks
        latency = self.workflow.execution_settings.latency_wait
        if queued is None and self._has_made_its_outputs(info.job):
            self.report_job_success(info)
        elif info.external_jobid not in self._seemed_failed_at:
            self._seemed_failed_at[info.external_jobid] = time.monotonic()
        elif queued:
            self.fail(info, f"ended as {queued.state}")
        elif time.monotonic() > self._seemed_failed_at[info.external_jobid] + latency:
            self.fail(info, "is no longer known to SLURM, and left no results. It failed, or was cancelled")

    def _has_made_its_outputs(self, job: Any) -> bool:
        earlier, times = self._earlier_outputs.get(job, {}), _output_times(job)
        return bool(times) and all(now not in (None, earlier.get(file)) for file, now in times.items())


def _output_times(job: Any) -> dict[str, int | None]:
    """Return when each output was modified, or None if it is missing. A group's intermediate files are left out."""
    times: dict[str, int | None] = dict.fromkeys(map(str, job.output))
    for file in times:
        with suppress(OSError):
            times[file] = os.stat(file).st_mtime_ns
    return times
