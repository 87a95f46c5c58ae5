# A key is a digest of the design and code that a batch depends on, and a span its first and last replication.
# On a cluster the group makes one submission of a batch's two jobs.


rule simulate:
    output:
        temp(RUN.path(".work/paths/{scenario}/{key}/{span}.nc")),
    log:
        RUN.path("{scenario}/logs/simulate/{key}/{span}.log"),
    group:
        "batch"
    resources:
        **RUN.batch_needs("simulate"),
    params:
        design=RUN.design,
        fate="discard",
    message:
        "Simulate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{RUN.step}.simulate {params.design:q} {output:q} {params.fate} 2> {log:q}"


use rule simulate as simulate_and_keep with:
    output:
        RUN.path("{scenario}/paths/{key}/{span}.nc"),
    params:
        design=RUN.design,
        fate="keep",


rule estimate:
    input:
        RUN.paths_of,
    output:
        RUN.path("{scenario}/batches/{key}/{span}.nc"),
    log:
        RUN.path("{scenario}/logs/estimate/{key}/{span}.log"),
    # Ahead of any new simulation, so that paths never pile up on the disk.
    priority: 10
    group:
        "batch"
    resources:
        **RUN.batch_needs("estimate"),
    params:
        design=RUN.design,
        estimators=RUN.each(lambda jobs: jobs.estimators),
        plugins=RUN.each(lambda jobs: jobs.plugin_folder),
    message:
        "Estimate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{RUN.step}.estimate {params:q} {input:q} {output:q} 2> {log:q}"
