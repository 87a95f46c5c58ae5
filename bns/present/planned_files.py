"""List the output files of a scenario or a dataset, with the files that each is made from."""

from collections.abc import Iterable

from bns.montecarlo.scenario import Scenario
from bns.present import catalog
from bns.results.dataset import FitKind
from bns.results.file_names import (
    COVARIANCE,
    CUBES,
    ESTIMATES,
    EXAMPLE_PATH,
    FILTERED,
    FITS,
    GENERIC_SUMMARY,
    MANIFEST,
    REPORTS,
    SUMMARY,
    TIMING,
)

Inputs = dict[str, list[str]]

_STEPS = {
    **dict.fromkeys((ESTIMATES, TIMING), "aggregate"),
    COVARIANCE: "covariance",
    EXAMPLE_PATH: "example_path",
    **dict.fromkeys((SUMMARY, GENERIC_SUMMARY), "summarise"),
    **dict.fromkeys(FITS, "fit"),
    **dict.fromkeys(REPORTS, "report"),
}


def files_of(group: str, name: str) -> list[str]:
    """Return the files of one figure or table, relative to its scenario's or dataset's folder."""
    return [f"{group}/{name}.{suffix}" for suffix in catalog.FORMATS[group]]


def by_step(files: Iterable[str], drawing: str = "") -> dict[str, list[str]]:
    """Group a folder's files by the step that makes them. `drawing` names one that makes both figures and tables."""
    steps: dict[str, list[str]] = {"seal": [MANIFEST]}
    for file in files:
        steps.setdefault(_STEPS.get(file) or drawing or file.partition("/")[0], []).append(file)
    return steps


def scenario_files(scenario: Scenario) -> Inputs:
    """Return the files in a scenario's folder with their inputs. A file without any comes from the config alone."""
    files: Inputs = {
        ESTIMATES: ["batches"],
        TIMING: ["batches"],
        COVARIANCE: [],
        EXAMPLE_PATH: [],
        SUMMARY: [ESTIMATES, COVARIANCE],
        GENERIC_SUMMARY: [ESTIMATES, COVARIANCE],
    }
    for spec in catalog.figures(scenario):
        drawn = [EXAMPLE_PATH] if spec.kind == "path" else list(CUBES)
        files |= dict.fromkeys(files_of("figures", spec.name), drawn)
    for name in catalog.tables(scenario):
        tabulated = [*CUBES, TIMING] if name == "cost" else list(CUBES)
        files |= dict.fromkeys(files_of("tables", name), tabulated)
    return _with_reports(files, [*CUBES, TIMING])


def dataset_files(fit: FitKind) -> Inputs:
    groups = {"figures": catalog.dataset_figures(fit), "tables": catalog.dataset_tables(fit)}
    shown = {file: list(FITS) for group, names in groups.items() for name in names for file in files_of(group, name)}
    if "filtered" in groups["figures"]:
        shown[FILTERED] = list(FITS)
    return _with_reports({name: [] for name in FITS} | shown, list(FITS))


def _with_reports(files: Inputs, read: list[str]) -> Inputs:
    return files | {name: [*read, *(file for file in files if file.endswith(".png"))] for name in REPORTS}
