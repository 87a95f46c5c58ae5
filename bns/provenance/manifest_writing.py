"""Write a manifest. Its checksums come from the receipts, since a file may have been edited after its job ended."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.files import write_sealed
from bns.provenance.job_environment import Environment, by_key
from bns.provenance.manifest import NAME
from bns.provenance.receipts import UNSTAMPED, Receipt, analysis_of, relative
from bns.provenance.stamp import FORMAT_VERSION, Stamp
from bns.provenance.stamp_readers import read_stamp


def file_entry(output: Path, name: str, receipt: Receipt, inputs: list[str]) -> dict[str, Any]:
    """Return a file's entry in a manifest. `inputs` are its main sources, while the receipt has all that was read."""
    read = {relative(analysis_of(name), source): sha256 for source, sha256 in receipt.read.items()}
    file = output / name
    stamp = {} if relative(analysis_of(name), name).startswith(UNSTAMPED) else read_stamp(file)
    entry = {"sha256": receipt.sha256, "bytes": file.stat().st_size, **stamp, "inputs": inputs, "read": read}
    return entry | {"made_by": list(environments([receipt]))} | ({"opened": receipt.opened} if receipt.opened else {})


def environments(receipts: Iterable[Receipt]) -> dict[str, Environment]:
    """Return the environments that made the files, under the keys by which their entries refer to them."""
    return by_key(environment for receipt in receipts for environment in receipt.made_by)


def check_config(file: Path, entry: Mapping[str, Any], stamp: Stamp) -> None:
    if entry["config_hash"] != stamp["config_hash"]:
        raise BNSError(f"{file} is from another config than this run's. Run the same command again.")


def write_manifest(folder: Path, stamp: Stamp, contents: Mapping[str, Any], files: Mapping[str, Any]) -> None:
    """Write a folder's manifest. `contents` holds the configs, the analyses and the environments."""
    header = {"format_version": FORMAT_VERSION, **stamp, "created": datetime.now(UTC).isoformat(timespec="seconds")}
    write_sealed(folder / NAME, {**header, **contents, "files": dict(sorted(files.items()))})
