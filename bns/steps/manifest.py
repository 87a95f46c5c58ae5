"""Write the manifest, once all else is there."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.present import layout
from bns.steps import plan
from bns.steps.job import run
from bns.study.config.document import read_text
from bns.study.design.dataset import Dataset
from bns.study.record.files import digest
from bns.study.record.manifest import write_manifest
from bns.study.record.provenance import study_stamp


def main(study_plan: str, folder: str, *configs: str) -> None:
    study, output = plan.read(study_plan), Path(folder)
    texts = [{"file": Path(file).name, "text": read_text(Path(file))} for file in configs]
    if digest(texts) != study["configs"]:
        raise BNSError("a config changed during the run. Run the same command again.")
    contents: dict[str, Any] = {"configs": texts, "scenarios": {}, "datasets": {}}
    summaries = [f"{name}/{layout.GENERIC_SUMMARY}" for name in study["scenarios"]]
    inputs = dict.fromkeys(layout.OVERVIEWS, summaries)
    for name, entry in study["scenarios"].items():
        batching = plan.batching_of(output / entry["plan"])
        scenario, points = batching.scenario, batching.scenario.points.values()
        codes = {"simulation_code": batching.simulation_code, "estimation_code": batching.estimation_code}
        contents["scenarios"][name] = _origin(entry) | codes | {"resolved": asdict(scenario)}
        batches = [f"batches/{batching.batch_key(point)}" for point in points]
        for file, sources in layout.scenario_files(scenario).items():
            inputs[f"{name}/{file}"] = [f"{name}/{each}" for each in (batches if sources == ["batches"] else sources)]
        if entry["keep_paths"]:
            inputs |= {f"{name}/{file}": [] for point in points for file in batching.path_files(point)}
    for name, entry in study["datasets"].items():
        dataset = Dataset(**plan.read(output / entry["plan"])["dataset"])
        contents["datasets"][name] = _origin(entry) | {"resolved": asdict(dataset)}
        for file, sources in layout.dataset_files(dataset).items():
            inputs[f"{name}/{file}"] = [f"{name}/{each}" for each in sources] or dataset.files
    write_manifest(output, contents, inputs, study_stamp(study["scenarios"] | study["datasets"]))


def _origin(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: entry[key] for key in ("config", "config_hash", "seed")}


if __name__ == "__main__":
    run(main)
