"""Record what a scenario or the study is to be, and remove the results of what it was.

A plan's file is named by a digest of its contents, so a changed config is a missing file to Snakemake. That needs
none of Snakemake's own records, which stay behind when a results folder moves.
"""

import json
from pathlib import Path
from typing import Any

from bns.present import layout
from bns.steps.job import run
from bns.study.batch.batching import Batching
from bns.study.design.dataset import Dataset
from bns.study.record.files import write_text


def main(target: str, folder: str, spec: str) -> None:
    plan = json.loads(spec)
    if "batching" in plan:
        files = list(layout.scenario_files(Batching.from_dict(plan["batching"]).scenario))
    elif "dataset" in plan:
        files = list(layout.dataset_files(Dataset(**plan["dataset"])))
    else:
        files = [*layout.OVERVIEWS, layout.MANIFEST]
    for earlier in Path(target).parent.glob("*.json"):
        for name in _files_of(earlier):
            if (file := Path(folder, name)).resolve().is_relative_to(Path(folder).resolve()):
                file.unlink(missing_ok=True)
        earlier.unlink()
    write_text(Path(target), json.dumps(plan | {"files": files}))


def read(plan: str | Path) -> dict[str, Any]:
    return json.loads(Path(plan).read_text(encoding="utf-8"))


def batching_of(plan: str | Path) -> Batching:
    return Batching.from_dict(read(plan)["batching"])


def _files_of(plan: Path) -> list[str]:
    try:
        return read(plan)["files"]
    except (ValueError, KeyError):
        return []


if __name__ == "__main__":
    run(main)
