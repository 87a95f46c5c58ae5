"""Bring the results of earlier releases up to today's format as they are read. Nothing here changes a file.

Format 1 has two layouts. Release 0.1.0 wrote one manifest for the whole results folder, with no seal and no receipts.
Release 0.2.0 added those, and a manifest for each analysis. Format 2 added the code record, the copies of the user's
modules, and the environment of each job.
"""

import hashlib
import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.files import SEAL, is_intact, sealed
from bns.provenance.kinds import FILES_BY_KIND
from bns.provenance.source_digests import closure, module_file

if TYPE_CHECKING:
    import xarray as xr

Json = dict[str, Any]
_NOTE = "Format 1 did not record the environment of a batch. Any given here is that of the job that wrote the manifest."
# For each release, the SHA-256 of those source files of bns that it digested together with a user's modules.
_RELEASED_SOURCES = Path(__file__).with_name("migrate_sources.json")


def upgrade_manifest(manifest: Json) -> Json:
    """Add the keys that an old manifest lacks, and seal it again. An edited one is not sealed, so its edit shows."""
    missing: Json = {key: {} for key in ("environments", *FILES_BY_KIND) if key not in manifest}
    if missing and (is_intact(manifest) or (SEAL not in manifest and is_first_layout(manifest))):
        return sealed(manifest | missing)
    return manifest | missing


def is_first_layout(manifest: Json) -> bool:
    """Return whether release 0.1.0 made a manifest's files. Later releases record what each job read."""
    return not any("read" in entry for entry in manifest["files"].values())


def split_manifest(manifest: Json) -> dict[str, Json]:
    """Return a manifest for each analysis, by name, from the single manifest of release 0.1.0."""
    if not (is_first_layout(manifest) and is_intact(manifest)):
        return {}
    return {name: _manifest_of(manifest, kind, name) for kind in FILES_BY_KIND for name in manifest[kind]}


def _manifest_of(manifest: Json, kind: str, name: str) -> Json:
    section, prefix = manifest[kind][name], f"{name}/"
    files = {
        file.removeprefix(prefix): entry | {"inputs": [source.removeprefix(prefix) for source in entry["inputs"]]}
        for file, entry in manifest["files"].items()
        if file.startswith(prefix)
    }
    stamp = {"entry": name, "scenario": name, "config_hash": section["config_hash"], "seed": section["seed"]}
    configs = [config for config in manifest["configs"] if config["file"] == section["config"]]
    sections: Json = {key: {name: section} if key == kind else {} for key in FILES_BY_KIND}
    return sealed(manifest | stamp | sections | {"configs": configs, "files": files})


def results_removed_from(manifest: Json, output: Path, analysis: str) -> set[str]:
    """Return the results on the disk that were deleted from a manifest of release 0.1.0, which has no seal to show it.

    They are the files that its run planned, or that it lists as inputs, but that have no entry of their own.
    """
    if not is_first_layout(manifest):
        return set()
    data = {file for section in manifest["datasets"].values() for file in section["resolved"]["files"]}
    expected = {source for entry in manifest["files"].values() for source in entry["inputs"]} - data
    expected.update(name for plan in _plans(output, analysis) for name in plan.get("files", ()))
    return {name for name in expected - {"manifest.json", *manifest["files"]} if (output / analysis / name).is_file()}


def _plans(output: Path, analysis: str) -> list[Json]:
    folder = output / ".work" / (f"plans/{analysis}" if analysis else "study")
    files = list(folder.glob("plan.json")) or folder.glob("*.json")  # Format 1 named a plan by its digest.
    with suppress(ValueError, TypeError):
        return [dict(json.loads(file.read_bytes())) for file in files]
    return []


def code_record_fields(folder: Path, manifest: Json | None) -> Json | None:
    """Return the fields of a missing code record, from the manifest or else from the plan of an unfinished run."""
    if manifest:
        found = manifest | next(section for kind in FILES_BY_KIND for section in manifest[kind].values())
    elif planned := [plan["batching"] for plan in _plans(folder.parent, folder.name) if "batching" in plan]:
        found = {"config_hash": "", "code_version": "0.2.0", "files": {}} | planned[0]
    else:
        return None
    copies = {name: entry["sha256"] for name, entry in found["files"].items() if name.startswith("code/")}
    environment = {key: found[key] for key in ("code_version", "python", "platform", "packages") if key in found}
    return {key: found.get(key, "") for key in ("config_hash", "simulation_code", "estimation_code")} | {
        "own_modules": {name.removeprefix("code/"): sha256 for name, sha256 in copies.items()},
        "earlier_origin": environment | {"note": _NOTE},
    }


def folder_of_modules(modules: Sequence[str], config_folder: Path, folder: Path) -> Path:
    """Find a user's modules, of which format 1 kept no copies: beside the config, or in or above the `folder`."""
    places = (config_folder, folder, folder.parent)
    return next((place for place in places if any(module_file(name, place) for name in modules)), config_folder)


def are_modules_unchanged(modules: Iterable[str], config_folder: Path, estimation_code: str) -> bool:
    """Return whether the user's modules still have the digest that format 1 stored. They must have been imported."""
    files = {file for module in modules for file in _digested_files(module, config_folder)}
    theirs = [hashlib.sha256(file.read_bytes()).digest() for file in files]
    releases = (map(bytes.fromhex, ours) for ours in json.loads(_RELEASED_SOURCES.read_bytes()).values())
    return estimation_code in {hashlib.sha256(b"".join(sorted([*ours, *theirs]))).hexdigest()[:12] for ours in releases}


def _digested_files(module: str, config_folder: Path) -> set[Path]:
    if module_file(module, config_folder):
        return closure([module], config_folder)
    file = Path(getattr(sys.modules.get(module), "__file__", None) or __file__)
    root = (file.parent if file.stem == "__init__" else file).parents[module.count(".")]
    return closure([module], root, module.partition(".")[0])


def upgrade_batch_record(record: Json) -> Json:
    """Add an empty environment to the record of a batch, since format 1 did not record one."""
    return {"made_by": {}} | record


def upgrade_fit(fit: Json) -> Json:
    """Add the keys that fit.json lacked while only successful fits were stored, and only with robust intervals."""
    if "robust_intervals" not in fit:
        return fit
    return {"status": "success", "intervals": fit["robust_intervals"], "interval_kind": "robust"} | fit


def upgrade_covariance(cube: "xr.Dataset") -> "xr.Dataset":
    """Add the efficiency bound as missing values, since release 0.1.0 did not compute it."""
    like = {"bound_covariance": "covariance", "bound_s": "s", "generic_bound_s": "generic_s"}
    return cube.assign({name: cube[other] * math.nan for name, other in like.items() if name not in cube})


def is_outdated_summary(cube: "xr.Dataset") -> bool:
    """Return whether a summary must be computed again.

    Earlier releases had no mean estimate or interval length, and 0.1.0 counted a missing interval as a miss.
    """
    return "coverage_count" not in cube or "interval_length" not in cube
