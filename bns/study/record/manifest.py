"""Read manifest.json: what a folder holds, and what made it.

A results folder has one, and so has each scenario and dataset in it. Names are relative to the manifest's own folder.
Release 0.1.0 wrote only the first, without a seal.
"""

import json
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.study.record.provenance import STAMP_KEYS, check_format
from bns.study.record.seals import SEAL, is_intact

NAME = "manifest.json"
ENTRY = "entry"  # Only the manifest of one scenario or dataset has this key, which holds its name.
KINDS = ("scenarios", "datasets")
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    file = folder / NAME
    if not file.is_file():
        raise InputError(f"{folder} has no {NAME}. Give a results folder whose run has finished.")
    try:
        manifest = json.loads(file.read_bytes())
        check_format(manifest.get("format_version"), file)
        if _is_whole(manifest):
            return manifest
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, TypeError):
        pass
    raise InputError(f"{file} is damaged, or not a manifest of bns")


def sections(manifest: Manifest) -> dict[str, Any]:
    """Its scenarios and datasets by name."""
    return manifest["scenarios"] | manifest["datasets"]


def is_released(manifest: Manifest) -> bool:
    """Whether release 0.1.0 wrote it. A later one that has lost its seal still shows what its jobs read."""
    return SEAL not in manifest and not has_receipts(manifest)


def has_receipts(manifest: Manifest) -> bool:
    return any("read" in entry for entry in manifest["files"].values())


def is_edited(manifest: Manifest) -> bool:
    return not is_released(manifest) and not is_intact(manifest)


def inputs_within(folder: str, manifest: Manifest, entry: dict[str, Any]) -> list[str]:
    """A file's inputs, named from above the `folder` of its scenario. Data files are as the config gives them."""
    data = {file for section in manifest["datasets"].values() for file in section["resolved"]["files"]}
    return [source if source in data else f"{folder}/{source}" for source in entry["inputs"]]


def released_part(manifest: Manifest, name: str) -> Manifest:
    """The manifest that one scenario or dataset of a released results folder would have had."""
    section, prefix = sections(manifest)[name], f"{name}/"
    files = {
        file.removeprefix(prefix): entry | {"inputs": [source.removeprefix(prefix) for source in entry["inputs"]]}
        for file, entry in manifest["files"].items()
        if file.startswith(prefix)
    }
    return {
        **manifest,
        ENTRY: name,
        "scenario": name,
        "config_hash": section["config_hash"],
        "seed": section["seed"],
        "configs": [config for config in manifest["configs"] if config["file"] == section["config"]],
        **{kind: {name: section} if name in manifest[kind] else {} for kind in KINDS},
        "files": files,
    }


def _is_whole(manifest: Manifest) -> bool:
    names = [*manifest["files"], *sections(manifest)]
    return (
        all(key in manifest for key in STAMP_KEYS)
        and all({"file", "text"} <= config.keys() for config in manifest["configs"])
        and all({"config", "config_hash", "seed", "resolved"} <= each.keys() for each in sections(manifest).values())
        and all("sha256" in entry and isinstance(entry["inputs"], list) for entry in manifest["files"].values())
        and not any(name.startswith("/") or ".." in name.split("/") for name in names)
    )
