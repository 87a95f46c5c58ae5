"""Look up the receipts of the files in a results folder, and remove files without losing a user's edit."""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from bns.errors import InputError
from bns.files import checksum, write_sealed
from bns.provenance import batch_locations, migrate, receipts, set_aside
from bns.provenance.checksum_cache import cached_checksum
from bns.provenance.manifest import ANALYSIS_KEY, NAME, Manifest, is_edited, read_manifest
from bns.provenance.receipts import TOP, Receipt, analysis_of, within

CHANGED = "has changed since it was made"
UNRECORDED = "has no record of the job that made it"


class OutputRecords:
    """The receipts and manifests of a results folder. A file's name is its path within that folder."""

    def __init__(self, output: Path, *, read_only: bool = False) -> None:
        self.output, self.read_only = output, read_only
        self._listings: dict[str, dict[str, Receipt]] = {}
        self._started = set_aside.now()

    def receipt(self, name: str) -> Receipt | None:
        """Return a file's saved receipt, or else one that is built from its entry in an unedited manifest."""
        return receipts.load(self.output, name) or self._listed(analysis_of(name)).get(name)

    def receipts_of(self, names: Iterable[str]) -> dict[str, Receipt]:
        return {name: receipt for name in names if (receipt := self.receipt(name))}

    def names(self, analysis: str, below: str = "") -> set[str]:
        """Return the recorded files of an analysis, or only those in its subfolder `below`, such as "own/"."""
        listed = {name for name in self._listed(analysis) if name.startswith(within(analysis, below))}
        return receipts.saved_names(self.output, analysis, below) | listed

    def manifest(self, analysis: str) -> Manifest | None:
        """Return the manifest of an analysis, if it has one. A damaged manifest raises InputError."""
        folder = self.output / analysis
        if (folder / NAME).exists():
            manifest = read_manifest(folder)
            if (ANALYSIS_KEY in manifest) == (analysis == TOP):
                raise InputError(f"{folder / NAME} is the manifest of another folder")
            return manifest
        if analysis and folder.is_dir() and not (folder / receipts.FOLDER).exists():
            return self._migrated_manifests.get(analysis)
        return None

    def unedited_manifest(self, analysis: str) -> Manifest | None:
        with suppress(InputError):
            if (manifest := self.manifest(analysis)) and not is_edited(manifest):
                return manifest
        return None

    def exists(self, name: str) -> bool:
        return os.path.exists(self.output / name)

    def has_checksum(self, name: str, sha256: str) -> bool:
        """Return whether the file exists and has this checksum."""
        file = self.output / name
        return file.is_file() and cached_checksum(file, self._cache_file(name), write=not self.read_only) == sha256

    def fault(self, name: str, receipt: Receipt | None) -> str:
        """Return why an existing file is not the output of a job, or an empty string if it is."""
        if receipt is None:
            return UNRECORDED
        return "" if self.has_checksum(name, receipt.sha256) else CHANGED

    def rescue(self, name: str) -> None:
        """Set a file aside unless it is the unedited output of a job. Call this before deleting or overwriting it."""
        if self.exists(name) and (fault := self.fault(name, self.receipt(name))):
            print(f"warning: {self.output / name} {fault}. It is now {self.set_aside(name)}.", flush=True)

    def set_aside(self, name: str) -> Path:
        return set_aside.move_aside(self.output, name, self._started)

    def discard(self, name: str) -> None:
        """Delete a file and its receipt, but keep a user's edit and any estimates that are stored nowhere else."""
        self.rescue(name)
        batch_locations.keep_as_spare(self.output / name)
        # The receipt goes last, so that a kill leaves no file without one.
        for file in (self.output / name, self._cache_file(name), receipts.location(self.output, name)):
            file.unlink(missing_ok=True)

    def restore(self, analyses: set[str]) -> None:
        """Save as files the receipts that only a manifest holds, since the run may delete that manifest."""
        for analysis in self._migrated_manifests:  # Their own manifests are saved too.
            if not self.exists(within(analysis, NAME)) and (manifest := self.manifest(analysis)):
                write_sealed(self.output / analysis / NAME, manifest)
        for analysis in analyses | self._migrated_manifests.keys():
            for name in self._listed(analysis).keys() - receipts.saved_names(self.output, analysis):
                receipts.save(self.output, name, self._listed(analysis)[name])

    @cached_property
    def _migrated_manifests(self) -> dict[str, Manifest]:
        manifest = self.unedited_manifest(TOP)
        return migrate.split_manifest(manifest) if manifest else {}

    def _listed(self, analysis: str) -> dict[str, Receipt]:
        """Return the receipts that the manifest of an analysis holds, and one for the manifest itself."""
        if analysis not in self._listings:
            manifest, own = self.unedited_manifest(analysis), within(analysis, NAME)
            found = receipts.listed(manifest, analysis) if manifest else {}
            if manifest and self.exists(own):
                read = {name: receipt.sha256 for name, receipt in found.items()}
                found[own] = Receipt(checksum(self.output / own), read, manifest["config_hash"] if analysis else "")
            self._listings[analysis] = {name: each for name, each in found.items() if analysis_of(name) == analysis}
        return self._listings[analysis]

    def _cache_file(self, name: str) -> Path:
        # The cache is valid for this copy of the file alone, so it must not travel with the analysis.
        return self.output / ".work" / "seen" / f"{name}.seen"


def receipt_in(folder: Path, file: Path) -> Receipt | None:
    """Return the receipt of a file in the folder of an analysis, wherever that folder has been moved."""
    return OutputRecords(folder.parent, read_only=True).receipt(file.relative_to(folder.parent).as_posix())


def is_edited_in(folder: Path, file: Path) -> bool:
    """Return whether a file in the folder of an analysis has a receipt and differs from it."""
    records, name = OutputRecords(folder.parent, read_only=True), file.relative_to(folder.parent).as_posix()
    return records.fault(name, records.receipt(name)) == CHANGED
