"""Compute a scenario's analytic covariances."""

from pathlib import Path

from bns.study.batch.plans import batching_of
from bns.study.record.making import making
from bns.study.results.asymptotic_covariance import covariance_cube
from bns.study.results.cubes import save_cube


def main(plan: str, target: str) -> None:
    scenario, file = batching_of(plan).scenario, Path(target)
    with making(file.parent, config_hash=scenario.config_hash, step="covariance"):
        save_cube(covariance_cube(scenario), file)
