"""End a round of a scenario with `precision`: summarise the replications so far, and say how far to go on."""

import shutil
from pathlib import Path

from bns.files import before_publishing
from bns.montecarlo.rounds import Round
from bns.provenance.job_records import recorded_job
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import within
from bns.results.aggregate import write_first
from bns.results.cubes import Results
from bns.results.file_names import COVARIANCE, ESTIMATES
from bns.results.largest_errors import largest_errors
from bns.results.summary import summarise
from bns.workflow.plans import batching_of


def main(plan: str, folder: str, target: str) -> None:
    batching, home, total = batching_of(plan), Path(folder), int(Path(target).stem)
    scenario, records, scratch = batching.scenario, OutputRecords(home.parent), Path(plan).with_name("round")
    batches = [
        file for point in scenario.points.values() for file in batching.known_records(point, home, total).values()
    ]
    scratch.mkdir(exist_ok=True)
    try:
        with (
            recorded_job(home, [*batches, COVARIANCE]),
            before_publishing(None),
        ):  # A round is sealed, and needs no receipt.
            shutil.copyfile(home / COVARIANCE, scratch / COVARIANCE)
            write_first(
                batching, home, total, scratch / ESTIMATES, lambda file: records.discard(within(home.name, str(file)))
            )
            results = Results(scratch)
            errors = largest_errors(results.scenario, summarise(results))
            Round.judged(total, errors, scenario.most_replications).save(Path(target))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
