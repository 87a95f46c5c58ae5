"""Write a scenario's tables."""

from pathlib import Path

from bns.present.style import Style
from bns.present.tables.scenario import write
from bns.provenance.job_records import recorded_job
from bns.results import file_names
from bns.results.cubes import Results
from bns.workflow import plans


def main(plan: str, folder: str) -> None:
    with recorded_job(Path(folder), file_names.READ_BY_TABLES, step="tables"):
        write(Results(folder), Style(**plans.read(plan)["style"]).page_width)
