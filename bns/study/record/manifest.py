"""manifest.json: what a results folder holds, and what made it."""

import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bns.errors import BNSError, InputError
from bns.study.record.files import checksum, write_text
from bns.study.record.provenance import FORMAT_VERSION, Stamp, check_format
from bns.study.record.stamps import read_stamp

NAME = "manifest.json"


def write_manifest(output: Path, contents: dict[str, Any], inputs: Mapping[str, list[str]], stamp: Stamp) -> None:
    """`contents` has the configs, scenarios and datasets, and `inputs` each file's inputs, by path within `output`."""
    sections = contents["scenarios"] | contents["datasets"]
    files = {}
    for name, sources in sorted(inputs.items()):
        found, (owner, _, rest) = read_stamp(output / name), name.partition("/")
        expected = sections[owner]["config_hash"] if rest else stamp["config_hash"]
        if found["config_hash"] != expected and not rest.startswith("paths/") and name != "summary.csv":
            raise BNSError(f"{output / name} is from another config than this run's. Delete it and run again.")
        size = (output / name).stat().st_size
        files[name] = {"sha256": checksum(output / name), "bytes": size, **found, "inputs": sources}
    manifest = {
        "format_version": FORMAT_VERSION,
        **stamp,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "platform": platform.platform(),
        **contents,
        "files": files,
        "packages": dict(sorted((each.name, each.version) for each in distributions() if each.name)),
    }
    write_text(output / NAME, json.dumps(manifest, indent=1) + "\n")


def read_manifest(output: Path) -> dict[str, Any]:
    file = output / NAME
    if not file.is_file():
        raise InputError(f"{output} has no {NAME}. Give a results folder whose run has finished.")
    try:
        manifest = json.loads(file.read_bytes())
        check_format(manifest.get("format_version"), file)
        if all("sha256" in entry for entry in manifest["files"].values()) and "scenarios" in manifest:
            return manifest
    except InputError:
        raise
    except (ValueError, KeyError, AttributeError, TypeError):
        pass
    raise InputError(f"{file} is damaged, or not a manifest of bns")


def folder_above(path: Path) -> Path | None:
    """The results folder that a file or a scenario's folder lies in."""
    return next((parent for parent in path.resolve().parents[:4] if (parent / NAME).is_file()), None)
