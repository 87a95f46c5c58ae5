"""Snakemake's generic cluster executor, which here also knows SLURM when the submit command is sbatch."""

import os
import re
import secrets
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from snakemake_executor_plugin_cluster_generic import Executor

from bns.workflow.execution.cluster.monitoring import MonitoringExecutor
from bns.workflow.execution.cluster.queue import Queue

_SBATCH = re.compile(r"\s*(\S*/)?sbatch(?!\S)")
_JOB_NAME = re.compile(r"""\s(?:--job-name[= ]|-J ?)((?:"[^"]*"|'[^']*'|\S)+)""")
_IGNORE_CTRL_C = "trap '' INT HUP; "  # A command that starts like this outlasts Ctrl-C, and so prints its result.


class GenericExecutor(MonitoringExecutor, Executor):
    def __post_init__(self) -> None:
        super().__post_init__()
        self._pool = ThreadPoolExecutor(max_workers=1)
        self._stderr_file = Path(os.path.relpath(self.tmpdir), "submit.stderr")
        settings: Any = self.workflow.executor_settings
        if _SBATCH.match(settings.submit_cmd):
            command, name = with_unique_job_name(settings.submit_cmd)
            self.queue = Queue(name)
        else:
            command = _IGNORE_CTRL_C + settings.submit_cmd
        settings.submit_cmd = f"exec 2> {self._stderr_file}; {command}"  # The plugin captures only standard output.
        if settings.status_cmd:
            settings.status_cmd = _IGNORE_CTRL_C + settings.status_cmd

    def run_jobs(self, jobs: list[Any]) -> None:
        """Submit from another thread, so that Snakemake goes on with finished jobs while others wait for room."""
        for job in jobs:
            self.run_job_pre(job)
            submission = self._pool.submit(self._run_or_stop, job)
            if self.workflow.remote_execution_settings.immediate_submit:
                submission.result()

    def shutdown(self) -> None:
        super().shutdown()
        self._pool.shutdown()

    def report_job_submission(self, job_info: Any, register_job: bool = True) -> None:
        if self.queue and ";" in (job_info.external_jobid or ""):  # sbatch has named a cluster after the id.
            self.queue.spans_clusters = True
        super().report_job_submission(job_info, register_job)
        if stderr := self._take_stderr():
            self.logger.warning(stderr)

    def output_of(self, failure: CalledProcessError) -> str:
        return f"{self._take_stderr()} {failure.output.decode(errors='replace')}"

    def cancel_jobs(self, active_jobs: list[Any]) -> None:
        settings: Any = self.workflow.executor_settings
        if not settings.cancel_cmd:
            self.logger.warning("The profile has no command to cancel jobs, so the submitted ones go on.")
        super().cancel_jobs(active_jobs)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        self.inspect_queue(active_jobs)
        async for info in super().check_active_jobs(self.undecided(active_jobs)):
            if self.is_ending:
                return
            yield info

    def _run_or_stop(self, job: Any) -> None:
        try:
            self.run_job(job)
        except Exception as error:
            self.stop_run(error)

    def _take_stderr(self) -> str:
        """Return what the last submit command wrote to standard error."""
        try:
            return self._stderr_file.read_text(errors="replace").strip()
        except OSError:
            return ""
        finally:
            self._stderr_file.unlink(missing_ok=True)


def with_unique_job_name(command: str) -> tuple[str, str]:
    """Return an sbatch command whose job name no other run has, and that name. A fixed name is kept as its start."""
    given = _JOB_NAME.search(command)
    start = given[1] if given and re.fullmatch(r"[\w.-]+", given[1]) else "bns"
    name = f"{start}-{secrets.token_hex(4)}"
    return _SBATCH.sub(rf"\g<0> --job-name={name}", _JOB_NAME.sub("", command), count=1), name
