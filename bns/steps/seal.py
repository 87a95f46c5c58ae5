"""Write the manifest of one scenario or dataset, once all its files are there."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.present import layout
from bns.present.own_files import own_names
from bns.steps.job import run
from bns.study.batch import plans
from bns.study.batch.batching import Batching
from bns.study.config.document import read_text
from bns.study.design.dataset import Dataset
from bns.study.record.assembly import check_config, environments, file_entry, write_manifest
from bns.study.record.code_record import CODE, CodeRecord
from bns.study.record.files import digest
from bns.study.record.kinds import KINDS
from bns.study.record.ledger import Ledger
from bns.study.record.making import making
from bns.study.record.manifest import ENTRY
from bns.study.record.origin import in_brief
from bns.study.record.receipts import relative, within


def main(own_plan: str, folder: str, config_origin: str) -> None:
    home, planned = Path(folder), plans.read(own_plan)
    ledger, origin = Ledger(home.parent), json.loads(config_origin)
    config = Path(origin["config"])
    text = read_text(config)
    if digest(text) != origin["text"]:
        raise BNSError("a config changed during the run. Run the same command again.")
    if "batching" in planned:
        batching = Batching.from_dict(planned["batching"])
        kind, stamp = "scenarios", batching.scenario.stamp
        section, inputs = _scenario(batching)
        inputs |= {file: [] for file in CodeRecord.of_this_run(home).module_copies}
        batches = [str(file) for file in batching.settled_files(home) if (home / file).exists()]
    else:
        dataset = Dataset(**planned["dataset"])
        kind, stamp, batches = "datasets", dataset.stamp, []
        section, inputs = _dataset(dataset, planned["method"], Path(origin["folder"]), home)
    section = {"config": config.name, "config_hash": stamp["config_hash"], "seed": stamp["seed"], **section}
    section |= origin["looks"]
    contents = {ENTRY: home.name, "configs": [{"file": config.name, "text": text}], **{each: {} for each in KINDS}}
    added = filter(ledger.exists, own_names(ledger, home.name))
    inputs |= {relative(home.name, name): inputs["report.html"] for name in added}
    _discard_dropped_files(ledger, home.name, inputs)
    with making(home, [*inputs, *batches], stamp["config_hash"], step="seal") as job:
        files = {}
        for file, sources in inputs.items():
            name = within(home.name, file)
            files[file] = file_entry(home.parent, name, job.read[name], sources)
            if not file.startswith(("paths/", f"{CODE}/")):  # These outlive the config that first had them.
                check_config(home / file, files[file], stamp)
        estimates = job.read[within(home.name, layout.ESTIMATES if kind == "scenarios" else layout.FITS[0])]
        made = {"environments": environments(job.read[within(home.name, file)] for file in inputs)}
        write_manifest(home, stamp, in_brief(estimates.made_by) | contents | {kind: {home.name: section}} | made, files)


def _scenario(batching: Batching) -> tuple[dict[str, Any], layout.Inputs]:
    scenario, points = batching.scenario, batching.scenario.points.values()
    batches = [f"batches/{batching.batch_key(point)}" for point in points]
    inputs = {file: batches if each == ["batches"] else each for file, each in layout.scenario_files(scenario).items()}
    if batching.keep_paths:
        inputs |= {str(file): [] for point in points for file in batching.path_files(point)}
    codes = {"simulation_code": batching.simulation_code, "estimation_code": batching.estimation_code}
    return codes | {"resolved": asdict(scenario)}, inputs


def _dataset(dataset: Dataset, method: str, data_folder: Path, home: Path) -> tuple[dict[str, Any], layout.Inputs]:
    inputs = {file: sources or dataset.files for file, sources in layout.dataset_files(dataset.kind(method)).items()}
    config_folder = os.path.relpath(data_folder.resolve(), home.resolve())
    return {"config_folder": config_folder, "resolved": asdict(dataset)}, inputs


def _discard_dropped_files(ledger: Ledger, owner: str, inputs: layout.Inputs) -> None:
    """The figures and tables that an earlier version of bns made, and this one does not."""
    for name in ledger.names(owner):
        file = relative(owner, name)
        if file.startswith(("figures/", "tables/", f"{layout.OWN}/")) and file not in inputs:
            ledger.discard(name)


if __name__ == "__main__":
    run(main)
