"""Check a results folder, or the folder of one analysis, against its manifests, its data and its seeds."""

from pathlib import Path

import numpy as np

from bns.errors import BNSError, InputError
from bns.provenance import receipts
from bns.provenance.audit import Audit
from bns.provenance.batch_locations import CUBE
from bns.provenance.folders import analyses_in, is_analysis
from bns.provenance.job_environment import installation
from bns.provenance.manifest import NAME, Manifest, read_manifest, sections
from bns.provenance.receipts import TOP, within
from bns.provenance.set_aside import is_aside, original_place
from bns.provenance.source_digests import code_version
from bns.results.cubes import Results
from bns.results.own_estimators import available_estimators
from bns.results.replay import replay
from bns.words import sentence


class Verification(Audit):
    """The checks of `bns verify`, which run on creation. They replay up to `sample` replications of each scenario."""

    def __init__(self, folder: Path, sample: int) -> None:
        is_single = is_analysis(folder)
        super().__init__(folder.resolve().parent if is_single else folder)
        self.replays = 0
        names = [folder.resolve().name] if is_single else analyses_in(folder)
        manifests = {name: self.check_manifest(name) for name in names}
        bare = [name for name in names if not manifests[name] and not self.records.exists(within(name, NAME))]
        # An analysis with a report has finished, so these have lost both their manifest and their receipts.
        has_report = [name for name in bare if self.records.exists(within(name, "report.html"))]
        unrecorded = [name for name in has_report if not self.records.exists(within(name, receipts.FOLDER))]
        unfinished = [name for name in bare if name not in unrecorded]
        if len(unrecorded) == len(names) and (is_single or not (folder / NAME).exists()):
            raise InputError(f"{folder} has no {NAME}. Give a results folder whose run has finished, or a scenario's.")
        for name, manifest in manifests.items():
            if manifest:
                self.check_finished(name, manifest)
                self._check_data(name, manifest)
            else:
                self.check_unfinished(name)
            if sample and name not in unrecorded and self.records.exists(within(name, CUBE)):
                try:
                    self._replay_sample(name, sample)
                except (BNSError, KeyError, IndexError, RuntimeError, TypeError, ValueError) as error:
                    self.problems[name] = f"{name} cannot be replayed: {error}"
        # A results folder is finished if its last run was, even if an earlier config left an analysis unfinished.
        self.is_finished = not unfinished if is_single else self._check_top(unfinished)
        if unfinished:
            self.notes.append(f"Unfinished: {', '.join(unfinished)}. To finish one, run its config again.")
        if unrecorded:
            self.unchecked.append(f"Not checked, since no manifest or receipt covers them: {', '.join(unrecorded)}.")
        others = {manifest["code_version"] for manifest in manifests.values() if manifest} - {code_version()}
        if self.problems and others:
            self.notes.append(f"The results are from bns {', '.join(sorted(others))}, and this is {code_version()}.")

    def _check_top(self, unfinished: list[str]) -> bool:
        """Check the files at the top of the results folder, and return whether its last run finished."""
        if self.records.exists(NAME):
            read_manifest(self.output)  # This raises for a damaged manifest, or one of a newer format.
        if manifest := self.check_manifest(TOP):
            self.check_finished(TOP, manifest)
            return True
        self.check_unfinished(TOP)
        # A folder into which analyses were only copied has had no run.
        has_run = any(map(self.records.exists, (".work", "index.html", "summary.nc", "summary.csv")))
        if has_run and not self.records.exists(NAME):
            self.notes.append(f"{self.output} has no {NAME}, which a whole run writes last.")
            return False
        return not unfinished

    def _check_data(self, name: str, manifest: Manifest) -> None:
        """Check the data files of an analysis, if its manifest says where they were."""
        for section in (each for each in sections(manifest).values() if "config_folder" in each):
            config_folder = original_place(self.output / name) / section["config_folder"]
            for given, sha256 in zip(section["resolved"]["files"], section["resolved"]["checksums"], strict=True):
                file, key = config_folder / Path(given).expanduser(), f"{name}: {given}"
                if not file.is_file():
                    self.unchecked.append(f"Not checked: the data of {name}, since {given} is not at {file.resolve()}.")
                    continue
                self.checked.add(key)
                if self.checksum(file) != sha256:
                    change = f"the data file {given} has changed since {name} was fitted to it"
                    if is_aside(self.output / name):  # That is why the fit was set aside, and no fault of the fit.
                        self.notes.append(f"{sentence(change)}.")
                    else:
                        self.problems[key] = change

    def _replay_sample(self, name: str, sample: int) -> None:
        """Replay replications that are spread evenly over a scenario, with the first and the last among them.

        They must match bit for bit if this installation made them, and otherwise up to rounding.
        """
        results, receipt = Results(self.output / name), self.records.receipt(within(name, CUBE))
        is_exact = receipt and {job.get("installation") for job in receipt.made_by} == {installation()}
        points, each = list(results.scenario.points.values()), results.scenario.replications
        rows = np.unique(np.linspace(0, len(points) * each - 1, sample).round().astype(int)).tolist()
        rounded = []
        with available_estimators(results) as available:
            self.unchecked += [f"Not replayed: {absent} in {name}: {why}" for absent, why in available.absent.items()]
            for row in rows if available.choices else ():
                try:
                    found = replay(results, points[row // each], row % each, available)
                except ModuleNotFoundError as error:  # The jobs may have had it from their conda environment.
                    self.unchecked.append(f"Not replayed: {name}: its code needs {error.name}, which is not installed.")
                    break
                self.replays += 1
                if found.difference and found.is_rounding and not is_exact:
                    rounded.append(found.difference)
                elif found.difference:
                    at = f" at {found.point.label}" if found.point.sweep else ""
                    self.problems[f"{name}: {row}"] = f"{name}, replication {found.replication}{at}: {found.difference}"
        if rounded:
            self.notes.append(
                f"{name} was made with other code, packages or CPUs, and {len(rounded):,} of its replays match "
                f"only up to rounding. In the first, {rounded[0]}."
            )
