"""Draw some of a scenario's figures."""

from pathlib import Path

from bns.present import catalog
from bns.present.figures.scenario import draw
from bns.present.style import Style
from bns.provenance.job_records import recorded_job
from bns.results import file_names
from bns.results.cubes import Results
from bns.workflow import plans


def main(plan: str, folder: str, *names: str) -> None:
    with recorded_job(Path(folder), file_names.READ_BY_FIGURES, step="figures"):
        results = Results(folder)
        specs = [spec for spec in catalog.figures(results.scenario) if spec.name in names]
        draw(results, specs, Style(**plans.read(plan)["style"]))
