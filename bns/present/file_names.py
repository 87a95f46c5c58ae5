"""The names of the files in a results folder, and the files that each is made from."""

from collections.abc import Iterable

from bns.present import catalog
from bns.study.design.dataset import FitKind
from bns.study.design.scenario import Scenario

Inputs = dict[str, list[str]]

# At the top of a results folder.
OVERVIEWS = ("summary.nc", "summary.csv", "index.html")
MANIFEST = "manifest.json"  # Each scenario and dataset has one too.

# In a scenario's folder.
ESTIMATES = "estimates.nc"
COVARIANCE = "covariance.nc"
SUMMARY = "summary.nc"
GENERIC_SUMMARY = "summary_generic.nc"
EXAMPLE_PATH = "example_path.nc"
TIMING = "timing.json"
OWN = "own"  # the folder of what a user's notebook adds
CUBES = (ESTIMATES, COVARIANCE, SUMMARY, GENERIC_SUMMARY)
READ_BY_FIGURES = (*CUBES, EXAMPLE_PATH)
READ_BY_TABLES = (*CUBES, TIMING)

# In a dataset's folder. A scenario's has the reports too.
FITS = ("fit.nc", "fit.json")
FILTERED = "tables/filtered.csv"  # It is too long for a page, so it has no LaTeX.
REPORTS = ("report.ipynb", "report.html")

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
