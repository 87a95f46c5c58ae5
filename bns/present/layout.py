"""The files of a results folder, each with the files that it is made from."""

from bns.present import catalog
from bns.study.scenario import Scenario

Inputs = dict[str, list[str]]
STUDY_FILES = ("summary.nc", "summary.csv", "index.html", "manifest.json")
REPORTS = ("report.ipynb", "report.html")
CUBES = ("estimates.nc", "covariance.nc", "summary.nc", "summary_generic.nc")


def figure_files(names: list[str] | tuple[str, ...]) -> list[str]:
    return [f"figures/{name}.{suffix}" for name in names for suffix in catalog.FIGURE_FORMATS]


def table_files(names: list[str] | tuple[str, ...]) -> list[str]:
    return [f"tables/{name}.{suffix}" for name in names for suffix in catalog.TABLE_FORMATS]


def scenario_files(scenario: Scenario) -> Inputs:
    """Relative to the scenario's folder. A file without inputs comes from the config alone."""
    files: Inputs = {"estimates.nc": ["batches"], "timing.json": ["batches"], "covariance.nc": [], "example_path.nc": []}
    files |= {name: list(CUBES[:2]) for name in CUBES[2:]}
    for spec in catalog.figures(scenario):
        files |= dict.fromkeys(figure_files([spec.name]), ["example_path.nc"] if spec.kind == "path" else [*CUBES[:3]])
    for name in catalog.tables(scenario):
        files |= dict.fromkeys(table_files([name]), [*CUBES, *["timing.json"] * (name == "cost")])
    return _with_reports(files, [*CUBES, "timing.json"])


def _with_reports(files: Inputs, read: list[str]) -> Inputs:
    return files | {name: [*read, *(file for file in files if file.endswith(".png"))] for name in REPORTS}
