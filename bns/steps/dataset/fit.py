"""Fit a dataset."""

from pathlib import Path

from bns.steps.job import run
from bns.steps.plan import read
from bns.study.design.dataset import Dataset
from bns.study.results.dataset_results import fit_dataset


def main(plan: str, config_folder: str, folder: str) -> None:
    dataset = Dataset(**read(plan)["dataset"])
    for warning in fit_dataset(dataset, Path(config_folder), Path(folder)):
        print(f"warning: dataset {dataset.name!r}: {warning}")


if __name__ == "__main__":
    run(main)
