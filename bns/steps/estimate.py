"""Estimate each replication of a batch."""

import json
from pathlib import Path

from bns.steps.job import progress, run
from bns.study.batch.paths import read_paths
from bns.study.batch.replicate import estimate_paths
from bns.study.design.scenario import EstimatorChoice, Point
from bns.study.record.files import replications
from bns.study.record.making import home_of_batch, making


def main(design: str, estimators: str, plugin_folder: str, source: str, target: str) -> None:
    point, file = Point.from_json(design), Path(target)
    choices = [EstimatorChoice(**choice) for choice in json.loads(estimators)]
    numbers = replications(file)
    report = progress(f"estimate {point.scenario} {file.stem}", len(numbers))
    home, paths = home_of_batch(file), Path(source)
    kept = [paths.relative_to(home)] if home_of_batch(paths) == home else []
    with making(home, kept):
        estimate_paths(point, choices, read_paths(point, paths), numbers, Path(plugin_folder), report).save(file)


if __name__ == "__main__":
    run(main)
