"""Gather a scenario's batches into its cube of estimates."""

import json
from pathlib import Path

from bns.steps.job import run
from bns.steps.plan import batching_of
from bns.study.record.files import write_text
from bns.study.results.aggregate import aggregate, remove_outdated


def main(plan: str, folder: str, temporary_paths: str) -> None:
    batching = batching_of(plan)
    seconds = aggregate(batching, Path(folder))
    write_text(Path(folder, "timing.json"), json.dumps({**batching.scenario.stamp, "seconds": seconds.tolist()}))
    remove_outdated(batching, Path(folder), Path(temporary_paths))


if __name__ == "__main__":
    run(main)
