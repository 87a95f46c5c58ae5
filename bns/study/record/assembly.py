"""Write a manifest. Its checksums are those of the receipts, and none is taken here."""

import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.study.record.files import write_text
from bns.study.record.manifest import NAME
from bns.study.record.provenance import FORMAT_VERSION, Stamp
from bns.study.record.receipts import Receipt, owner_of, relative
from bns.study.record.seals import sealed_text
from bns.study.record.stamps import read_stamp


def file_entry(output: Path, name: str, receipt: Receipt, inputs: list[str]) -> dict[str, Any]:
    """`inputs` says in short what the file is made from, and `read` gives the checksum of all that its job read."""
    read = {relative(owner_of(name), source): sha256 for source, sha256 in receipt.read.items()}
    file = output / name
    return {"sha256": receipt.sha256, "bytes": file.stat().st_size, **read_stamp(file), "inputs": inputs, "read": read}


def check_config(file: Path, entry: Mapping[str, Any], stamp: Stamp) -> None:
    if entry["config_hash"] != stamp["config_hash"]:
        raise BNSError(f"{file} is from another config than this run's. Delete it and run again.")


def write_manifest(folder: Path, stamp: Stamp, contents: Mapping[str, Any], files: Mapping[str, Any]) -> None:
    """`contents` has the configs, scenarios and datasets."""
    manifest = {
        "format_version": FORMAT_VERSION,
        **stamp,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "python": platform.python_version(),
        "platform": platform.platform(),
        **contents,
        "files": dict(sorted(files.items())),
        "packages": _packages(),
    }
    write_text(folder / NAME, sealed_text(manifest))


def _packages() -> dict[str, str]:
    described = (each.metadata for each in distributions())  # Each access parses the file anew.
    return dict(sorted((each["Name"], each["Version"]) for each in described if "Name" in each))
