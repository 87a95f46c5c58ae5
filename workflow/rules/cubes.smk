rule aggregate:
    input:
        batches=RUN.each(lambda jobs: jobs.batches(RUN.workers)),
        plan=RUN.each(lambda jobs: jobs.plan),
        code=RUN.code("aggregate"),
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
        folder=RUN.path("{scenario}"),
        temporary=RUN.path(".work/paths/{scenario}"),
    message:
        "Aggregate {wildcards.scenario}"
    shell:
        "{params.step}.aggregate {input.plan:q} {params.folder:q} {params.temporary:q} 2> {log:q}"


rule covariance:
    input:
        plan=RUN.each(lambda jobs: jobs.plan),
        code=RUN.each(lambda jobs: RUN.code(f"covariance.{jobs.name}")),
    output:
        RUN.path("{scenario}/covariance.nc"),
    log:
        RUN.path("{scenario}/logs/covariance.log"),
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
    message:
        "Compute the analytic covariance of {wildcards.scenario}"
    shell:
        "{params.step}.covariance {input.plan:q} {output:q} 2> {log:q}"


rule example_path:
    input:
        RUN.each(lambda jobs: jobs.plan),
    output:
        RUN.path("{scenario}/example_path.nc"),
    log:
        RUN.path("{scenario}/logs/example_path.log"),
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
    message:
        "Rebuild the example path of {wildcards.scenario}"
    shell:
        "{params.step}.example_path {input:q} {output:q} 2> {log:q}"


rule summarise:
    input:
        RUN.path("{scenario}/estimates.nc"),
        RUN.path("{scenario}/covariance.nc"),
        RUN.code("summarise"),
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
