"""Save and load receipts. A receipt holds the checksums of one output file and of its inputs.

In memory, a file's name is its path within the results folder. On the disk it is relative to the folder of its
analysis, where the receipts are stored too, so that the folder can be moved.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path

from bns.files import read_sealed, write_sealed
from bns.provenance.job_environment import Environment
from bns.provenance.manifest import Manifest
from bns.provenance.usage import Usage

FOLDER = ".receipts"
INPUTS = "inputs"  # the folder in which an analysis keeps its config and the user's files
UNSTAMPED = ("code/", f"{INPUTS}/")  # These folders hold the user's files as they are.
TOP = ""  # This stands in for the name of an analysis, for the files at the top of a results folder.
_SUFFIX = ".receipt"


@dataclass(frozen=True)
class Receipt:
    sha256: str
    read: dict[str, str] = field(default_factory=dict)  # the checksums of the job's inputs
    config_hash: str = ""  # It is empty for batches, paths and code, which can serve several configs.
    recipe: str = ""  # a digest of the config and the code that the job depends on
    made_by: list[Environment] = field(default_factory=list)  # the environment of the job, or those of a cube's batches
    opened: dict[str, str] = field(default_factory=dict)  # the checksums of the files that a user's code read
    usage: Usage = field(default_factory=dict)  # the job's time and memory


def analysis_of(name: str) -> str:
    """Return the name of the analysis that a file belongs to."""
    return name.partition("/")[0] if "/" in name else TOP


def within(analysis: str, name: str) -> str:
    """Return a file's path within the results folder, given its path within the folder of its analysis."""
    return f"{analysis}/{name}" if analysis else name


def relative(analysis: str, name: str) -> str:
    return name.removeprefix(f"{analysis}/")


def load(output: Path, name: str) -> Receipt | None:
    """Return the saved receipt of a file, unless it is missing, damaged or edited."""
    analysis, record = analysis_of(name), read_sealed(location(output, name))
    if record is None or record["file"] != relative(analysis, name):
        return None
    receipt = Receipt(**{each.name: record[each.name] for each in fields(Receipt) if each.name in record})
    return replace(receipt, read={within(analysis, source): sha256 for source, sha256 in receipt.read.items()})


def save(output: Path, name: str, receipt: Receipt) -> None:
    analysis = analysis_of(name)
    read = {relative(analysis, source): sha256 for source, sha256 in receipt.read.items()}
    write_sealed(location(output, name), {"file": relative(analysis, name), **asdict(replace(receipt, read=read))})


def location(output: Path, name: str) -> Path:
    return output.joinpath(analysis_of(name), FOLDER, relative(analysis_of(name), name) + _SUFFIX)


def saved_names(output: Path, analysis: str, below: str = "") -> set[str]:
    folder = output / analysis / FOLDER
    start = len(str(folder)) + 1
    return {within(analysis, str(file)[start:].removesuffix(_SUFFIX)) for file in (folder / below).rglob(f"*{_SUFFIX}")}


def listed(manifest: Manifest, analysis: str) -> dict[str, Receipt]:
    """Return a receipt for each file in a manifest, and for each input, which includes the batches."""
    found = {}
    for name, entry in manifest["files"].items():
        read = {within(analysis, source): sha256 for source, sha256 in entry.get("read", {}).items()}
        config_hash = manifest["config_hash"] if analysis and not name.startswith(("paths/", *UNSTAMPED)) else ""
        made_by = [manifest["environments"][key] for key in entry.get("made_by", ())]
        opened = entry.get("opened", {})
        found[within(analysis, name)] = Receipt(entry["sha256"], read, config_hash, made_by=made_by, opened=opened)
    return {name: Receipt(sha256) for each in found.values() for name, sha256 in each.read.items()} | found


def outdated(files: Mapping[str, Receipt], recorded: Mapping[str, Receipt]) -> dict[str, str]:
    """Return those `files` that were made from another version of an input than `recorded`, each with that input."""
    found: dict[str, str] = {}
    while more := {
        name: source
        for name in files.keys() - found.keys()
        for source, sha256 in files[name].read.items()
        if source in found or (source in recorded and recorded[source].sha256 != sha256)
    }:
        found |= more
    return dict(sorted(found.items()))
