"""What is on record for the files of a results folder, and the one way in which they are removed."""

import os
from contextlib import suppress
from pathlib import Path

from bns.errors import InputError
from bns.study.record import aside, holdings, receipts
from bns.study.record.checksums import screened_checksum
from bns.study.record.files import checksum, write_text
from bns.study.record.manifest import (
    ENTRY,
    NAME,
    Manifest,
    is_edited,
    is_released,
    read_manifest,
    released_part,
    sections,
)
from bns.study.record.receipts import TOP, Receipt, owner_of, within
from bns.study.record.seals import sealed_text

CHANGED = "has changed since it was made"
UNRECORDED = "has no record of the job that made it"


class Ledger:
    """Names are paths within `output`. A file's receipt comes first, and its entry in a sound manifest second."""

    def __init__(self, output: Path, *, read_only: bool = False) -> None:
        self.output, self.read_only = output, read_only
        self._listings: dict[str, dict[str, Receipt]] = {}
        self._started = aside.now()

    def receipt(self, name: str) -> Receipt | None:
        return receipts.load(self.output, name) or self._listed(owner_of(name)).get(name)

    def names(self, owner: str, below: str = "") -> set[str]:
        """All that are on record, or those that start with the folder `below`, such as "own/"."""
        listed = {name for name in self._listed(owner) if name.startswith(within(owner, below))}
        return receipts.saved_names(self.output, owner, below) | listed

    def manifest(self, owner: str) -> Manifest | None:
        """Its own, or its part of the one that the release wrote. Raise InputError for a damaged one."""
        folder = self.output / owner
        if (folder / NAME).exists():
            manifest = read_manifest(folder)
            if (ENTRY in manifest) == (owner == TOP):
                raise InputError(f"{folder / NAME} is the manifest of another folder")
            return manifest
        if owner and folder.is_dir() and not (folder / receipts.FOLDER).exists():
            released = self._released()
            if released and owner in sections(released):
                return released_part(released, owner)
        return None

    def exists(self, name: str) -> bool:
        return os.path.exists(self.output / name)

    def holds(self, name: str, sha256: str) -> bool:
        file = self.output / name
        return file.is_file() and screened_checksum(file, self._note(name), write=not self.read_only) == sha256

    def fault(self, name: str, receipt: Receipt | None) -> str:
        """Why a file that exists is not what a job made, or nothing."""
        if receipt is None:
            return UNRECORDED
        return "" if self.holds(name, receipt.sha256) else CHANGED

    def rescue(self, name: str) -> None:
        """Call before a file is deleted or overwritten. Unless it is what a job made, it is set aside."""
        if self.exists(name) and (fault := self.fault(name, self.receipt(name))):
            print(f"warning: {self.output / name} {fault}. It is now {self.set_aside(name)}.", flush=True)

    def set_aside(self, name: str) -> Path:
        return aside.move_aside(self.output, name, self._started)

    def discard(self, name: str) -> None:
        self.rescue(name)
        holdings.retire(self.output / name)
        # The receipt goes last, so that a kill leaves no file without one.
        for file in (self.output / name, self._note(name), receipts.location(self.output, name)):
            file.unlink(missing_ok=True)

    def restore(self, owners: set[str]) -> None:
        """Write the receipts that only a manifest holds, since a run may delete that.

        Each scenario and dataset that the release made gets a manifest of its own, whether it is to run or not.
        """
        released = self._released()
        adopted = set(sections(released)) if released else set()
        for owner in adopted:
            if not self.exists(within(owner, NAME)) and (part := self.manifest(owner)):
                write_text(self.output / owner / NAME, sealed_text(part))
        for owner in owners | adopted:
            for name in self._listed(owner).keys() - receipts.saved_names(self.output, owner):
                receipts.save(self.output, name, self._listed(owner)[name])

    def _listed(self, owner: str) -> dict[str, Receipt]:
        if owner not in self._listings:
            self._listings[owner] = {}
            with suppress(InputError):
                if (manifest := self.manifest(owner)) and not is_edited(manifest):
                    self._listings[owner] = self._receipts_in(manifest, owner)
        return self._listings[owner]

    def _receipts_in(self, manifest: Manifest, owner: str) -> dict[str, Receipt]:
        found, own = receipts.listed(manifest, owner), within(owner, NAME)
        if self.exists(own):
            read = {name: receipt.sha256 for name, receipt in found.items()}
            found[own] = Receipt(checksum(self.output / own), read, manifest["config_hash"] if owner else "")
        return {name: receipt for name, receipt in found.items() if owner_of(name) == owner}

    def _released(self) -> Manifest | None:
        with suppress(InputError):
            if (manifest := self.manifest(TOP)) and is_released(manifest):
                return manifest
        return None

    def _note(self, name: str) -> Path:
        """Outside the scenario's folder, since it holds for this copy of the file alone."""
        return self.output.joinpath(".work", "seen", f"{name}.seen")


def receipt_in(home: Path, file: Path) -> Receipt | None:
    """Return the receipt of a file in the folder of a scenario or dataset, wherever that folder lies."""
    return Ledger(home.parent, read_only=True).receipt(file.relative_to(home.parent).as_posix())


def is_edited_in(home: Path, file: Path) -> bool:
    """Whether a file in such a folder differs from its receipt. One that has none, such as a spare cube, does not."""
    ledger, name = Ledger(home.parent, read_only=True), file.relative_to(home.parent).as_posix()
    receipt = ledger.receipt(name)
    return receipt is not None and not ledger.holds(name, receipt.sha256)
