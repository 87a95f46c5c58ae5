"""Write a manifest. Its checksums and environments are those of the receipts, and none is taken here."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.study.record.files import write_text
from bns.study.record.manifest import NAME
from bns.study.record.origin import Origin, by_key
from bns.study.record.provenance import FORMAT_VERSION, Stamp
from bns.study.record.receipts import Receipt, owner_of, relative
from bns.study.record.seals import sealed_text
from bns.study.record.stamps import read_stamp


def file_entry(output: Path, name: str, receipt: Receipt, inputs: list[str]) -> dict[str, Any]:
    """`inputs` says in short what the file is made from, and `read` gives the checksum of all that its job read."""
    read = {relative(owner_of(name), source): sha256 for source, sha256 in receipt.read.items()}
    file = output / name
    stamp = {} if file.suffix == ".py" else read_stamp(file)  # A user's module is copied as it is.
    entry = {"sha256": receipt.sha256, "bytes": file.stat().st_size, **stamp, "inputs": inputs, "read": read}
    return entry | {"made_by": list(environments([receipt]))} | ({"opened": receipt.opened} if receipt.opened else {})


def environments(receipts: Iterable[Receipt]) -> dict[str, Origin]:
    """The origins of the files, each under the key by which a file's entry refers to it."""
    return by_key(origin for receipt in receipts for origin in receipt.made_by)


def check_config(file: Path, entry: Mapping[str, Any], stamp: Stamp) -> None:
    if entry["config_hash"] != stamp["config_hash"]:
        raise BNSError(f"{file} is from another config than this run's. Run the same command again.")


def write_manifest(folder: Path, stamp: Stamp, contents: Mapping[str, Any], files: Mapping[str, Any]) -> None:
    """`contents` has the configs, scenarios, datasets and environments."""
    manifest = {
        "format_version": FORMAT_VERSION,
        **stamp,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **contents,
        "files": dict(sorted(files.items())),
    }
    write_text(folder / NAME, sealed_text(manifest))
