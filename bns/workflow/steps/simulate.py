"""Simulate a batch of paths."""

from pathlib import Path

from bns.files import before_publishing
from bns.montecarlo.paths import write_paths
from bns.montecarlo.scenario import Point
from bns.provenance.code_record import CodeRecord
from bns.provenance.job_records import folder_of_batch, recorded_job


def main(design: str, target: str, keep_or_discard: str) -> None:
    point, file = Point.from_json(design), Path(target)
    keep = keep_or_discard == "keep"
    home = folder_of_batch(file) if keep else file.parents[4] / point.scenario  # Those are in .work/paths/NAME/KEY.
    code = CodeRecord.of_this_run(home)
    check = code.guard()
    if keep:
        with recorded_job(home) as job:
            job.check = check
            write_paths(point, file, kept_for=code.config_hash)
    else:  # Temporary paths get no receipt: they have checksums of their own, and a hash would slow each batch.
        with before_publishing(lambda *_: check()):
            write_paths(point, file)
