"""Check files against their manifests and receipts. Every file is read whole, and no cached checksum is trusted."""

from functools import cache
from pathlib import Path

from bns.errors import InputError
from bns.files import checksum
from bns.provenance import migrate, receipts
from bns.provenance.manifest import NAME, WITHHELD, Manifest, is_edited
from bns.provenance.output_records import CHANGED, OutputRecords
from bns.provenance.receipts import Receipt, outdated, relative, within


class Audit:
    """The checks of a results folder, and what they have found. Each file is reported at most once."""

    def __init__(self, output: Path) -> None:
        self.output, self.records = output, OutputRecords(output, read_only=True)
        self.checksum = cache(checksum)
        self.checked: set[str] = set()
        self.problems: dict[str, str] = {}
        self.notes: list[str] = []
        self.unchecked: list[str] = []  # One message for each check that could not be made.

    def check_manifest(self, analysis: str) -> Manifest | None:
        """Return the manifest of an analysis. A damaged or edited one is reported and not returned."""
        name = within(analysis, NAME)
        try:
            manifest = self.records.manifest(analysis)
        except InputError as error:
            self.problems[name] = str(error)
            return None
        receipt = receipts.load(self.output, name)
        if manifest and (is_edited(manifest) or (receipt and not self._has_checksum(name, receipt.sha256))):
            self._report(name, CHANGED)
            return None
        return manifest

    def check_finished(self, analysis: str, manifest: Manifest) -> None:
        """Check the files that a manifest lists, and name the outputs that it does not list."""
        deleted = 0  # A user may delete batches to save space.
        for name, receipt in receipts.listed(manifest, analysis).items():
            if relative(analysis, name) in manifest["files"]:
                self._check(name, receipt)
            elif self.records.exists(name):  # A batch's record may have been restored since.
                self._check(name, self.records.receipt(name) or receipt)
            elif relative(analysis, name) not in manifest.get(WITHHELD, ()):
                deleted += 1
        if deleted:
            self.notes.append(f"{deleted:,} batches of {analysis} are gone. Its cubes hold their estimates.")
        if analysis and (withheld := manifest.get(WITHHELD)):
            self.notes.append(f"The package leaves out what holds the data of {analysis}: {', '.join(withheld)}.")
        folder, removed = self.output / analysis, migrate.results_removed_from(manifest, self.output, analysis)
        for file in sorted(removed):
            self._report(within(analysis, file), "is a result, and its manifest does not list it")
        shown = {f"{group}/{file.name}" for group in ("figures", "tables") for file in folder.glob(f"{group}/[!.]*")}
        if analysis and (unlisted := sorted(f"{analysis}/{file}" for file in shown - removed - {*manifest["files"]})):
            self.unchecked.append(f"Not checked, since no manifest lists them: {', '.join(unlisted)}.")

    def check_unfinished(self, analysis: str) -> None:
        """Check the files that the jobs of an analysis have written so far against their receipts."""
        recorded = self.records.receipts_of(sorted(self.records.names(analysis) - {within(analysis, NAME)}))
        present = {name: receipt for name, receipt in recorded.items() if self.records.exists(name)}
        for name, receipt in present.items():
            self._check(name, receipt)
        for name, source in outdated(present, recorded).items():
            self._report(name, f"was made from another version of {source}")

    def _check(self, name: str, receipt: Receipt) -> None:
        self.checked.add(name)
        if not self.records.exists(name):
            self._report(name, "is missing")
        elif not self._has_checksum(name, receipt.sha256):
            latest = receipts.load(self.output, name)
            is_rebuilt = latest and self._has_checksum(name, latest.sha256)
            self._report(name, "is from another run than the manifest that lists it" if is_rebuilt else CHANGED)

    def _has_checksum(self, name: str, sha256: str) -> bool:
        return (self.output / name).is_file() and self.checksum(self.output / name) == sha256

    def _report(self, name: str, fault: str) -> None:
        self.problems.setdefault(name, f"{name} {fault}")
