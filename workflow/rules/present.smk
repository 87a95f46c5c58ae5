# A scenario's figures and tables depend on its design, so each scenario gets rules of its own.


def captioned(jobs, group, kind, name):
    about = {"caption": catalog.caption_file(group, kind), "category": jobs.name, "subcategory": group}
    files = jobs.files(*layout.files_of(group, name))
    return [report(file, labels={"name": name, "as": Path(file).suffix.removeprefix(".")}, **about) for file in files]


for jobs in RUN.scenarios.values():
    for number, specs in enumerate(jobs.figure_groups):

        rule:
            name:
                f"figures_{number}_{jobs.name}"
            input:
                jobs.files(*layout.READ_BY_FIGURES),
                RUN.recipe("figures", jobs.name),
            output:
                [captioned(jobs, "figures", spec.kind, spec.name) for spec in specs],
            log:
                jobs.files(f"logs/figures-{number}.log"),
            priority: 3
            localrule: jobs.is_small
            resources:
                **RUN.cube_needs(jobs.name),
            params:
                step=RUN.step,
                folder=str(jobs.folder),
                style=RUN.style(jobs.name),
                names=[spec.name for spec in specs],
            message:
                f"Draw figures of {jobs.name}"
            shell:
                "{params.step}.figures {params.folder:q} {params.style} {params.names:q} 2> {log:q}"

    rule:
        name:
            f"tables_{jobs.name}"
        input:
            jobs.files(*layout.READ_BY_TABLES),
            RUN.recipe("tables", jobs.name),
        output:
            [captioned(jobs, "tables", name, name) for name in catalog.tables(jobs.scenario)],
        log:
            jobs.files("logs/tables.log"),
        localrule: jobs.is_small
        resources:
            **RUN.cube_needs(jobs.name),
        params:
            step=RUN.step,
            folder=str(jobs.folder),
            style=RUN.style(jobs.name),
        message:
            f"Write the tables of {jobs.name}"
        shell:
            "{params.step}.tables {params.folder:q} {params.style} 2> {log:q}"


rule report:
    input:
        shown=RUN.each(lambda jobs: jobs.read_by_report),
        recipe=RUN.recipe("report"),
    output:
        [RUN.path("{scenario}/" + name) for name in layout.REPORTS],
    log:
        RUN.path("{scenario}/logs/report.log"),
    priority: 2
    localrule: RUN.is_small
    resources:
        **RUN.cube_needs(),
    params:
        step=RUN.step,
        notebook=RUN.untracked(lambda jobs: jobs.looks.notebook),
        plan=RUN.plan(),
        folder=RUN.path("{scenario}"),
        stamp=RUN.each(lambda jobs: [jobs.origin["config_hash"], jobs.origin["seed"]]),
    message:
        "Run the report of {wildcards.scenario}"
    shell:
        "{params.step}.report {params.notebook} {params.plan} {params.folder:q} {params.stamp:q} {input.shown:q} 2> {log:q}"
