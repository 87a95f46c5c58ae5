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


def runtime(name=None):
    return lambda wildcards, attempt: analysis_of(wildcards, name).resources(attempt)["runtime"]


def memory(name=None):
    return lambda wildcards, attempt: analysis_of(wildcards, name).resources(attempt)["mem_mb"]


def captioned(files, caption):
    """Mark the files of one figure or table for `snakemake --report`."""
    folder = Path(files[0]).parent
    about = {"caption": catalog.caption_file(folder.name, caption), "category": folder.parent.name}
    labels = ({"name": Path(file).stem, "as": Path(file).suffix.removeprefix(".")} for file in files)
    return [report(str(file), subcategory=folder.name, labels=label, **about) for file, label in zip(files, labels)]


def figure(stem, caption):
    return captioned([f"{stem}.{suffix}" for suffix in catalog.FORMATS["figures"]], caption)


def table(stem, caption):
    return captioned([f"{stem}.{suffix}" for suffix in catalog.FORMATS["tables"]], caption)


def every_result(wildcards):
    return [file for each in RUN.analyses.values() for file in (*each.targets, *each.files("manifest.json"))]


def every_batch(wildcards):
    return [file for each in RUN.analyses.values() for file in each.batches(RUN.workers)]
