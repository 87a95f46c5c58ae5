"""Simulate a batch of paths."""

from pathlib import Path

from bns.study.batch.paths import write_paths
from bns.study.design.scenario import Point
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import witnessed
from bns.study.record.making import home_of_batch, making


def main(design: str, target: str, keep_or_discard: str) -> None:
    point, file = Point.from_json(design), Path(target)
    keep = keep_or_discard == "keep"
    home = home_of_batch(file) if keep else file.parents[4] / point.scenario  # Those are in .work/paths/NAME/KEY.
    code = CodeRecord.of_this_run(home)
    check = code.guard()
    if keep:
        with making(home) as job:
            job.check = check
            write_paths(point, file, lambda done: None, kept_for=code.config_hash)
    else:  # Temporary paths get no receipt: they have checksums of their own, and a hash would slow each batch.
        with witnessed(lambda *_: check()):
            write_paths(point, file, lambda done: None)
