"""Run the report notebook of a scenario or a dataset: a shipped one, or the user's own."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.present.notebooks import execute
from bns.shipped import ROOT
from bns.steps.job import run
from bns.study.batch.plans import batching_of
from bns.study.design.notebook import code_of, notebook_digest, read_notebook
from bns.study.design.scenario import Scenario
from bns.study.record.files import checksum
from bns.study.record.making import making
from bns.study.record.provenance import Stamp, make_stamp
from bns.study.reuse.surroundings import states_of_files


def main(notebook: str, plan: str, folder: str, config_hash: str, seed: str, *reads: str) -> None:
    source, home = json.loads(notebook), Path(folder)
    stamp = make_stamp(home.name, config_hash, seed)
    with making(home, [Path(file).relative_to(home) for file in reads], step="report") as job:
        if "shipped" in source:
            name = f"notebooks/{source['shipped']}.ipynb"
            execute(read_notebook(ROOT / name), name, home, stamp, {})
        else:
            opened: dict[str, str] = {}
            job.opened = opened.copy
            _run_own(source, batching_of(plan).scenario, home, stamp, opened)


def _run_own(source: dict[str, Any], scenario: Scenario, home: Path, stamp: Stamp, opened: dict[str, str]) -> None:
    file, modules = Path(source["file"]), Path(source["config_folder"])
    notebook = read_notebook(file)
    if notebook_digest(notebook, modules) != source["digest"]:
        raise BNSError(f"{file} changed during the run. Run the same command again.")
    code = code_of(notebook)
    # A compiled library or another program may read a file without Python's seeing it.
    named = (name for name in states_of_files(modules) if name and Path(name).name in code)
    opened |= {name: checksum(modules / name) for name in named}
    parameters = {
        "scenario": scenario.name,
        "seed": scenario.seed,
        "design": asdict(scenario),
        "style": source["style"],
    }
    execute(notebook, file.name, home, stamp, parameters, modules, opened)


if __name__ == "__main__":
    run(main)
