# A dataset is fitted, and then drawn and tabulated. Its outputs depend on the method, so each gets rules of its own.
# The data files are no inputs. The recipes cover their checksums, so changed data rerun the fit and a touch does not.

for name, jobs in RUN.of_kind("datasets").items():
    figures, tables = catalog.dataset_figures(jobs.fit_kind), catalog.dataset_tables(jobs.fit_kind)

    rule:
        name:
            f"fit_{name}"
        input:
            recipe("fit", name),
        output:
            RESULTS / name / "fit.nc",
            RESULTS / name / "fit.json",
            RESULTS / name / "saved_fit.json",
        log:
            RESULTS / name / "logs/fit.log",
        localrule: jobs.is_small
        conda:
            ENVIRONMENT
        resources:
            **requests(name),
        params:
            step=STEP,
            plan=plan(name),
            config_folder=os.path.relpath(jobs.data_folder),
            folder=folder_of_fit(name),
        message:
            f"Fit {name}"
        shell:
            "{params.step}.dataset.fit {params.plan} {params.config_folder:q} {params.folder:q} 2> {log:q}"

    rule:
        name:
            f"present_{name}"
        input:
            RESULTS / name / "fit.nc",
            RESULTS / name / "fit.json",
            recipe("present", name),
        output:
            [captioned(RESULTS / name / "figures" / each, caption=each) for each in figures],
            [captioned(RESULTS / name / "tables" / each, caption=each) for each in tables],
            RESULTS / name / "tables/filtered.csv" if jobs.fit_kind.is_filtered else [],
        log:
            RESULTS / name / "logs/present.log",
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
            f"Draw the figures and write the tables of {name}"
        shell:
            "{params.step}.dataset.present {params.plan} {params.folder:q} 2> {log:q}"
