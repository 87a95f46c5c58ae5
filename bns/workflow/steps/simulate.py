"""Simulate a batch of paths."""

from pathlib import Path

from bns.files import before_publishing
from bns.montecarlo.paths import write_paths
from bns.montecarlo.point import Point
from bns.provenance.code_record import CodeRecord
from bns.provenance.job_records import folder_of_batch, recorded_job
from bns.workflow.own_code import own_code


def main(design: str, target: str, keep_or_discard: str) -> None:
    point, file = Point.from_json(design), Path(target)
    keep = keep_or_discard == "keep"
    home = folder_of_batch(file) if keep else file.parents[4] / point.scenario  # Those are in .work/paths/NAME/KEY.
    code = CodeRecord.of_this_run(home)
    check = code.guard()
    with own_code(home, is_needed=not point.has_model) as (config_folder, opened):
        if keep:
            with recorded_job(home) as job:
                job.check = check
                write_paths(point, file, config_folder, opened, kept_for=code.config_hash)
        else:  # Temporary paths get no receipt: they have checksums of their own, and a hash would slow each batch.
            with before_publishing(lambda *_: check()):
                write_paths(point, file, config_folder, opened)
