"""Run the report notebook of a scenario or a dataset."""

from pathlib import Path

from bns.present.notebooks import execute
from bns.steps.job import run
from bns.study.record.provenance import make_stamp


def main(notebook: str, folder: str, config_hash: str, seed: str) -> None:
    execute(notebook, Path(folder), make_stamp(Path(folder).name, config_hash, seed))


if __name__ == "__main__":
    run(main)
