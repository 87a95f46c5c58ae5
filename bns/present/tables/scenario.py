"""A scenario's tables by name."""

from bns.present import catalog
from bns.present.tables import designs, likelihood, paper, study
from bns.present.tables.findings import findings
from bns.present.tables.table import Table
from bns.study.results.cubes import Results


def build(results: Results, name: str) -> Table:
    if name == "findings":
        return findings(results)
    if name in ("cases", "tests"):
        return getattr(designs, name)(results)
    if name in ("bound", "measure"):
        return getattr(likelihood, name)(results)
    return getattr(paper if name.startswith("paper_") else study, name)(results)


def write(results: Results, page_width: float | None = None) -> None:
    scenario = results.scenario
    for name in catalog.tables(scenario):
        caption = catalog.caption("tables", name, scenario.level)
        build(results, name).save(results.folder / "tables" / name, scenario.stamp, caption, page_width)
