"""Carry out the decisions on stored estimates before any job starts, or say in a dry run what would be done."""

import os
import shutil
import sys
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from bns.errors import InputError
from bns.files import atomic
from bns.provenance import batch_locations, receipts, set_aside
from bns.provenance.code_record import CODE
from bns.provenance.input_layout import kept_around
from bns.provenance.job_records import recorded_job
from bns.provenance.kept_inputs import lost_or_edited
from bns.provenance.output_records import OutputRecords, is_edited_in
from bns.provenance.receipts import TOP, relative, within
from bns.workflow import lock
from bns.workflow.reuse.decision import Decision, decide
from bns.workflow.reuse.requested_estimates import RequestedEstimates


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


def take_folder(analyses: Collection[RequestedEstimates], output: Path) -> None:
    """Lock the results folder, set aside the estimates that the run would replace, and give each analysis its code."""
    if not lock.acquire(output):
        warn(f"{output} cannot be locked. Make sure that no other run is using it.")
    OutputRecords(output).restore({TOP, *(each.name for each in analyses)})
    for analysis in analyses:
        analysis.restore_lost_records(dry_run=False)
    decisions, time = decide(analyses, dry=False), set_aside.now()
    _check_kept_configs(decisions)
    for decision in decisions:
        if decision.moves_folders and (text := _move_folders(decision, output, time)):
            warn(text)
        _store_code(decision, output)
        decision.requested.code = decision.code


def preview(analyses: Collection[RequestedEstimates]) -> list[str]:
    """Note in each analysis what `take_folder` would do, and return that as warnings. No file is changed."""
    warnings, decisions = [], decide(analyses, dry=True)
    _check_kept_configs(decisions)
    for decision in decisions:
        analysis = decision.requested
        if analysis.restore_lost_records(dry_run=True):
            decision = replace(decision, source=analysis.folder, reason="")
            warnings.append(
                f"{analysis.folder} has no records of its batches. A run would restore them from its estimates and "
                "replay a sample. If that agrees, it would not compute those batches again."
            )
        analysis.code, analysis.source, analysis.would_move = decision.code, decision.source, decision.moves_folders
        warnings += _announce(decision, analysis.folder)
    return warnings


def _check_kept_configs(decisions: Collection[Decision]) -> None:
    """Refuse a config that lies among the results if the run would move or replace it, or a file beside it."""
    configs = {decision.requested.config_folder: decision.requested.config for decision in decisions}
    for decision in decisions:
        home = decision.requested.folder
        for folder, config in configs.items():
            if not any(folder.is_relative_to(each.resolve()) for each in (home, decision.source)):
                continue
            if decision.moves_folders:
                cause = "this run would move that folder"
            elif edited := lost_or_edited(OutputRecords(home.parent, read_only=True), home.name):
                cause = f"this run would replace {home.parent / edited[0]}, which has changed"
            else:
                continue
            config = kept[0] / config.name if (kept := kept_around(folder)) else config
            remedy = f"Give another --output, or copy {config.parent} elsewhere and run the copy."
            raise InputError(f"{config} lies among the results of {home.name}, and {cause}. {remedy}")


def _announce(decision: Decision, folder: Path) -> Iterator[str]:
    if decision.moves_folders and folder.exists():
        yield f"{_why_moved(decision, folder)} A run would move the whole folder to {folder.parent / set_aside.ASIDE}."
    if decision.source != folder:
        action = f"move it back to {folder}" if decision.comes_back else "take those from there"
        yield f"{decision.source} has estimates of this config. A run would {action}."
    if decision.is_unchecked:
        yield (
            f"the replay of {decision.source} took too long for a dry run. A run would finish it, and set the folder "
            "aside if the results differ."
        )


def _move_folders(decision: Decision, output: Path, time: str) -> str:
    """Move the folders, and return a warning for the user. A kill at any point loses no estimate."""
    folder, source, warnings = decision.requested.folder, decision.source, []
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
        _take_batches(decision.requested.reusable_files(source, decision.code), source, folder)
        if count := decision.requested.count_usable(folder, decision.code):
            warnings.append(f"The run takes {count:,} {decision.requested.unit} from {source}.")
    return " ".join(warnings)


def _store_code(decision: Decision, output: Path) -> None:
    """Save the code record, and a copy of each of the user's modules that it lists. Remove other copies."""
    folder, records, code = decision.requested.folder, OutputRecords(output), decision.code
    for name in records.names(folder.name, f"{CODE}/"):
        if relative(folder.name, name) not in code.all_copies:
            records.discard(name)
    checksums = code.measure_modules | code.own_modules
    for module, source in (decision.requested.measure_sources | decision.requested.module_sources).items():
        name = within(folder.name, f"{CODE}/{module}")
        if not (records.has_checksum(name, checksums[module]) and records.receipt(name)):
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
        needed = {name: index for name, index in held.items() if name in names}
        if needed and not is_edited_in(old, cube):
            spare = batch_locations.new_spare(new)
            batch_locations.note_contents(spare, needed)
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
