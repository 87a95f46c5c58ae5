"""Read manifest.json, which lists the files of a folder and what made them.

A results folder has a manifest, and so has each analysis in it. File names are relative to the manifest's folder. A
manifest has a *section* for each analysis, with its config, and an *entry* for each file, with its checksum and inputs.
"""

import json
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.files import is_intact
from bns.provenance import migrate
from bns.provenance.kinds import FILES_BY_KIND
from bns.provenance.stamp import STAMP_KEYS, check_format

NAME = "manifest.json"
ANALYSIS_KEY = "entry"  # Only the manifest of one analysis has this key, which holds the name of the analysis.
WITHHELD = "withheld"  # In a replication package, this key has the checksums of the files that hold the data's values.
Manifest = dict[str, Any]


def read_manifest(folder: Path) -> Manifest:
    file = folder / NAME
    if not file.is_file():
        raise InputError(f"{folder} has no {NAME}. Give a results folder whose run has finished.")
    try:
        manifest = json.loads(file.read_bytes())
        check_format(manifest.get("format_version"), file)
        if _is_well_formed(manifest := migrate.upgrade_manifest(manifest)):
            return manifest
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, TypeError):
        pass
    raise InputError(f"{file} is damaged, or not a manifest of bns")


def sections(manifest: Manifest) -> dict[str, Any]:
    """Return what a manifest records of each analysis, by name."""
    return {name: section for kind in FILES_BY_KIND for name, section in manifest[kind].items()}


def is_edited(manifest: Manifest) -> bool:
    return not is_intact(manifest)


def inputs_within(analysis: str, manifest: Manifest, entry: dict[str, Any]) -> list[str]:
    """Return the inputs of a file as paths within the results folder, and its data files as the config names them."""
    data = {file for section in sections(manifest).values() for file in section["resolved"].get("files", ())}
    return [source if source in data else f"{analysis}/{source}" for source in entry["inputs"]]


def _is_well_formed(manifest: Manifest) -> bool:
    names = [*manifest["files"], *sections(manifest)]
    return (
        all(key in manifest for key in STAMP_KEYS)
        and all({"file", "text"} <= config.keys() for config in manifest["configs"])
        and all({"config", "config_hash", "seed", "resolved"} <= each.keys() for each in sections(manifest).values())
        and all("sha256" in entry and isinstance(entry["inputs"], list) for entry in manifest["files"].values())
        and not any(name.startswith("/") or ".." in name.split("/") for name in names)
    )
