"""Write a scenario's tables."""

from pathlib import Path

from bns.present import layout
from bns.present.tables.scenario import write
from bns.study.batch import plans
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.cubes import Results


def main(plan: str, folder: str) -> None:
    with making(Path(folder), layout.READ_BY_TABLES, step="tables"):
        write(Results(folder), Style(**plans.read(plan)["style"]).page_width)
