"""Carry out the decisions on stored estimates: move folders aside and back, and save the code of this run."""

import os
import shutil
from pathlib import Path

from bns.provenance import batch_locations, receipts, set_aside
from bns.provenance.code_record import CODE
from bns.provenance.files import atomic
from bns.provenance.job_records import recorded_job
from bns.provenance.output_records import OutputRecords, is_edited_in
from bns.provenance.receipts import relative, within
from bns.workflow.reuse.decision import Decision


def announce(decision: Decision, output: Path) -> list[str]:
    """Return the warnings with which a dry run says what a real run would do."""
    folder, warnings = output / decision.wanted.name, []
    if decision.moves_folders and folder.exists():
        warnings.append(
            f"{_why_moved(decision, folder)} A run would move the whole folder to {output / set_aside.ASIDE}."
        )
    if decision.source != folder:
        action = f"move it back to {folder}" if decision.comes_back else "take those from there"
        warnings.append(f"{decision.source} has estimates of this config. A run would {action}.")
    if decision.awaits_recovery:
        warnings.append(
            f"{folder} has no records of its batches. A run would restore them from its estimates and replay a sample. "
            "If that agrees, it would not compute those batches again."
        )
    if decision.is_unchecked:
        warnings.append(
            f"the replay of {decision.source} took too long for a dry run. A run would finish it, and set the folder "
            "aside if the results differ."
        )
    return warnings


def carry_out(decision: Decision, output: Path, time: str) -> str:
    """Move the folders, and return a warning for the user. A kill at any point loses no estimate."""
    folder, source, warnings = output / decision.wanted.name, decision.source, []
    if not decision.moves_folders:
        return ""
    if folder.exists():
        place = set_aside.move_aside(output, folder.name, time)
        shutil.rmtree(output / ".work" / "paths" / folder.name, ignore_errors=True)
        warnings.append(f"{_why_moved(decision, folder)} The whole folder is now {place}.")
        source = place if source == folder else source
    if decision.comes_back:
        shutil.move(source, folder)
        warnings.append(f"The estimates of this config were in {source}, which is back at {folder}.")
        if not any(source.parent.iterdir()):
            source.parent.rmdir()
    else:
        decision.code.save(folder)
        _take_batches(decision.wanted.reusable_files(source, decision.code), source, folder)
        if count := decision.wanted.count_usable(folder, decision.code):
            warnings.append(f"The run takes {count:,} replications from {source}.")
    return " ".join(warnings)


def store_code(decision: Decision, output: Path) -> None:
    """Save the code record, and a copy of each of the user's modules that it lists. Remove other copies."""
    folder, records, code = output / decision.wanted.name, OutputRecords(output), decision.code
    for name in records.names(folder.name, f"{CODE}/"):
        if relative(folder.name, name) not in code.module_copies:
            records.discard(name)
    for module, source in decision.wanted.sources.items():
        name = within(folder.name, f"{CODE}/{module}")
        if not (records.has_checksum(name, code.own_modules[module]) and records.receipt(name)):
            with recorded_job(folder), atomic(output / name) as partial:
                partial.write_bytes(source)
    code.save(folder)


def _why_moved(decision: Decision, folder: Path) -> str:
    if not decision.reason:
        return f"{folder} has fewer of this run's estimates than a folder that was set aside."
    return f"the estimates in {folder} are not those of this run, since {decision.reason}."


def _take_batches(files: list[Path], old: Path, new: Path) -> None:
    """Give the new folder the batches and paths that still apply. The cubes go first, since they hold the estimates."""
    names = set(map(str, files))
    for cube, held in batch_locations.cubes(old).items():
        wanted = {name: index for name, index in held.items() if name in names}
        if wanted and not is_edited_in(old, cube):
            spare = batch_locations.new_spare(new)
            batch_locations.note_contents(spare, wanted)
            _link(cube, spare)
    for file in sorted(files, key=lambda file: file.suffix == ".json"):  # A record marks a finished batch.
        if receipt := receipts.load(old.parent, within(old.name, str(file))):
            receipts.save(new.parent, within(new.name, str(file)), receipt)
            _link(old / file, new / file)


def _link(file: Path, place: Path) -> None:
    """Link or else copy a file. Two folders can share it, since no job changes a finished file."""
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(file, place)
    except OSError:  # Some file systems have no hard links.
        with atomic(place) as partial:
            shutil.copy2(file, partial)
