"""A scenario's tables by name."""

from bns.present import catalog
from bns.present.tables import paper, study
from bns.present.tables.table import Table
from bns.study.cubes import Results
from bns.study.provenance import stamp_of


def build(results: Results, name: str) -> Table:
    return getattr(paper if name.startswith("paper_") else study, name)(results)


def write(results: Results) -> None:
    for name in catalog.tables(results.scenario):
        stem = results.folder / "tables" / name
        build(results, name).save(stem, stamp_of(results.scenario), catalog.caption("tables", name))
