# The functions of the rules in backtests.smk.

import sys

from bns.workflow.run import Untracked


def task_of(step, wildcards):
    if (task := BACKTESTS[wildcards.backtest].task(step, wildcards.key)) is None:  # A job on a cluster reads it again.
        sys.exit("error: the config, the data or the code changed during the run. Run the same command again.")
    return task


def task_arguments(step):
    return lambda wildcards: untracked(*analysis_of(wildcards).arguments(task_of(step, wildcards)))


def task_title(step):
    return lambda wildcards: Untracked(task_of(step, wildcards).title)


def task_requests(step):
    def request(name):
        return lambda wildcards, attempt: analysis_of(wildcards).task_resources(task_of(step, wildcards), attempt)[name]

    return {name: request(name) for name in ("runtime", "mem_mb")}


def earlier_fits(wildcards):
    task_of("forecast", wildcards)  # It checks the key.
    return analysis_of(wildcards).fits_for(wildcards.key)
