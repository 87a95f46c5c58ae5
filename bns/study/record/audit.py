"""Check files against their manifests and receipts. Every file is read: nothing is taken from its size or times."""

import json
from functools import cache
from pathlib import Path

from bns.errors import InputError
from bns.study.record import receipts
from bns.study.record.files import checksum
from bns.study.record.ledger import CHANGED, Ledger
from bns.study.record.manifest import NAME, Manifest, is_edited
from bns.study.record.receipts import Receipt, relative, within
from bns.study.record.screening import outdated


class Audit:
    """Of a results folder, one owner at a time. It gathers at most one problem for each file."""

    def __init__(self, output: Path) -> None:
        self.output, self.ledger = output, Ledger(output, read_only=True)
        self.checksum = cache(checksum)
        self.checked: set[str] = set()
        self.problems: dict[str, str] = {}
        self.notes: list[str] = []
        self.unchecked: list[str] = []

    def sound_manifest(self, owner: str) -> Manifest | None:
        """One that is damaged or edited is a problem, and is not returned."""
        name = within(owner, NAME)
        try:
            manifest = self.ledger.manifest(owner)
        except InputError as error:
            self.problems[name] = str(error)
            return None
        receipt = receipts.load(self.output, name)
        if manifest and (is_edited(manifest) or (receipt and not self._holds(name, receipt.sha256))):
            self._problem(name, CHANGED)
            return None
        return manifest

    def check_listed(self, owner: str, manifest: Manifest) -> None:
        """The files of a finished owner. Its batches may have been deleted to save space."""
        listed, deleted = receipts.listed(manifest, owner), 0
        for name, receipt in listed.items():
            if relative(owner, name) in manifest["files"]:
                self.check(name, receipt)
            elif self.ledger.exists(name):  # A batch's record may have been restored since.
                self.check(name, self.ledger.receipt(name) or receipt)
            else:
                deleted += 1
        if deleted:
            self.notes.append(f"{deleted:,} batches of {owner} are gone. Its cubes hold their estimates.")
        self._check_unlisted(owner, manifest)

    def check_unfinished(self, owner: str) -> None:
        """The files that its jobs have made so far."""
        names = sorted(self.ledger.names(owner) - {within(owner, NAME)})
        recorded = {name: receipt for name in names if (receipt := self.ledger.receipt(name))}
        present = {name: receipt for name, receipt in recorded.items() if self.ledger.exists(name)}
        for name, receipt in present.items():
            self.check(name, receipt)
        for name, source in outdated(present, recorded).items():
            self._problem(name, f"was made from another version of {source}")

    def check(self, name: str, receipt: Receipt) -> None:
        self.checked.add(name)
        if not self.ledger.exists(name):
            self._problem(name, "is missing")
        elif not self._holds(name, receipt.sha256):
            latest = receipts.load(self.output, name)
            remade = latest and self._holds(name, latest.sha256)
            self._problem(name, "is from another run than the manifest that lists it" if remade else CHANGED)

    def _check_unlisted(self, owner: str, manifest: Manifest) -> None:
        """The release's manifests have no seal, but an entry that was taken out leaves traces."""
        folder, files = self.output / owner, manifest["files"]
        data = {file for section in manifest["datasets"].values() for file in section["resolved"].get("files", ())}
        inputs = {source for entry in files.values() for source in entry["inputs"]} - data
        lost = (inputs | self._planned(owner)) - {NAME, *files}
        for file in sorted(lost):
            if (folder / file).is_file():
                self._problem(within(owner, file), "is a result, and its manifest does not list it")
        shown = {
            file.relative_to(folder).as_posix()
            for group in ("figures", "tables")
            for file in folder.glob(f"{group}/[!.]*")
        }
        if owner and (strays := sorted(within(owner, file) for file in shown - lost - files.keys())):
            self.unchecked.append(f"Not checked, since no manifest lists them: {', '.join(strays)}.")

    def _planned(self, owner: str) -> set[str]:
        plans = self.output / ".work" / (f"plans/{owner}" if owner else "study")
        try:
            return {name for plan in plans.glob("*.json") for name in json.loads(plan.read_bytes())["files"]}
        except (ValueError, KeyError, TypeError):
            return set()

    def _holds(self, name: str, sha256: str) -> bool:
        file = self.output / name
        return file.is_file() and self.checksum(file) == sha256

    def _problem(self, name: str, fault: str) -> None:
        self.problems.setdefault(name, f"{name} {fault}")
