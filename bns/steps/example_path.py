"""Simulate the stretch of path that a scenario's first figure shows."""

from pathlib import Path

from bns.steps.job import run
from bns.steps.plan import batching_of
from bns.study.batch.paths import write_example


def main(plan: str, target: str) -> None:
    write_example(batching_of(plan).scenario, Path(target))


if __name__ == "__main__":
    run(main)
