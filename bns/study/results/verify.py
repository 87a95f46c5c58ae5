"""Check a results folder against its manifest and its seeds."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bns.errors import BNSError, InputError
from bns.study.results.cubes import Results
from bns.study.record.files import checksum
from bns.study.record.manifest import NAME, read_manifest
from bns.study.results.replay import replay
from bns.study.record.sources import code_version


@dataclass
class Verdict:
    files: int = 0
    replays: int = 0
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def verify(folder: Path, sample: int) -> Verdict:
    """`folder` is a results folder, or one scenario's within it."""
    within = not (folder / NAME).exists() and (folder.resolve().parent / NAME).exists() and folder.is_dir()
    output, prefix = (folder.resolve().parent, f"{folder.resolve().name}/") if within else (folder, "")
    manifest, verdict = read_manifest(output), Verdict()
    files = {name: entry for name, entry in manifest["files"].items() if name.startswith(prefix)}
    if not files:
        raise InputError(f"{folder} is not in the manifest of {output}, which covers the last run's config alone")
    for name, entry in files.items():
        verdict.files += 1
        if not (output / name).is_file():
            verdict.problems.append(f"{name} is missing")
        elif checksum(output / name) != entry["sha256"]:
            verdict.problems.append(f"{name} has changed since it was made")
    for name in manifest["scenarios"]:
        if f"{name}/".startswith(prefix):
            _replay_sample(output / name, sample, verdict)
    if verdict.problems and manifest["code_version"] != code_version():
        verdict.notes.append(f"The results are from bns {manifest['code_version']}, and this is {code_version()}.")
    others = {cube.parent.name for cube in output.glob(f"{prefix or '*/'}report.html")}
    if others := others - {*manifest["scenarios"], *manifest["datasets"]}:
        verdict.notes.append(
            f"Not checked, since the last run's config did not have them: {', '.join(sorted(others))}."
        )
    return verdict


def _replay_sample(folder: Path, sample: int, verdict: Verdict) -> None:
    """Replications spread evenly over the points and numbers, the first and last among them."""
    try:
        results = Results(folder)
        points, each = list(results.scenario.points.values()), results.scenario.replications
        for row in np.unique(np.linspace(0, len(points) * each - 1, sample).round().astype(int)).tolist():
            found = replay(results, points[row // each], row % each)
            verdict.replays += 1
            if found.difference:
                at = f" at {found.point.label}" if found.point.sweep else ""
                verdict.problems.append(f"{folder.name}, replication {found.replication}{at}: {found.difference}")
    except (BNSError, KeyError, IndexError, RuntimeError, ValueError) as error:
        verdict.problems.append(f"{folder.name} cannot be replayed: {error}")
