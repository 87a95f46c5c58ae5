"""A job's word on one file that it wrote. It lies in the folder of its scenario or dataset, and moves with that.

In memory, a file's name is its path within the results folder. On the disk it is relative to its owner's folder.
"""

import json
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

from bns.study.record.files import write_text
from bns.study.record.manifest import Manifest
from bns.study.record.origin import Origin
from bns.study.record.seals import is_intact, sealed_text

FOLDER = ".receipts"
TOP = ""  # The owner of the files at the top of a results folder.
_SUFFIX = ".receipt"


@dataclass(frozen=True)
class Receipt:
    sha256: str
    read: dict[str, str] = field(default_factory=dict)  # the checksums of the job's inputs
    config_hash: str = ""  # of its scenario or dataset; empty for batches, paths and code, which outlive a config
    recipe: str = ""  # of its step
    made_by: list[Origin] = field(default_factory=list)  # its job, or for a cube of estimates the jobs of its batches
    opened: dict[str, str] = field(default_factory=dict)  # the checksums of the files that a user's code read


_FIELDS = [each.name for each in fields(Receipt)]


def owner_of(name: str) -> str:
    return name.partition("/")[0] if "/" in name else TOP


def within(owner: str, name: str) -> str:
    return f"{owner}/{name}" if owner else name


def relative(owner: str, name: str) -> str:
    return name.removeprefix(f"{owner}/")


def load(output: Path, name: str) -> Receipt | None:
    """A damaged or edited receipt counts as none."""
    owner = owner_of(name)
    try:
        record = json.loads(location(output, name).read_bytes())
        if is_intact(record) and record["file"] == relative(owner, name):
            return _placed(owner, Receipt(**{key: record[key] for key in _FIELDS if key in record}))
    except (FileNotFoundError, ValueError, AttributeError):
        pass
    return None


def save(output: Path, name: str, receipt: Receipt) -> None:
    owner = owner_of(name)
    read = {relative(owner, source): sha256 for source, sha256 in receipt.read.items()}
    record = {"file": relative(owner, name), **asdict(replace(receipt, read=read))}
    write_text(location(output, name), sealed_text(record))


def location(output: Path, name: str) -> Path:
    owner = owner_of(name)
    return output.joinpath(owner, FOLDER, relative(owner, name) + _SUFFIX)


def saved_names(output: Path, owner: str, below: str = "") -> set[str]:
    folder = output / owner / FOLDER
    start = len(str(folder)) + 1
    return {within(owner, str(file)[start:].removesuffix(_SUFFIX)) for file in (folder / below).rglob(f"*{_SUFFIX}")}


def listed(manifest: Manifest, owner: str) -> dict[str, Receipt]:
    """The receipts that a manifest was assembled from. Batches are there as what the estimates were made from."""
    found = {}
    for name, entry in manifest["files"].items():
        config_hash = manifest["config_hash"] if owner and not name.startswith(("paths/", "code/")) else ""
        made_by = [manifest["environments"][key] for key in entry.get("made_by", ())]
        receipt = Receipt(entry["sha256"], entry.get("read", {}), config_hash, "", made_by, entry.get("opened", {}))
        found[within(owner, name)] = _placed(owner, receipt)
    return {name: Receipt(sha256) for each in found.values() for name, sha256 in each.read.items()} | found


def _placed(owner: str, receipt: Receipt) -> Receipt:
    return replace(receipt, read={within(owner, source): sha256 for source, sha256 in receipt.read.items()})
