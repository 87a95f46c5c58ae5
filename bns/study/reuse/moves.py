"""Carry out the decisions: move folders aside and back, and store the code for this run."""

import os
import shutil
from pathlib import Path

from bns.study.record import aside, holdings, receipts
from bns.study.record.code_record import CODE
from bns.study.record.files import atomic
from bns.study.record.ledger import Ledger, is_edited_in
from bns.study.record.making import making
from bns.study.record.receipts import relative, within
from bns.study.reuse.decision import Decision


def announce(decision: Decision, output: Path) -> list[str]:
    """Say what a run would do."""
    home, told = output / decision.wanted.name, []
    if decision.moves_folders and home.exists():
        told.append(f"{_why_it_moves(decision, home)} A run would move the whole folder to {output / aside.ASIDE}.")
    if decision.source != home:
        fate = f"move it back to {home}" if decision.comes_back else "take those from there"
        told.append(f"{decision.source} has estimates of this config. A run would {fate}.")
    if decision.awaits_recovery:
        told.append(
            f"{home} has no records of its batches. A run would restore them from its estimates and replay a sample. "
            "If that agrees, it would not compute those batches again."
        )
    if decision.is_unchecked:
        told.append(
            f"the replay of {decision.source} took too long for a dry run. A run would finish it, and set the folder "
            "aside if the results differ."
        )
    return told


def carry_out(decision: Decision, output: Path, time: str) -> str:
    """Return what to tell the user. A kill at any point leaves each estimate in the folder or in `_set_aside`."""
    home, source, told = output / decision.wanted.name, decision.source, []
    if not decision.moves_folders:
        return ""
    if home.exists():
        place = aside.move_aside(output, home.name, time)
        shutil.rmtree(output / ".work" / "paths" / home.name, ignore_errors=True)
        told.append(f"{_why_it_moves(decision, home)} The whole folder is now {place}.")
        source = place if source == home else source
    if decision.comes_back:
        shutil.move(source, home)
        told.append(f"The estimates of this config were in {source}, which is back at {home}.")
        if not any(source.parent.iterdir()):
            source.parent.rmdir()
    else:
        decision.code.save(home)
        _carry_over(decision.wanted.carried_files(source, decision.code), source, home)
        if count := decision.wanted.usable(home, decision.code):
            told.append(f"The run takes {count:,} replications from {source}.")
    return " ".join(told)


def store_code(decision: Decision, output: Path) -> None:
    """Write the record, and make the copies of the user's modules the very ones that it lists."""
    home, ledger, code = output / decision.wanted.name, Ledger(output), decision.code
    for name in ledger.names(home.name, f"{CODE}/"):
        if relative(home.name, name) not in code.module_copies:
            ledger.discard(name)
    for module, source in decision.wanted.sources.items():
        name = within(home.name, f"{CODE}/{module}")
        if not (ledger.holds(name, code.own_modules[module]) and ledger.receipt(name)):
            with making(home), atomic(output / name) as partial:
                partial.write_bytes(source)
    code.save(home)


def _why_it_moves(decision: Decision, home: Path) -> str:
    if not decision.reason:
        return f"{home} gives way to an earlier folder that has more of the estimates."
    return f"the estimates in {home} are not those of this run, since {decision.reason}."


def _carry_over(files: list[Path], old: Path, new: Path) -> None:
    """Give the new folder the batches and paths that still apply. The cubes come first, since they hold the values."""
    names = set(map(str, files))
    for cube, held in holdings.cubes(old).items():
        wanted = {name: index for name, index in held.items() if name in names}
        if wanted and not is_edited_in(old, cube):
            spare = holdings.new_spare(new)
            holdings.note_contents(spare, wanted)
            _link(cube, spare)
    for file in sorted(files, key=lambda file: file.suffix == ".json"):  # A record marks a finished batch.
        if receipt := receipts.load(old.parent, within(old.name, str(file))):
            receipts.save(new.parent, within(new.name, str(file)), receipt)
            _link(old / file, new / file)


def _link(file: Path, place: Path) -> None:
    """No job changes a file once it has its name, so two folders can share it."""
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(file, place)
    except OSError:  # Some file systems have no hard links.
        with atomic(place) as partial:
            shutil.copy2(file, partial)
