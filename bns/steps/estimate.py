"""Estimate each replication of a batch. Without a file of paths, each path is simulated in memory."""

import json
from pathlib import Path

from bns.steps.job import progress, run
from bns.study.batch.job import estimate_batch
from bns.study.batch.paths import read_paths, stream_paths
from bns.study.design.choice import EstimatorChoice
from bns.study.design.hypotheses import Inference
from bns.study.design.scenario import Point
from bns.study.record.files import replications
from bns.study.record.making import home_of_batch, making


def main(design: str, estimators: str, inference: str, plugin_folder: str, target: str, source: str = "") -> None:
    point, record = Point.from_json(design), Path(target)
    choices = [EstimatorChoice(**choice) for choice in json.loads(estimators)]
    home, numbers = home_of_batch(record), replications(record)
    report = progress(f"estimate {point.scenario} {numbers[0]}-{numbers[-1]}", len(numbers))
    paths = read_paths(point, Path(source)) if source else stream_paths(point, numbers)
    kept = [Path(source).relative_to(home)] if source and home_of_batch(Path(source)) == home else []
    with making(home, kept):
        estimate_batch(
            point, choices, paths, record, Path(plugin_folder), report, inference=Inference.from_json(inference)
        )


if __name__ == "__main__":
    run(main)
