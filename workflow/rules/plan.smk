# These run first, so that no outdated result outlives a change to the config or the code.


rule plan_study:
    output:
        RUN.plan,
    log:
        RUN.path("logs/plan.log"),
    priority: 100
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        step=RUN.step,
        folder=RUN.path(""),
        spec=lambda wildcards: RUN.spec,
    message:
        "Plan the study"
    shell:
        "{params.step}.plan {output:q} {params.folder:q} {params.spec:q} 2> {log:q}"


rule plan:
    output:
        RUN.path(".work/plans/{scenario}/{key}.json"),
    log:
        RUN.path("{scenario}/logs/plan-{key}.log"),
    priority: 90
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        step=RUN.step,
        folder=RUN.path("{scenario}"),
        spec=RUN.each(lambda jobs: jobs.spec),
    message:
        "Plan {wildcards.scenario}"
    shell:
        "{params.step}.plan {output:q} {params.folder:q} {params.spec:q} 2> {log:q}"


rule note_code:
    output:
        RUN.path(".work/code/{step}/{key}"),
    log:
        RUN.path("logs/code/{step}-{key}.log"),
    priority: 80
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        folder=RUN.path(".work/code/{step}"),
    message:
        "Note the code of {wildcards.step}"
    shell:
        "(rm -f {params.folder:q}/* && touch {output:q}) 2> {log:q}"
