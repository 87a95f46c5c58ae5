# A dataset's recipes cover the checksums of its files, so that changed data rerun the fit and a mere touch does not.

for jobs in RUN.datasets.values():

    rule:
        name:
            f"fit_{jobs.name}"
        input:
            RUN.recipe("fit", jobs.name),
        output:
            jobs.files(*layout.FITS),
        log:
            jobs.files("logs/fit.log"),
        localrule: jobs.is_small
        resources:
            **RUN.cube_needs(jobs.name),
        params:
            step=RUN.step,
            plan=RUN.plan(jobs.name),
            config_folder=os.path.relpath(jobs.config.parent.resolve()),
            folder=str(jobs.folder),
        message:
            f"Fit {jobs.name}"
        shell:
            "{params.step}.dataset.fit {params.plan} {params.config_folder:q} {params.folder:q} 2> {log:q}"

    rule:
        name:
            f"present_{jobs.name}"
        input:
            jobs.files(*layout.FITS),
            RUN.recipe("present", jobs.name),
        output:
            [captioned(jobs, "figures", name, name) for name in catalog.dataset_figures(jobs.kind)],
            [captioned(jobs, "tables", name, name) for name in catalog.dataset_tables(jobs.kind)],
            jobs.files(layout.FILTERED) if jobs.kind.is_filtered else [],
        log:
            jobs.files("logs/present.log"),
        localrule: jobs.is_small
        resources:
            **RUN.cube_needs(jobs.name),
        params:
            step=RUN.step,
            folder=str(jobs.folder),
            style=RUN.style(jobs.name),
        message:
            f"Draw the figures and write the tables of {jobs.name}"
        shell:
            "{params.step}.dataset.present {params.folder:q} {params.style} 2> {log:q}"
