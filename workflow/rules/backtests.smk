# A backtest fits each model to the windows of each series, forecasts from those fits, and then scores the forecasts.
#
# The wildcard `key` is a digest of the model, the windows, the data and the code that a task depends on. So its file
# never goes out of date, and the data files are no inputs. As with a scenario's batches, Snakemake would rerun finished
# tasks if the `shell` text of their rules changed. So give the step any new argument in `task_arguments`.

from bns.present.backtest import catalog as backtest_catalog

BACKTESTS = RUN.of_kind("backtests")


include: "backtest_functions.smk"


wildcard_constraints:
    backtest=one_of(BACKTESTS),


rule windows_fit:
    output:
        RESULTS / "{backtest}/windows/{key}.fit.json",
    log:
        RESULTS / "{backtest}/logs/fit/{key}.log",
    wildcard_constraints:
        key="[0-9a-f]{16}",
    priority: 4
    conda:
        ENVIRONMENT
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
    conda:
        ENVIRONMENT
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
        conda:
            ENVIRONMENT
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=subpath(output[0], ancestor=2),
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
        conda:
            ENVIRONMENT
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=subpath(output[0], parent=True),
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
        conda:
            ENVIRONMENT
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            folder=subpath(output[0], ancestor=2),
        message:
            f"Draw the figures and write the tables of {name}"
        shell:
            "{params.step}.backtest.present {params.plan} {params.folder:q} 2> {log:q}"
