# The config is untracked, since a change elsewhere in its text leaves this scenario and its manifest as they are.
rule seal:
    input:
        results=RUN.each(lambda jobs: jobs.targets),
        recipe=RUN.recipe("seal"),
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
        plan=RUN.plan(),
        config=RUN.config_origin,
    message:
        "Write the manifest of {wildcards.scenario}"
    shell:
        "{params.step}.seal {params.plan} {params.folder:q} {params.config} 2> {log:q}"


rule index:
    input:
        summaries=[jobs.files(*layout.CUBES) for jobs in RUN.scenarios.values()],
        fits=[jobs.files(*layout.FITS) for jobs in RUN.datasets.values()],
        recipe=RUN.recipe("index", TOP),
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
        plan=RUN.plan(TOP),
    message:
        "Write the index and the summary across scenarios"
    shell:
        "{params.step}.index {params.plan} {params.folder:q} 2> {log:q}"


rule manifest:
    input:
        RUN.results,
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
        plan=RUN.plan(TOP),
        configs=RUN.configs,
    message:
        "Write the manifest"
    shell:
        "{params.step}.manifest {params.plan} {params.folder:q} {params.configs} 2> {log:q}"
