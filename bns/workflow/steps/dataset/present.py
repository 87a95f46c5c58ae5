"""Draw a dataset's figures and write its tables."""

from pathlib import Path

from bns.present import layout
from bns.present.figures.dataset import draw
from bns.present.tables.dataset import write
from bns.study.batch import plans
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.dataset_results import DatasetResults


def main(plan: str, folder: str) -> None:
    with making(Path(folder), layout.FITS, step="present"):
        results, style = DatasetResults(folder), Style(**plans.read(plan)["style"])
        draw(results, style)
        write(results, style.page_width)
