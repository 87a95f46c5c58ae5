# A scenario with `precision` runs in rounds. This checkpoint ends one, and says how many replications the next is to
# have. The rule `aggregate` asks for it while a round is pending, so a finished scenario has no checkpoint in its graph.


checkpoint check_precision:
    input:
        batches=lambda wildcards: analysis_of(wildcards).batches_of_round(int(wildcards.total), RUN.workers),
        covariance=RESULTS / "{scenario}/covariance.nc",
    output:
        RESULTS / "{scenario}/batches/rounds/{key}/{total}.json",
    log:
        RESULTS / "{scenario}/logs/check_precision/{key}/{total}.log",
    wildcard_constraints:
        total=r"\d+",
    priority: 5
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
        folder=subpath(input.covariance, parent=True),
    message:
        "Check the precision of {wildcards.scenario} after {wildcards.total} replications"
    shell:
        "{params.step}.check_precision {params.plan} {params.folder:q} {output:q} 2> {log:q}"
