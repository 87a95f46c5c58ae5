# Each analysis, whatever its kind, ends with a report and a manifest. The whole run ends with an index and a manifest.


wildcard_constraints:
    analysis=one_of(RUN.analyses),


rule report:
    input:
        shown=lambda wildcards: analysis_of(wildcards).report_inputs,
        recipe=recipe("report"),
    output:
        RESULTS / "{analysis}/report.ipynb",
        RESULTS / "{analysis}/report.html",
    log:
        RESULTS / "{analysis}/logs/report.log",
    priority: 2
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
        folder=subpath(output[0], parent=True),
    message:
        "Run the report of {wildcards.analysis}"
    shell:
        "{params.step}.report {params.plan} {params.folder:q} {input.shown:q} 2> {log:q}"


rule seal:
    input:
        lambda wildcards: analysis_of(wildcards).targets,
        recipe("seal"),
    output:
        RESULTS / "{analysis}/manifest.json",
    log:
        RESULTS / "{analysis}/logs/manifest.log",
    # It runs at once, so that a later failure elsewhere leaves this analysis finished.
    priority: 70
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        runtime=10,
        mem_mb=500,
    params:
        step=STEP,
        plan=plan(),
        folder=subpath(output[0], parent=True),
    message:
        "Write the manifest of {wildcards.analysis}"
    shell:
        "{params.step}.seal {params.plan} {params.folder:q} 2> {log:q}"


rule index:
    input:
        [RESULTS / name / file for name, jobs in RUN.analyses.items() for file in jobs.result_files],
        recipe("index", TOP),
    output:
        [RESULTS / name for name in RUN.overviews],
    log:
        RESULTS / "logs/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        runtime=10,
        mem_mb=500,
    params:
        step=STEP,
        plan=plan(TOP),
        folder=subpath(output[0], parent=True),
    message:
        "Write the index and the summary across scenarios"
    shell:
        "{params.step}.index {params.plan} {params.folder:q} 2> {log:q}"


rule manifest:
    input:
        every_result,
        [RESULTS / name for name in RUN.overviews],
    output:
        RESULTS / "manifest.json",
    log:
        RESULTS / "logs/manifest.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        runtime=10,
        mem_mb=500,
    params:
        step=STEP,
        plan=plan(TOP),
        folder=subpath(output[0], parent=True),
    message:
        "Write the manifest"
    shell:
        "{params.step}.manifest {params.plan} {params.folder:q} 2> {log:q}"
