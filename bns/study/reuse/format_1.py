"""Give a folder of format 1 the record of its code, from what its manifest or its plan holds."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.study.record.code_record import CodeRecord
from bns.study.record.ledger import Ledger
from bns.study.record.manifest import is_edited, sections
from bns.study.record.sources import closure

# The SHA-256 of each of bns's files that went into one digest with a user's modules, by release.
_SOURCES = Path(__file__).with_name("format_1_sources.json")
_NOTE = "Format 1 did not record the environment of a batch. Any given here is that of the job that wrote the manifest."


def earlier_record(home: Path, present: CodeRecord, modules: set[Path]) -> CodeRecord | None:
    """`modules` has the files of the user's estimators as they are now, from `digested_files`."""
    found = _from_manifest(home) or _from_plan(home)
    if found is None:
        return None
    codes = found.get("simulation_code", ""), found.get("estimation_code", "")
    own_modules = present.own_modules if not modules or codes[1] in _digests_with(modules) else {}
    origin = {key: found[key] for key in ("code_version", "python", "platform", "packages") if key in found}
    revisions = dict.fromkeys(present.revisions, 1)
    return CodeRecord(found["config_hash"], *codes, revisions, own_modules, earlier_origin=origin | {"note": _NOTE})


def digested_files(module: str, root: Path, *, is_installed: bool) -> set[Path]:
    """The files of a user's estimator that format 1 looked at."""
    return closure([module], root, module.partition(".")[0] if is_installed else "")


def _digests_with(modules: set[Path]) -> set[str]:
    """The digests that the releases would give for the user's modules as they are now."""
    theirs = [hashlib.sha256(file.read_bytes()).digest() for file in modules]
    releases = (map(bytes.fromhex, ours) for ours in json.loads(_SOURCES.read_bytes()).values())
    return {hashlib.sha256(b"".join(sorted([*ours, *theirs]))).hexdigest()[:12] for ours in releases}


def _from_manifest(home: Path) -> dict[str, Any] | None:
    with suppress(InputError):
        if (manifest := Ledger(home.parent, read_only=True).manifest(home.name)) and not is_edited(manifest):
            (section,) = sections(manifest).values()
            return manifest | section
    return None


def _from_plan(home: Path) -> dict[str, Any] | None:
    """A run that did not finish left no manifest."""
    for plan in (home.parent / ".work" / "plans" / home.name).glob("*.json"):
        with suppress(ValueError, KeyError):
            return {"config_hash": "", "code_version": "0.2.0"} | json.loads(plan.read_bytes())["batching"]
    return None
