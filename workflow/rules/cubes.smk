rule aggregate:
    input:
        batches=RUN.each(lambda jobs: jobs.batches(RUN.workers)),
        recipe=RUN.recipe("aggregate"),
    output:
        RUN.path("{scenario}/estimates.nc"),
        RUN.path("{scenario}/timing.json"),
    log:
        RUN.path("{scenario}/logs/aggregate.log"),
    priority: 5
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
        plan=RUN.plan(),
        folder=RUN.path("{scenario}"),
        temporary=RUN.path(".work/paths/{scenario}"),
    message:
        "Aggregate {wildcards.scenario}"
    shell:
        "{params.step}.aggregate {params.plan} {params.folder:q} {params.temporary:q} 2> {log:q}"


rule covariance:
    input:
        RUN.recipe("covariance"),
    output:
        RUN.path("{scenario}/covariance.nc"),
    log:
        RUN.path("{scenario}/logs/covariance.log"),
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
        plan=RUN.plan(),
    message:
        "Compute the analytic covariance of {wildcards.scenario}"
    shell:
        "{params.step}.covariance {params.plan} {output:q} 2> {log:q}"


rule example_path:
    input:
        RUN.recipe("example_path"),
    output:
        RUN.path("{scenario}/example_path.nc"),
    log:
        RUN.path("{scenario}/logs/example_path.log"),
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
        plan=RUN.plan(),
    message:
        "Rebuild the example path of {wildcards.scenario}"
    shell:
        "{params.step}.example_path {params.plan} {output:q} 2> {log:q}"


rule summarise:
    input:
        RUN.path("{scenario}/estimates.nc"),
        RUN.path("{scenario}/covariance.nc"),
        RUN.recipe("summarise"),
    output:
        RUN.path("{scenario}/summary.nc"),
        RUN.path("{scenario}/summary_generic.nc"),
    log:
        RUN.path("{scenario}/logs/summarise.log"),
    priority: 5
    localrule: RUN.is_small
    threads: RUN.each(lambda jobs: jobs.summary_threads)
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
        folder=RUN.path("{scenario}"),
    message:
        "Summarise {wildcards.scenario}"
    shell:
        "{params.step}.summarise {params.folder:q} {threads} 2> {log:q}"
