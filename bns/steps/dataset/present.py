"""Draw a dataset's figures and write its tables."""

from bns.present.figures.dataset import draw
from bns.present.tables.dataset import write
from bns.steps.job import run
from bns.study.results.dataset_results import DatasetResults


def main(folder: str) -> None:
    results = DatasetResults(folder)
    draw(results)
    write(results)


if __name__ == "__main__":
    run(main)
