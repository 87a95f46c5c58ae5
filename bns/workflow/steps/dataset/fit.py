"""Fit a dataset."""

from pathlib import Path

from bns.study.batch.plans import read
from bns.study.design.dataset import Dataset
from bns.study.record.code_record import CodeRecord
from bns.study.record.making import making
from bns.study.results.dataset_results import fit_dataset


def main(plan: str, config_folder: str, folder: str) -> None:
    dataset = Dataset(**read(plan)["dataset"])
    with making(Path(folder), config_hash=dataset.config_hash, step="fit") as job:
        job.check = CodeRecord.of_this_run(Path(folder)).guard()
        warnings = fit_dataset(dataset, Path(config_folder), Path(folder))
    for warning in warnings:
        print(f"warning: dataset {dataset.name!r}: {warning}")
