"""Compute a scenario's analytic covariances."""

from pathlib import Path

from bns.steps.job import run
from bns.steps.plan import batching_of
from bns.study.results.analytic import covariance_cube
from bns.study.results.cubes import save_cube


def main(plan: str, target: str) -> None:
    save_cube(covariance_cube(batching_of(plan).scenario), Path(target))


if __name__ == "__main__":
    run(main)
