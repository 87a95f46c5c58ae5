"""Snakemake's SLURM executor, made to reach a verdict on every job.

The plugin waits for ever for a job that was preempted and cancelled, or that it cannot find. When one query fails, it
drops all its jobs, and waits for those too. Here `squeue` and the job's files decide whatever the plugin leaves open.
"""

import os
import re
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Any

from snakemake_executor_plugin_slurm import Executor

from bns.wiring.cluster.queue import FAILED, Queue, Queued
from bns.wiring.cluster.watching import WatchfulExecutor

_SBATCH_MESSAGE = re.compile(r"The error message was '(.*?)'\.\n\s+sbatch call:", re.DOTALL)


class WatchfulSlurm(WatchfulExecutor, Executor):
    queue: Queue

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._earlier_outputs: dict[Any, dict[str, int | None]] = {}
        self._doubted_since: dict[str, float] = {}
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
            while refused and not self.is_free_of_strays() and not self.stopped.wait(5):
                pass
        for job in jobs if refused is None else [each.info.job for each in refused]:
            self.run_job(job)

    def cause_of_refusal(self, message: str) -> str:
        found = _SBATCH_MESSAGE.search(message)
        return (found[1] or "sbatch gave no reason") if found else message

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
            self._doubted_since.pop(info.external_jobid, None)

    def _judge_ended(self, info: Any, queued: Queued | None) -> None:
        """A failure must be seen twice: SLURM may be about to requeue the job, and files take time to show."""
        self.next_seconds_between_status_checks = self.workflow.executor_settings.init_seconds_before_status_checks
        if queued is None and self._has_made_its_outputs(info.job):
            self.report_job_success(info)
        elif info.external_jobid not in self._doubted_since:
            self._doubted_since[info.external_jobid] = time.monotonic()
        elif queued:
            self.fail(info, f"ended as {queued.state}")
        elif (
            time.monotonic() - self._doubted_since[info.external_jobid] > self.workflow.execution_settings.latency_wait
        ):
            self.fail(
                info, "is no longer known to SLURM, and left no results. It failed, or was cancelled or preempted"
            )

    def _has_made_its_outputs(self, job: Any) -> bool:
        earlier, times = self._earlier_outputs.get(job, {}), _output_times(job)
        return bool(times) and all(now not in (None, earlier.get(file)) for file, now in times.items())


def _output_times(job: Any) -> dict[str, int | None]:
    """None for a file that is missing. Those of a group leave out what passes between its jobs."""
    times: dict[str, int | None] = dict.fromkeys(map(str, job.output))
    for file in times:
        with suppress(OSError):
            times[file] = os.stat(file).st_mtime_ns
    return times
