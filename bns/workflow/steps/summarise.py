"""Compute a scenario's performance measures."""

from pathlib import Path

from bns.provenance.job_records import recorded_job
from bns.results.cubes import Results, save_cube
from bns.results.summary import summarise


def main(folder: str, threads: str) -> None:
    with recorded_job(Path(folder), ("estimates.nc", "covariance.nc"), step="summarise"):
        summary, generic = summarise(Results(folder), int(threads))
        save_cube(summary, Path(folder, "summary.nc"))
        save_cube(generic, Path(folder, "summary_generic.nc"))
