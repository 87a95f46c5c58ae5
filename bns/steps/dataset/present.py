"""Draw a dataset's figures and write its tables."""

from pathlib import Path

from bns.present import layout
from bns.present.figures.dataset import draw
from bns.present.tables.dataset import write
from bns.steps.job import run
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.dataset_results import DatasetResults


def main(folder: str, style: str) -> None:
    with making(Path(folder), layout.FITS, step="present"):
        results, look = DatasetResults(folder), Style.from_json(style)
        draw(results, look)
        write(results, look.page_width)


if __name__ == "__main__":
    run(main)
