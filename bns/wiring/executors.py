"""Mend the executors that the shipped profiles use, by subclasses that take their places under the same names.

So the profiles that users have copied, and all of the plugins' options, work as they are. Snakemake puts the path of
Python into a job's command without quotes, which each has to add. The local one does so for a user's rule with `run`.
"""

import shlex
from typing import Any

import snakemake_executor_plugin_cluster_generic as generic
import snakemake_executor_plugin_slurm_jobstep as jobstep
from snakemake.executors import local
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from bns.wiring.slurm import WatchfulSlurm


class _QuotedPython:
    def get_python_executable(self) -> str:
        executor: Any = super()
        return shlex.quote(executor.get_python_executable())


class Slurm(_QuotedPython, WatchfulSlurm):
    pass


class JobStep(_QuotedPython, jobstep.Executor):
    pass


class Generic(_QuotedPython, generic.Executor):
    pass


class Local(_QuotedPython, local.Executor):
    pass


def install() -> None:
    executors = {"slurm": Slurm, "slurm-jobstep": JobStep, "cluster-generic": Generic, "local": Local}
    for name, executor in executors.items():
        plugin: Any = ExecutorPluginRegistry().get_plugin(name)
        plugin.executor = executor
