"""Compute a scenario's analytic covariances."""

from pathlib import Path

from bns.provenance.job_records import recorded_job
from bns.results.asymptotic_covariance import covariance_cube
from bns.results.cubes import save_cube
from bns.workflow.plans import batching_of


def main(plan: str, target: str) -> None:
    scenario, file = batching_of(plan).scenario, Path(target)
    with recorded_job(file.parent, config_hash=scenario.config_hash, step="covariance"):
        save_cube(covariance_cube(scenario), file)
