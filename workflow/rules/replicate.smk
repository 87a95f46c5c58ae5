# A key is a digest of the design and code that a batch depends on, and a span its first and last replication.
# A batch's output is its record. Its values lie beside that until they move to the cube.
# On a cluster the group makes one submission of a batch's two jobs.
# Snakemake reruns a finished batch if its rule's `shell` or tracked `params` change, so add arguments in `RUN.estimation`.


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
        step=RUN.step,
        design=RUN.design,
    message:
        "Simulate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.simulate {params.design:q} {output:q} discard 2> {log:q}"


rule simulate_and_keep:
    output:
        RUN.path("{scenario}/paths/{key}/{span}.nc"),
    log:
        RUN.path("{scenario}/logs/simulate/{key}/{span}.log"),
    group:
        "batch"
    resources:
        **RUN.batch_needs("simulate"),
    params:
        step=RUN.step,
        design=RUN.design,
    message:
        "Simulate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.simulate {params.design:q} {output:q} keep 2> {log:q}"


rule estimate:
    input:
        # Kept paths that a copy has dated later than their batch are still the same paths.
        ancient(RUN.paths_of),
    output:
        RUN.path("{scenario}/batches/{key}/{span}.{route}.json"),
    log:
        RUN.path("{scenario}/logs/estimate/{key}/{span}.{route}.log"),
    wildcard_constraints:
        route="filed|kept",
    # Ahead of any new simulation, so that paths never pile up on the disk.
    priority: 10
    group:
        "batch"
    resources:
        **RUN.batch_needs("estimate"),
    params:
        step=RUN.step,
        arguments=RUN.estimation,
    message:
        "Estimate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.estimate {params.arguments} {output:q} {input:q} 2> {log:q}"


rule stream:
    output:
        RUN.path("{scenario}/batches/{key}/{span}.streamed.json"),
    log:
        RUN.path("{scenario}/logs/stream/{key}/{span}.log"),
    # The long jobs come first, and the short ones fill the gaps.
    priority: 4
    resources:
        **RUN.batch_needs("simulate", "estimate"),
    params:
        step=RUN.step,
        arguments=RUN.estimation,
    message:
        "Simulate and estimate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.estimate {params.arguments} {output:q} 2> {log:q}"
