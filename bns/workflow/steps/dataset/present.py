"""Draw a dataset's figures and write its tables."""

from pathlib import Path

from bns.present.figures.dataset import draw
from bns.present.style import Style
from bns.present.tables.dataset import write
from bns.provenance.job_records import recorded_job
from bns.results import file_names
from bns.results.dataset_results import DatasetResults
from bns.workflow import plans


def main(plan: str, folder: str) -> None:
    with recorded_job(Path(folder), file_names.FITS, step="present"):
        results, style = DatasetResults(folder), Style(**plans.read(plan)["style"])
        draw(results, style)
        write(results, style.page_width)
