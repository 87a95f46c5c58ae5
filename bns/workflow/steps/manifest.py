"""Write the manifest of the whole run, from those of its analyses."""

from pathlib import Path
from typing import Any

from bns.files import digest
from bns.provenance.job_environment import merged_environment
from bns.provenance.job_records import recorded_job_in
from bns.provenance.manifest import Manifest, inputs_within, read_manifest, sections
from bns.provenance.manifest_writing import check_config, environments, file_entry, write_manifest
from bns.provenance.receipts import within
from bns.provenance.stamp import study_stamp
from bns.results import file_names
from bns.workflow import plans


def main(study_plan: str, folder: str) -> None:
    study, output = plans.read(study_plan), Path(folder)
    origins = {name: origin for analyses in study["analyses"].values() for name, origin in analyses.items()}
    stamp = study_stamp(origins)
    overviews = [name for name in study["files"] if name != file_names.MANIFEST]
    manifests = [within(name, file_names.MANIFEST) for name in origins]
    with recorded_job_in(output, manifests):
        parts = {name: read_manifest(output / name) for name in origins}
    files = {file: entry for name, part in parts.items() for file, entry in _files(name, part).items()}
    earlier = [config for name in origins if name not in study["of_this_run"] for config in parts[name]["configs"]]
    configs = {digest(each): each for each in study["configs"] + earlier}
    contents = merged_environment(parts.values()) | {"configs": list(configs.values())}
    for kind, analyses in study["analyses"].items():
        contents[kind] = {name: _section(parts[name], name, origin["config"]) for name, origin in analyses.items()}
    with recorded_job_in(output, [*files, *manifests, *overviews], step="index") as job:
        read = job.read
        for name in overviews:
            files[name] = file_entry(output, name, read[name], list(read[name].read))
        check_config(output / "index.html", files["index.html"], stamp)  # One job makes all the overviews.
        for name in manifests:
            files[name] = _without_read(file_entry(output, name, read[name], []))
        contents["environments"] = environments(read[name] for name in (*overviews, *manifests))
        for part in parts.values():
            contents["environments"] |= part["environments"]
        write_manifest(output, stamp, contents, files)


def _files(name: str, part: Manifest) -> dict[str, Any]:
    """Return the entries of an analysis's files, with paths that start from the results folder."""
    return {
        within(name, file): _without_read(entry) | {"inputs": inputs_within(name, part, entry)}
        for file, entry in part["files"].items()
    }


def _section(part: Manifest, name: str, config: str) -> dict[str, Any]:
    """Return an analysis's section. It names this run's config, which need not be the first that had the analysis."""
    return {key: value for key, value in sections(part)[name].items() if key != "config_folder"} | {"config": config}


def _without_read(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key != "read"}
