"""Run the report notebook of an analysis: a shipped one, or the user's own."""

from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.files import checksum
from bns.present.notebooks import execute
from bns.present.own_notebook import code_of, notebook_digest, read_notebook
from bns.provenance.job_records import recorded_job
from bns.provenance.stamp import Stamp, make_stamp
from bns.shipped import ROOT
from bns.workflow import plans
from bns.workflow.reuse.nearby_files import states_of_files


def main(plan_file: str, folder: str, *reads: str) -> None:
    plan, home = plans.read(plan_file), Path(folder)
    source, section = plan["notebook"], plan["section"]
    stamp = make_stamp(home.name, section["config_hash"], section["seed"])
    with recorded_job(home, [Path(file).relative_to(home) for file in reads], step="report") as job:
        if "shipped" in source:
            name = f"notebooks/{source['shipped']}.ipynb"
            execute(read_notebook(ROOT / name), name, home, stamp, {})
        else:
            opened: dict[str, str] = {}
            job.opened = opened.copy
            _run_own_notebook(source, home, stamp, opened)


def _run_own_notebook(source: dict[str, Any], home: Path, stamp: Stamp, opened: dict[str, str]) -> None:
    file, modules = Path(source["file"]), Path(source["config_folder"])
    notebook = read_notebook(file)
    if notebook_digest(notebook, modules) != source["digest"]:
        raise BNSError(f"{file} changed during the run. Run the same command again.")
    code = code_of(notebook)
    # A compiled library or another program may read a file without Python's seeing it.
    named = (name for name in states_of_files(modules) if name and Path(name).name in code)
    opened |= {name: checksum(modules / name) for name in named}
    execute(notebook, file.name, home, stamp, source["parameters"], modules, opened)
