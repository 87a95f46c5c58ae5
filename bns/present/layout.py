"""The files of a results folder, each with the files that it is made from."""

from bns.present import catalog
from bns.study.design.dataset import Dataset
from bns.study.design.scenario import Scenario

Inputs = dict[str, list[str]]
STUDY_FILES = ("summary.nc", "summary.csv", "index.html", "manifest.json")
REPORTS = ("report.ipynb", "report.html")
FITS = ("fit.nc", "fit.json")
CUBES = ("estimates.nc", "covariance.nc", "summary.nc", "summary_generic.nc")


def files_of(group: str, name: str) -> list[str]:
    """Of a figure or a table."""
    return [f"{group}/{name}.{suffix}" for suffix in catalog.FORMATS[group]]


def scenario_files(scenario: Scenario) -> Inputs:
    """Relative to the scenario's folder. A file without inputs comes from the config alone."""
    files: Inputs = {
        "estimates.nc": ["batches"],
        "timing.json": ["batches"],
        "covariance.nc": [],
        "example_path.nc": [],
    }
    files |= {name: list(CUBES[:2]) for name in CUBES[2:]}
    for spec in catalog.figures(scenario):
        files |= dict.fromkeys(
            files_of("figures", spec.name), ["example_path.nc"] if spec.kind == "path" else [*CUBES[:3]]
        )
    for name in catalog.tables(scenario):
        files |= {file: [*CUBES, *["timing.json"] * (name == "cost")] for file in files_of("tables", name)}
    return _with_reports(files, [*CUBES, "timing.json"])


def dataset_files(dataset: Dataset) -> Inputs:
    groups = {"figures": catalog.dataset_figures(dataset), "tables": catalog.DATASET_TABLES}
    shown = {file: list(FITS) for group, names in groups.items() for name in names for file in files_of(group, name)}
    return _with_reports({name: [] for name in FITS} | shown, list(FITS))


def _with_reports(files: Inputs, read: list[str]) -> Inputs:
    return files | {name: [*read, *(file for file in files if file.endswith(".png"))] for name in REPORTS}
