"""Simulate the stretch of path that a scenario's first figure shows."""

from pathlib import Path

from bns.montecarlo.paths import write_example
from bns.provenance.job_records import recorded_job
from bns.workflow.own_code import own_code
from bns.workflow.plans import batching_of


def main(plan: str, target: str) -> None:
    scenario, file = batching_of(plan).scenario, Path(target)
    with (
        recorded_job(file.parent, config_hash=scenario.config_hash, step="example_path"),
        own_code(file.parent, is_needed=not scenario.has_model) as own,
    ):
        write_example(scenario, file, own.config_folder)
