"""Check a results folder, or one scenario's or dataset's, against its manifests and its seeds."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bns.errors import BNSError, InputError
from bns.study.design.dataset import Dataset
from bns.study.record import receipts
from bns.study.record.aside import is_aside, original_place
from bns.study.record.audit import Audit
from bns.study.record.folders import entries_in, is_entry
from bns.study.record.manifest import NAME, Manifest, read_manifest
from bns.study.record.origin import installation
from bns.study.record.receipts import TOP, within
from bns.study.record.sources import code_version
from bns.study.results.cubes import Results
from bns.study.results.plugin_search import available_estimators
from bns.study.results.replay import replay
from bns.words import sentence


@dataclass
class Verdict:
    files: int = 0
    replays: int = 0
    finished: bool = True  # the folder that was asked about; an earlier config may have left others unfinished
    problems: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)  # what should have been checked, and could not be
    notes: list[str] = field(default_factory=list)


def verify(folder: Path, sample: int) -> Verdict:
    alone = is_entry(folder)
    output, names = (folder.resolve().parent, [folder.resolve().name]) if alone else (folder, entries_in(folder))
    audit, verdict = Audit(output), Verdict()
    manifests = {name: audit.sound_manifest(name) for name in names}
    unsealed = [name for name in names if not manifests[name] and not audit.ledger.exists(within(name, NAME))]
    unrecorded = [name for name in unsealed if _is_unrecorded(output / name)]
    unfinished = [name for name in unsealed if name not in unrecorded]
    if len(unrecorded) == len(names) and (alone or not (folder / NAME).exists()):
        raise InputError(f"{folder} has no {NAME}. Give a results folder whose run has finished, or a scenario's.")
    for name, manifest in manifests.items():
        if manifest:
            audit.check_listed(name, manifest)
            _check_data(name, manifest, audit, verdict)
        else:
            audit.check_unfinished(name)
        if name not in unrecorded and audit.ledger.exists(within(name, "estimates.nc")):
            _replay_sample(output / name, sample, _is_from_this_installation(name, audit), verdict)
    verdict.finished = not unfinished if alone else _check_top(audit, unfinished, verdict)
    verdict.files += len(audit.checked)
    verdict.problems = [*audit.problems.values(), *verdict.problems]
    verdict.notes += audit.notes
    verdict.unchecked += audit.unchecked
    if unfinished:
        verdict.notes.append(f"Unfinished: {', '.join(unfinished)}. To finish one, run its config again.")
    if unrecorded:
        verdict.unchecked.append(f"Not checked, since no manifest or receipt covers them: {', '.join(unrecorded)}.")
    others = {manifest["code_version"] for manifest in manifests.values() if manifest} - {code_version()}
    if verdict.problems and others:
        verdict.notes.append(f"The results are from bns {', '.join(sorted(others))}, and this is {code_version()}.")
    return verdict


def _is_unrecorded(folder: Path) -> bool:
    """As the release left a scenario of an earlier config, or one that was copied away from its manifest."""
    return not (folder / receipts.FOLDER).exists() and (folder / "report.html").exists()


def _check_top(audit: Audit, unfinished: list[str], verdict: Verdict) -> bool:
    """Return whether the last run finished. A folder that scenarios were only copied to has had no run."""
    if audit.ledger.exists(NAME):
        read_manifest(audit.output)  # to stop at a damaged one, or a newer format
    if manifest := audit.sound_manifest(TOP):
        audit.check_listed(TOP, manifest)
        return True
    audit.check_unfinished(TOP)
    if not audit.ledger.exists(NAME) and any(
        map(audit.ledger.exists, (".work", "index.html", "summary.nc", "summary.csv"))
    ):
        verdict.notes.append(f"{audit.output} has no {NAME}, which a whole run writes last.")
        return False
    return not unfinished


def _check_data(name: str, manifest: Manifest, audit: Audit, verdict: Verdict) -> None:
    """A dataset's files, if they are still where they were as seen from its folder. The release did not note that."""
    for section in manifest["datasets"].values():
        if "config_folder" not in section:
            continue
        dataset = Dataset(**section["resolved"])
        config_folder = original_place(audit.output / name) / section["config_folder"]
        files = dataset.request(config_folder).files
        for given, file, sha256 in zip(dataset.files, files, dataset.checksums, strict=True):
            if not file.is_file():
                verdict.unchecked.append(f"Not checked: the data of {name}, since {given} is not at {file.resolve()}.")
                continue
            verdict.files += 1
            if audit.checksum(file) != sha256:
                change = f"the data file {given} has changed since {name} was fitted to it"
                if is_aside(audit.output / name):  # That is a reason to set a fit aside, and no fault of the fit.
                    verdict.notes.append(f"{sentence(change)}.")
                else:
                    verdict.problems.append(change)


def _is_from_this_installation(name: str, audit: Audit) -> bool:
    receipt = audit.ledger.receipt(within(name, "estimates.nc"))
    return receipt is not None and {origin.get("installation") for origin in receipt.made_by} == {installation()}


def _replay_sample(folder: Path, sample: int, is_exact: bool, verdict: Verdict) -> None:
    """Replications spread evenly over the points and numbers, the first and last among them.

    They must match to the bit if `is_exact`, and otherwise up to rounding.
    """
    if not sample:
        return
    try:
        results = Results(folder)
        points, each = list(results.scenario.points.values()), results.scenario.replications
        rows = np.unique(np.linspace(0, len(points) * each - 1, sample).round().astype(int)).tolist()
        with available_estimators(results) as available:
            rounded = []
            verdict.unchecked += [
                f"Not replayed: {name} in {folder.name}: {why}" for name, why in available.absent.items()
            ]
            for row in rows if available.choices else ():
                found = replay(results, points[row // each], row % each, available)
                verdict.replays += 1
                if found.difference and found.is_rounding and not is_exact:
                    rounded.append(found.difference)
                elif found.difference:
                    at = f" at {found.point.label}" if found.point.sweep else ""
                    verdict.problems.append(f"{folder.name}, replication {found.replication}{at}: {found.difference}")
        if rounded:
            verdict.notes.append(
                f"{folder.name} was made with other code, packages or CPUs, and {len(rounded):,} of its replays match "
                f"only up to rounding. In the first, {rounded[0]}."
            )
    except (BNSError, KeyError, IndexError, RuntimeError, TypeError, ValueError) as error:
        verdict.problems.append(f"{folder.name} cannot be replayed: {error}")
