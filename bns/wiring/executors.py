"""Mend the executors that the shipped profiles use, by subclasses that take their places under the same names.

So the profiles that users have copied, and all of the plugins' options, work as they are. Snakemake puts the path of
Python into a job's command without quotes, which each has to add. The local one does so for a user's rule with `run`.
"""

import shlex
from typing import Any, ClassVar
from weakref import WeakSet

import snakemake.workflow
import snakemake_executor_plugin_slurm_jobstep as jobstep
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from bns.wiring.cluster.generic import WatchfulGeneric
from bns.wiring.cluster.slurm import WatchfulSlurm
from bns.wiring.local_jobs import ForcefulLocal
from bns.wiring.scheduler import StoppableScheduler


class _QuotedPython:
    def get_python_executable(self) -> str:
        executor: Any = super()
        return shlex.quote(executor.get_python_executable())


class _HeedsCtrlC:
    def run_job_pre(self, job: Any) -> None:
        """Start no job after Ctrl-C. It would have missed the signal that ends the others."""
        executor: Any = self
        executor.workflow.scheduler.stop_if_interrupted()
        executor = super()
        executor.run_job_pre(job)


class _GroupVerdict:
    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        """Snakemake leaves the cause out for a group. The terminal takes it from the details, and the log from here."""
        executor: Any = self
        if msg and job_info.job.is_group():
            executor.logger.error(msg, extra={"is_verdict": True})
            details["verdict"] = msg
        executor = super()
        executor.report_job_error(job_info, msg, **details)


class _WaitsForLocalJobs:
    def cancel(self) -> None:
        """Wait for the jobs on the login node. Snakemake would close their event loops while they report their ends."""
        executor: Any = super()
        executor.cancel()
        for each in list(Local.instances):
            each.cancel()


class Slurm(_QuotedPython, _HeedsCtrlC, _GroupVerdict, _WaitsForLocalJobs, WatchfulSlurm):
    pass


class JobStep(_QuotedPython, jobstep.Executor):
    pass


class Generic(_QuotedPython, _HeedsCtrlC, _GroupVerdict, _WaitsForLocalJobs, WatchfulGeneric):
    pass


class Local(_QuotedPython, _HeedsCtrlC, ForcefulLocal):
    instances: ClassVar[WeakSet["Local"]] = WeakSet()

    def __post_init__(self) -> None:
        super().__post_init__()
        self.instances.add(self)


def install() -> None:
    """Put in the executors, and the scheduler that they rely on. Snakemake's scheduler plugins only choose jobs."""
    vars(snakemake.workflow)["JobScheduler"] = StoppableScheduler
    executors = {"slurm": Slurm, "slurm-jobstep": JobStep, "cluster-generic": Generic, "local": Local}
    for name, executor in executors.items():
        plugin: Any = ExecutorPluginRegistry().get_plugin(name)
        plugin.executor = executor
