# A backtest fits each model to the windows of each series, forecasts from those fits, and then scores the forecasts.
#
# The wildcard `key` is a digest of the model, the windows, the data and the code that a task depends on. So its file
# never goes out of date, and the data files are no inputs. As with a scenario's batches, Snakemake would rerun finished
# tasks if the `shell` text of their rules changed. So give the step any new argument in `task_arguments`.

import sys

from bns.present.backtest import catalog as backtest_catalog
from bns.workflow.run import Untracked

BACKTESTS = RUN.of_kind("backtests")


wildcard_constraints:
    backtest=one_of(BACKTESTS),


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


rule windows_fit:
    output:
        RESULTS / "{backtest}/windows/{key}.fit.json",
    log:
        RESULTS / "{backtest}/logs/fit/{key}.log",
    wildcard_constraints:
        key="[0-9a-f]{16}",
    priority: 4
    resources:
        **task_requests("fit"),
    params:
        step=STEP,
        arguments=task_arguments("fit"),
        title=task_title("fit"),
    message:
        "Fit {params.title}"
    shell:
        "{params.step}.backtest.task {params.arguments} {output:q} 2> {log:q}"


rule windows_forecast:
    input:
        # Fits that a copy has dated later than their forecasts are still the same fits.
        ancient(earlier_fits),
    output:
        RESULTS / "{backtest}/windows/{key}.forecast.npz",
    log:
        RESULTS / "{backtest}/logs/forecast/{key}.log",
    wildcard_constraints:
        key="[0-9a-f]{16}",
    priority: 3
    resources:
        **task_requests("forecast"),
    params:
        step=STEP,
        arguments=task_arguments("forecast"),
        title=task_title("forecast"),
    message:
        "Forecast with {params.title}"
    shell:
        "{params.step}.backtest.task {params.arguments} {output:q} {input:q} 2> {log:q}"


# The series, figures and tables depend on the design, so each backtest gets rules of its own.
for name, jobs in BACKTESTS.items():

    rule:
        name:
            f"gather_{name}"
        input:
            lambda wildcards, jobs=jobs: jobs.batches(RUN.workers),
            recipe("gather", name),
        output:
            jobs.files(*jobs.forecast_files),
        log:
            RESULTS / name / "logs/gather.log",
        localrule: jobs.is_small
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=str(RESULTS / name),
        message:
            f"Gather the forecasts of {name}"
        shell:
            "{params.step}.backtest.gather {params.plan} {params.folder:q} 2> {log:q}"

    rule:
        name:
            f"score_{name}"
        input:
            jobs.files(*jobs.forecast_files),
            recipe("score", name),
        output:
            RESULTS / name / "scores.nc",
        log:
            RESULTS / name / "logs/score.log",
        localrule: jobs.is_small
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=str(RESULTS / name),
        message:
            f"Score and test the forecasts of {name}"
        shell:
            "{params.step}.backtest.score {params.plan} {params.folder:q} 2> {log:q}"

    rule:
        name:
            f"present_{name}"
        input:
            jobs.files(*jobs.forecast_files),
            RESULTS / name / "scores.nc",
            recipe("present", name),
        output:
            [
                captioned(RESULTS / name / "figures" / each.name, each.kind)
                for each in backtest_catalog.figures(jobs.backtest)
            ],
            [captioned(RESULTS / name / "tables" / each, each) for each in backtest_catalog.tables(jobs.backtest)],
            RESULTS / name / "tables/window_estimates.csv",
        log:
            RESULTS / name / "logs/present.log",
        localrule: jobs.is_small
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=str(RESULTS / name),
        message:
            f"Draw the figures and write the tables of {name}"
        shell:
            "{params.step}.backtest.present {params.plan} {params.folder:q} 2> {log:q}"
