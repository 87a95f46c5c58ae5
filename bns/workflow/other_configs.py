"""Find the analyses that other configs have left in a results folder. Its index and summary keep them."""

from collections.abc import Container
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.files import checksum
from bns.provenance import migrate, receipts
from bns.provenance.folders import analyses_in
from bns.provenance.manifest import ANALYSIS_KEY, NAME, is_edited
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import within
from bns.workflow.analyses.kinds import KINDS


def analyses_of_other_configs(
    output: Path, of_this_run: Container[str], *, read_only: bool
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Return the finished analyses by kind and name, and for each of the others why it cannot be summarised."""
    records = OutputRecords(output, read_only=read_only)
    found: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}
    left_out = {}
    for name in (name for name in analyses_in(output) if name not in of_this_run):
        if reason := _why_unusable(records, name):
            left_out[name] = reason
            continue
        manifest = records.manifest(name) or {}
        kind = next(kind for kind in KINDS if name in manifest.get(kind, ()))
        found[kind][name] = {key: manifest[kind][name][key] for key in ("config", "config_hash", "seed")}
        found[kind][name]["manifest"] = records.exists(within(name, NAME)) and checksum(output / name / NAME)
    return found, left_out


def _why_unusable(records: OutputRecords, name: str) -> str:
    try:
        manifest = records.manifest(name)
    except InputError:
        return "its manifest cannot be read"
    if manifest is None:
        return "its run has not finished"
    if manifest[ANALYSIS_KEY] != name:
        return f"it was run under the name {manifest[ANALYSIS_KEY]}"
    if is_edited(manifest):
        return "its manifest has been edited"
    if migrate.is_first_layout(manifest):
        return "its summaries are those of release 0.1.0, until its config is run again"
    listed = receipts.listed(manifest, name)
    for file in (within(name, file) for file in manifest["files"]):
        if not records.has_checksum(file, listed[file].sha256):
            return f"{file} is missing or has changed"
    return ""
