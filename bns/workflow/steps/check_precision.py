"""End a round of a scenario with `precision`: summarise the replications so far, and say how far to go on."""

import shutil
from dataclasses import replace
from pathlib import Path

from bns.montecarlo.rounds import Round
from bns.provenance.code_record import CodeRecord
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import OpenedFiles
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import within
from bns.results.aggregate import write_first
from bns.results.cubes import Results
from bns.results.file_names import COVARIANCE, ESTIMATES
from bns.results.largest_errors import largest_errors
from bns.results.summary import summarise
from bns.workflow import plans
from bns.workflow.planned_measures import own_measures_of


def main(plan: str, folder: str, target: str) -> None:
    batching, home, total = plans.batching_of(plan), Path(folder), int(Path(target).stem)
    scenario, records, scratch = batching.scenario, OutputRecords(home.parent), Path(plan).with_name("round")
    known = (batching.known_records(point, home, total) for point in scenario.points.values())
    inputs: list[str | Path] = [COVARIANCE, *(file for batches in known for file in batches.values())]
    inputs += CodeRecord.of_this_run(home).measure_copies

    def discard(file: Path) -> None:
        records.discard(within(home.name, str(file)))

    config_folder = Path(plans.read(plan)["measures"]["config_folder"])
    opened = OpenedFiles(config_folder, home.parent).checksums if batching.measures_code else dict
    scratch.mkdir(exist_ok=True)
    try:
        with recorded_job(home, inputs), own_measures_of(plan, home) as measures:
            shutil.copyfile(home / COVARIANCE, scratch / COVARIANCE)
            write_first(batching, home, total, scratch / ESTIMATES, discard)
            results, targeted = Results(scratch), [each for each in measures if each.name in scenario.precision]
            errors = largest_errors(results.scenario, summarise(results, own_measures=targeted))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    ended = replace(Round.judged(total, errors, scenario.most_replications), opened=opened())
    ended.save(Path(target))  # It is sealed, and needs no receipt.
