"""Run the report notebook of a scenario or a dataset."""

from pathlib import Path

from bns.present.notebooks import execute
from bns.steps.job import run
from bns.study.record.making import making
from bns.study.record.provenance import make_stamp


def main(notebook: str, folder: str, config_hash: str, seed: str, *reads: str) -> None:
    with making(Path(folder), [Path(file).relative_to(folder) for file in reads]):
        execute(notebook, Path(folder), make_stamp(Path(folder).name, config_hash, seed))


if __name__ == "__main__":
    run(main)
