"""Give a folder of format 1 the record of its code, from its manifest or its plan. A deleted record is restored too."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.study.record.code_record import CODE, CodeRecord
from bns.study.record.format_1_sources import are_unchanged
from bns.study.record.ledger import Ledger
from bns.study.record.manifest import is_edited, sections

_NOTE = "Format 1 did not record the environment of a batch. Any given here is that of the job that wrote the manifest."


def earlier_record(home: Path, present: CodeRecord, modules: list[str], config_folder: Path) -> CodeRecord | None:
    """`modules` are those that the config names for the user's estimators."""
    found = _from_manifest(home) or _from_plan(home)
    if found is None:
        return None
    codes = found.get("simulation_code", ""), found.get("estimation_code", "")
    copies = {name: entry for name, entry in found.get("files", {}).items() if name.startswith(f"{CODE}/")}
    own_modules = {name.removeprefix(f"{CODE}/"): entry["sha256"] for name, entry in copies.items()}
    if modules and are_unchanged(modules, config_folder, codes[1]):
        own_modules = present.own_modules
    origin = {key: found[key] for key in ("code_version", "python", "platform", "packages") if key in found}
    revisions = dict.fromkeys(present.revisions, 1)
    return CodeRecord(found["config_hash"], *codes, revisions, own_modules, earlier_origin=origin | {"note": _NOTE})


def stored_config(home: Path) -> dict[str, Any]:
    """Return the scenario or dataset as its manifest has it, or nothing if there is none."""
    return (_from_manifest(home) or {}).get("resolved", {})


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
