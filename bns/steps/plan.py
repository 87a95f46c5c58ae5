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
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP, within


def main(target: str, folder: str, spec: str) -> None:
    plan, home = json.loads(spec), Path(folder)
    if "batching" in plan:
        scenario = Batching.from_dict(plan["batching"]).scenario
        files, config_hash = list(layout.scenario_files(scenario)), scenario.config_hash
    elif "dataset" in plan:
        dataset = Dataset(**plan["dataset"])
        files, config_hash = list(layout.dataset_files(dataset)), dataset.config_hash
    else:
        files, config_hash = [*layout.OVERVIEWS, layout.MANIFEST], ""
    ledger, owner = (Ledger(home.parent), home.name) if config_hash else (Ledger(home), TOP)
    earlier = list(Path(target).parent.glob("*.json"))
    if earlier:
        outdated = {layout.MANIFEST, *(name for file in earlier for name in _files_of(file))}
        for name in outdated:
            if (home / name).resolve().is_relative_to(home.resolve()):
                ledger.discard(within(owner, name))
    # A scenario's folder may have come here without its plan.
    for name in ledger.names(owner):
        if (receipt := ledger.receipt(name)) and receipt.config_hash not in ("", config_hash):
            ledger.discard(name)
    for file in earlier:
        file.unlink()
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
