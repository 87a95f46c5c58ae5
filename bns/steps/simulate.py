"""Simulate a batch of paths."""

from contextlib import nullcontext
from pathlib import Path

from bns.steps.job import progress, run
from bns.study.batch.paths import write_paths
from bns.study.design.scenario import Point
from bns.study.record.files import replications
from bns.study.record.making import home_of_batch, making


def main(design: str, target: str, fate: str) -> None:
    point, file = Point.from_json(design), Path(target)
    keep, report = fate == "keep", progress(f"simulate {point.scenario} {file.stem}", len(replications(file)))
    # Temporary paths get no receipt: they have checksums of their own, and a hash would slow each batch.
    with making(home_of_batch(file)) if keep else nullcontext():
        write_paths(point, file, keep, report)


if __name__ == "__main__":
    run(main)
