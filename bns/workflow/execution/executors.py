"""Replace Snakemake's executors by subclasses, under the same names.

That way, the profiles that users have copied, and all of the plugins' options, work as they are.
"""

import shlex
import signal
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from subprocess import CalledProcessError
from typing import Any, ClassVar
from weakref import WeakSet

import psutil
import snakemake.api  # Snakemake's `workflow` module cannot be imported before this one.
import snakemake.workflow
import snakemake_executor_plugin_slurm_jobstep as jobstep
from snakemake.executors import local
from snakemake_interface_executor_plugins.executors.real import RealExecutor
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from bns.workflow.execution.cluster.generic import GenericExecutor
from bns.workflow.execution.cluster.slurm import SlurmExecutor
from bns.workflow.execution.scheduler import StoppableScheduler

_GRACE_SECONDS = 5  # After Ctrl-C, a local job has this long to tidy up and end by itself.


class _Common(RealExecutor):
    def get_python_executable(self) -> str:
        """Quote the path of Python, which Snakemake puts into a job's command as it is."""
        executor: Any = super()
        return shlex.quote(executor.get_python_executable())

    def run_job_pre(self, job: Any) -> None:
        """Start no job after Ctrl-C. It would have missed the signal that ends the others."""
        scheduler: Any = self.workflow.scheduler
        scheduler.stop_if_interrupted()
        super().run_job_pre(job)


class Local(_Common, local.Executor):
    """The executor of the jobs on this machine. It kills those that outlast Ctrl-C, where Snakemake would wait.

    A job misses the signal if it was just starting, or if only the run's own process got it. It may also ignore it.
    """

    instances: ClassVar[WeakSet["Local"]] = WeakSet()

    def __post_init__(self) -> None:
        super().__post_init__()
        self.instances.add(self)
        self._earlier_children = set(psutil.Process().children())  # A program that calls Snakemake may have its own.
        self._causes: dict[Any, str] = {}

    def cached_or_run(self, job: Any, *arguments: Any) -> None:
        try:
            super().cached_or_run(job, *arguments)
        except Exception as error:
            if isinstance(error.__context__, CalledProcessError):
                self._causes[job] = describe_signal(error.__context__.returncode)
            raise

    def report_job_error(self, job_info: Any, msg: str | None = None, **details: Any) -> None:
        if cause := self._causes.pop(job_info.job, ""):
            details["cause"] = cause
        super().report_job_error(job_info, msg, **details)

    def cancel(self) -> None:
        scheduler: Any = self.workflow.scheduler
        if not scheduler.is_interrupted:
            super().cancel()
            return
        with ThreadPoolExecutor(max_workers=1) as waiter:
            ended = waiter.submit(super().cancel)
            with suppress(KeyboardInterrupt):  # A second Ctrl-C cuts the wait short.
                wait([ended], _GRACE_SECONDS)
            while not ended.done():
                self._kill_jobs()
                wait([ended], 0.2)

    def _kill_jobs(self) -> None:
        for child in set(psutil.Process().children()) - self._earlier_children:
            with suppress(psutil.Error):
                for process in [child, *child.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.kill()


class _OnCluster(_Common):
    def cancel(self) -> None:
        """Also wait for the jobs on the login node. Snakemake would close their event loops before they report."""
        executor: Any = super()
        executor.cancel()
        for each in list(Local.instances):
            each.cancel()


class Slurm(_OnCluster, SlurmExecutor):
    pass


class Generic(_OnCluster, GenericExecutor):
    pass


class JobStep(_Common, jobstep.Executor):
    pass


def describe_signal(exit_status: int) -> str:
    """Return a sentence on the signal that ended a command, if one did. A shell adds 128 to its number."""
    number = -exit_status if exit_status < 0 else exit_status - 128
    if number == signal.SIGKILL:
        return "It was killed (signal 9), as happens when the memory runs out."
    return f"It was ended by signal {number}: {signal.strsignal(number)}." if number in signal.valid_signals() else ""


def install() -> None:
    """Put in the executors, and the scheduler that they rely on. Snakemake's scheduler plugins only choose jobs."""
    vars(snakemake.workflow)["JobScheduler"] = StoppableScheduler
    executors = {"slurm": Slurm, "slurm-jobstep": JobStep, "cluster-generic": Generic, "local": Local}
    for name, executor in executors.items():
        plugin: Any = ExecutorPluginRegistry().get_plugin(name)
        plugin.executor = executor
