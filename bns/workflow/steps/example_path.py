"""Simulate the stretch of path that a scenario's first figure shows."""

from pathlib import Path

from bns.study.batch.paths import write_example
from bns.study.batch.plans import batching_of
from bns.study.record.making import making


def main(plan: str, target: str) -> None:
    scenario, file = batching_of(plan).scenario, Path(target)
    with making(file.parent, config_hash=scenario.config_hash, step="example_path"):
        write_example(scenario, file)
