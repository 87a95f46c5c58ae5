"""List the output files of a scenario or a dataset, with the files that each is made from."""

from collections.abc import Collection, Iterable

from bns.montecarlo.scenario import Scenario
from bns.present import catalog
from bns.results import file_names as names
from bns.results.dataset import FitKind

Inputs = dict[str, list[str]]  # All paths are relative to the analysis's folder.

_STEPS = {
    **dict.fromkeys((names.ESTIMATES, names.TIMING), "aggregate"),
    names.COVARIANCE: "covariance",
    names.EXAMPLE_PATH: "example_path",
    **dict.fromkeys((names.SUMMARY, names.GENERIC_SUMMARY), "summarise"),
    **dict.fromkeys((*names.FITS, names.SAVED_FIT), "fit"),
    **dict.fromkeys(names.REPORTS, "report"),
}


def by_step(files: Iterable[str], drawing: str = "") -> dict[str, list[str]]:
    """Group an analysis's files by the step that makes them. `drawing` names a step for both figures and tables."""
    steps: dict[str, list[str]] = {"seal": [names.MANIFEST]}
    for file in files:
        steps.setdefault(_STEPS.get(file) or drawing or file.partition("/")[0], []).append(file)
    return steps


def scenario_files(scenario: Scenario, own_measures: Collection[str] = ()) -> Inputs:
    """Return the files in a scenario's folder with their inputs. A file without any comes from the config alone."""
    files: Inputs = {name: ["batches"] for name in (names.ESTIMATES, names.TIMING)}
    files |= {names.COVARIANCE: [], names.EXAMPLE_PATH: []}
    files |= {name: [names.ESTIMATES, names.COVARIANCE] for name in (names.SUMMARY, names.GENERIC_SUMMARY)}
    for spec in catalog.figures(scenario):
        files |= in_each_format("figures", spec.name, [names.EXAMPLE_PATH] if spec.kind == "path" else names.CUBES)
    for name in catalog.tables(scenario, own_measures):
        files |= in_each_format("tables", name, names.READ_BY_TABLES if name == "cost" else names.CUBES)
    return with_reports(files, names.READ_BY_TABLES)


def dataset_files(fit: FitKind) -> Inputs:
    files: Inputs = {name: [] for name in (*names.FITS, names.SAVED_FIT)}
    for name in catalog.dataset_figures(fit):
        files |= in_each_format("figures", name, names.FITS)
    for name in catalog.dataset_tables(fit):
        files |= in_each_format("tables", name, names.FITS)
    if fit.is_filtered:
        files[names.FILTERED] = list(names.FITS)
    return with_reports(files, names.FITS)


def in_each_format(group: str, name: str, inputs: Iterable[str]) -> Inputs:
    return {f"{group}/{name}.{suffix}": list(inputs) for suffix in catalog.FORMATS[group]}


def with_reports(files: Inputs, read: Iterable[str]) -> Inputs:
    return files | {name: [*read, *(file for file in files if file.endswith(".png"))] for name in names.REPORTS}
