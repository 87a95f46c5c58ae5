# Functions that the rules of all kinds share. Without a `name`, they serve the analysis in a job's first wildcard.


def one_of(names):
    """Return a wildcard constraint that matches these names, and nothing if there are none."""
    return "|".join(map(re.escape, names)) or "(?!)"


def analysis_of(wildcards, name=None):
    return RUN.analyses[name or wildcards[0]]


def recipe(step, name=None):
    """Return an input that is newer than the step's outputs whenever its config or code has changed."""
    return lambda wildcards: RUN.recipes.file(wildcards[0] if name is None else name, step)


def plan(name=None):
    """Return a param with the file from which a job reads its part of the config. The recipe tracks its changes."""
    return lambda wildcards: untracked(plans.location(RESULTS, wildcards[0] if name is None else name))


def folder_of_fit(name):
    """Return a param with a dataset's folder. Snakemake tracks it, so `subpath` here would repeat stored fits."""
    return lambda wildcards: str(RUN.analyses[name].folder)


def requests(name=None):
    """Return the minutes and megabytes that a step other than a batch requests on a cluster."""
    return {
        "runtime": lambda wildcards, attempt: analysis_of(wildcards, name).resources(attempt)["runtime"],
        "mem_mb": lambda wildcards, attempt: analysis_of(wildcards, name).resources(attempt)["mem_mb"],
    }


def captioned(stem, caption):
    """Return the files of one figure or table in all its formats, marked for `snakemake --report`."""
    group, formats = stem.parent.name, catalog.FORMATS[stem.parent.name]
    about = {"caption": catalog.caption_file(group, caption), "category": stem.parent.parent.name, "subcategory": group}
    return [report(f"{stem}.{each}", labels={"name": stem.name, "as": each}, **about) for each in formats]


def every_result(wildcards):
    return [file for each in RUN.analyses.values() for file in (*each.targets, *each.files("manifest.json"))]


def every_batch(wildcards):
    return [file for each in RUN.analyses.values() for file in each.batches(RUN.workers)]
