"""Simulate a batch of paths."""

from pathlib import Path

from bns.steps.job import progress, run
from bns.study.batch.paths import write_paths
from bns.study.design.scenario import Point
from bns.study.record.files import replications


def main(design: str, target: str, fate: str) -> None:
    point, file = Point.from_json(design), Path(target)
    write_paths(
        point, file, fate == "keep", progress(f"simulate {point.scenario} {file.stem}", len(replications(file)))
    )


if __name__ == "__main__":
    run(main)
