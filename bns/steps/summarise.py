"""Compute a scenario's performance measures."""

from pathlib import Path

from bns.steps.job import run
from bns.study.record.making import making
from bns.study.results.cubes import Results, save_cube
from bns.study.results.summary import summarise


def main(folder: str, threads: str) -> None:
    with making(Path(folder), ("estimates.nc", "covariance.nc"), step="summarise"):
        for name, cube in zip(
            ("summary.nc", "summary_generic.nc"), summarise(Results(folder), int(threads)), strict=True
        ):
            save_cube(cube, Path(folder, name))


if __name__ == "__main__":
    run(main)
