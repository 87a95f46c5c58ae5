# The config is untracked, since a change elsewhere in its text leaves this scenario and its manifest as they are.
rule seal:
    input:
        results=RUN.each(lambda jobs: jobs.targets),
        plan=RUN.each(lambda jobs: jobs.plan),
        code=RUN.code("seal"),
    output:
        RUN.path("{scenario}/" + layout.MANIFEST),
    log:
        RUN.path("{scenario}/logs/manifest.log"),
    # At once, so that a later failure elsewhere leaves this scenario finished.
    priority: 70
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        step=RUN.step,
        folder=RUN.path("{scenario}"),
        config=RUN.config_origin,
    message:
        "Write the manifest of {wildcards.scenario}"
    shell:
        "{params.step}.seal {input.plan:q} {params.folder:q} {params.config} 2> {log:q}"


rule index:
    input:
        summaries=[jobs.files(*layout.CUBES) for jobs in RUN.scenarios.values()],
        fits=[jobs.files(*layout.FITS) for jobs in RUN.datasets.values()],
        plan=RUN.plan,
        code=RUN.code("index"),
    output:
        [RUN.path(name) for name in layout.OVERVIEWS],
    log:
        RUN.path("logs/index.log"),
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        step=RUN.step,
        folder=RUN.path(""),
    message:
        "Write the index and the summary across scenarios"
    shell:
        "{params.step}.index {input.plan:q} {params.folder:q} 2> {log:q}"


rule manifest:
    input:
        results=RUN.results,
        plan=RUN.plan,
    output:
        RUN.path(layout.MANIFEST),
    log:
        RUN.path("logs/manifest.log"),
    localrule: True
    resources:
        **SMALL_JOB,
    params:
        step=RUN.step,
        folder=RUN.path(""),
        configs=RUN.configs,
    message:
        "Write the manifest"
    shell:
        "{params.step}.manifest {input.plan:q} {params.folder:q} {params.configs} 2> {log:q}"
