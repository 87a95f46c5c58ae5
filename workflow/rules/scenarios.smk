# A scenario is simulated and estimated in batches, which are then gathered, summarised, drawn and tabulated.
#
# The wildcard `key` is a digest of the design and code that a batch depends on, and `span` is its first and last
# replication. A batch's output is a small record. Its values lie beside that record until they move into the cube.
#
# Snakemake reruns a finished batch if its rule's `shell` text, inputs or tracked params change, and users would lose
# their stored work. So leave those as they are, and give the step any new argument in `estimation_arguments`.

SCENARIOS = RUN.of_kind("scenarios")


include: "scenario_functions.smk"


wildcard_constraints:
    scenario=one_of(SCENARIOS),
    key="[0-9a-f]{12}",
    span=r"\d+-\d+",


# On a cluster, the group makes one submission of a batch's two jobs.
rule simulate:
    output:
        temp(RESULTS / ".work/paths/{scenario}/{key}/{span}.nc"),
    log:
        RESULTS / "{scenario}/logs/simulate/{key}/{span}.log",
    group:
        "batch"
    conda:
        ENVIRONMENT
    resources:
        **batch_resources("simulate"),
    params:
        step=STEP,
        design=point_as_json,
    message:
        "Simulate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.simulate {params.design:q} {output:q} discard 2> {log:q}"


rule simulate_and_keep:
    output:
        RESULTS / "{scenario}/paths/{key}/{span}.nc",
    log:
        RESULTS / "{scenario}/logs/simulate/{key}/{span}.log",
    group:
        "batch"
    conda:
        ENVIRONMENT
    resources:
        **batch_resources("simulate_and_keep"),
    params:
        step=STEP,
        design=point_as_json,
    message:
        "Simulate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.simulate {params.design:q} {output:q} keep 2> {log:q}"


rule estimate:
    input:
        # Kept paths that a copy has dated later than their batch are still the same paths.
        ancient(simulated_paths),
    output:
        RESULTS / "{scenario}/batches/{key}/{span}.{route}.json",
    log:
        RESULTS / "{scenario}/logs/estimate/{key}/{span}.{route}.log",
    wildcard_constraints:
        route="filed|kept",
    # It goes ahead of any new simulation, so that paths never pile up on the disk.
    priority: 10
    group:
        "batch"
    conda:
        ENVIRONMENT
    resources:
        **batch_resources("estimate"),
    params:
        step=STEP,
        arguments=estimation_arguments,
    message:
        "Estimate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.estimate {params.arguments} {output:q} {input:q} 2> {log:q}"


rule stream:
    output:
        RESULTS / "{scenario}/batches/{key}/{span}.streamed.json",
    log:
        RESULTS / "{scenario}/logs/stream/{key}/{span}.log",
    # The long jobs come first, and the short ones fill the gaps.
    priority: 4
    conda:
        ENVIRONMENT
    resources:
        **batch_resources("stream"),
    params:
        step=STEP,
        arguments=estimation_arguments,
    message:
        "Simulate and estimate {wildcards.scenario}, replications {wildcards.span}"
    shell:
        "{params.step}.estimate {params.arguments} {output:q} 2> {log:q}"


rule aggregate:
    input:
        batches=batches_to_aggregate,
        recipe=recipe("aggregate"),
    output:
        RESULTS / "{scenario}/estimates.nc",
        RESULTS / "{scenario}/timing.json",
    log:
        RESULTS / "{scenario}/logs/aggregate.log",
    priority: 5
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
        folder=subpath(output[0], parent=True),
        temporary=str(RESULTS / ".work/paths/{scenario}"),
    message:
        "Aggregate {wildcards.scenario}"
    shell:
        "{params.step}.aggregate {params.plan} {params.folder:q} {params.temporary:q} 2> {log:q}"


rule covariance:
    input:
        recipe("covariance"),
    output:
        RESULTS / "{scenario}/covariance.nc",
    log:
        RESULTS / "{scenario}/logs/covariance.log",
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
    message:
        "Compute the analytic covariance of {wildcards.scenario}"
    shell:
        "{params.step}.covariance {params.plan} {output:q} 2> {log:q}"


rule example_path:
    input:
        recipe("example_path"),
    output:
        RESULTS / "{scenario}/example_path.nc",
    log:
        RESULTS / "{scenario}/logs/example_path.log",
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
    message:
        "Rebuild the example path of {wildcards.scenario}"
    shell:
        "{params.step}.example_path {params.plan} {output:q} 2> {log:q}"


rule summarise:
    input:
        RESULTS / "{scenario}/estimates.nc",
        RESULTS / "{scenario}/covariance.nc",
        recipe("summarise"),
    output:
        RESULTS / "{scenario}/summary.nc",
        RESULTS / "{scenario}/summary_generic.nc",
    log:
        RESULTS / "{scenario}/logs/summarise.log",
    priority: 5
    localrule: RUN.is_small
    conda:
        ENVIRONMENT
    threads: lambda wildcards: SCENARIOS[wildcards.scenario].summary_threads
    resources:
        **requests(),
    params:
        step=STEP,
        plan=plan(),
        folder=subpath(output[0], parent=True),
    message:
        "Summarise {wildcards.scenario}"
    shell:
        "{params.step}.summarise {params.plan} {params.folder:q} {threads} 2> {log:q}"


# Which figures and tables there are depends on the design, so each scenario gets rules of its own.
for name, jobs in SCENARIOS.items():
    for number, specs in enumerate(jobs.figure_groups):

        rule:
            name:
                f"figures_{number}_{name}"
            input:
                RESULTS / name / "estimates.nc",
                RESULTS / name / "covariance.nc",
                RESULTS / name / "summary.nc",
                RESULTS / name / "summary_generic.nc",
                RESULTS / name / "example_path.nc",
                recipe("figures", name),
            output:
                [captioned(RESULTS / name / "figures" / spec.name, caption=spec.caption) for spec in specs],
            log:
                RESULTS / name / f"logs/figures-{number}.log",
            priority: 3
            localrule: jobs.is_small
            conda:
                ENVIRONMENT
            resources:
                **requests(name),
            params:
                step=STEP,
                plan=plan(name),
                folder=subpath(output[0], ancestor=2),
                names=[spec.name for spec in specs],
            message:
                f"Draw figures of {name}"
            shell:
                "{params.step}.figures {params.plan} {params.folder:q} {params.names:q} 2> {log:q}"

    rule:
        name:
            f"tables_{name}"
        input:
            RESULTS / name / "estimates.nc",
            RESULTS / name / "covariance.nc",
            RESULTS / name / "summary.nc",
            RESULTS / name / "summary_generic.nc",
            RESULTS / name / "timing.json",
            recipe("tables", name),
        output:
            [captioned(RESULTS / name / "tables" / each, caption=each) for each in jobs.tables],
        log:
            RESULTS / name / "logs/tables.log",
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
            f"Write the tables of {name}"
        shell:
            "{params.step}.tables {params.plan} {params.folder:q} 2> {log:q}"
