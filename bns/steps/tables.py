"""Write a scenario's tables."""

from pathlib import Path

from bns.present import layout
from bns.present.tables.scenario import write
from bns.steps.job import run
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.cubes import Results


def main(folder: str, style: str) -> None:
    with making(Path(folder), layout.READ_BY_TABLES, step="tables"):
        write(Results(folder), Style.from_json(style).page_width)


if __name__ == "__main__":
    run(main)
