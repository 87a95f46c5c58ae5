"""Compute a scenario's performance measures."""

from pathlib import Path

from bns.provenance.code_record import CodeRecord
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import OpenedFiles
from bns.results.cubes import Results, save_cube
from bns.results.summary import summarise
from bns.workflow import plans
from bns.workflow.planned_measures import own_measures_of


def main(plan: str, folder: str, threads: str) -> None:
    home, settings = Path(folder), plans.read(plan)["measures"]
    copies = CodeRecord.of_this_run(home).measure_copies if settings["paths"] else []
    with recorded_job(home, ("estimates.nc", "covariance.nc", *copies), step="summarise") as job:
        if settings["paths"]:
            job.opened = OpenedFiles(Path(settings["config_folder"]), home).checksums
        with own_measures_of(plan, home) as measures:
            summary, generic = summarise(Results(folder), int(threads), measures)
        save_cube(summary, home / "summary.nc")
        save_cube(generic, home / "summary_generic.nc")
