"""Fit a dataset."""

from pathlib import Path

from bns.provenance.code_record import CodeRecord
from bns.provenance.job_records import recorded_job
from bns.results.dataset import Dataset
from bns.results.dataset_results import fit_dataset
from bns.workflow.plans import read


def main(plan: str, config_folder: str, folder: str) -> None:
    dataset = Dataset(**read(plan)["dataset"])
    with recorded_job(Path(folder), config_hash=dataset.config_hash, step="fit") as job:
        job.check = CodeRecord.of_this_run(Path(folder)).guard()
        warnings = fit_dataset(dataset, Path(config_folder), Path(folder))
    for warning in warnings:
        print(f"warning: dataset {dataset.name!r}: {warning}")
