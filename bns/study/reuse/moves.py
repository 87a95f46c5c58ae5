"""Carry out the decisions: move folders aside and back, and store the code for this run."""

import os
import shutil
from pathlib import Path

from bns.study.record import aside, holdings, receipts
from bns.study.record.code_record import CODE
from bns.study.record.files import atomic
from bns.study.record.ledger import Ledger
from bns.study.record.making import making
from bns.study.record.receipts import relative, within
from bns.study.reuse.decision import Decision


def announce(decision: Decision, output: Path) -> list[str]:
    """Say what a run would do."""
    home, told = output / decision.wanted.name, []
    if decision.reason:
        told.append(f"{_no_longer(decision, home)} A run would move that folder whole to {output / aside.ASIDE}.")
    if decision.source != home:
        told.append(f"{decision.source} has estimates of this config. A run would move it back to {home}.")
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


def carry_out(decision: Decision, output: Path, time: str) -> list[str]:
    """Return what to tell the user. A kill at any point leaves each estimate in the folder or in `_set_aside`."""
    home, told = output / decision.wanted.name, []
    if decision.reason:
        place = aside.move_aside(output, home.name, time)
        shutil.rmtree(output / ".work" / "paths" / home.name, ignore_errors=True)
        told.append(f"{_no_longer(decision, home)} That folder is now {place}, whole.")
        if decision.source == home:
            decision.code.save(home)
            _carry_over(decision.wanted.carried_files(place, decision.code), place, home)
    if decision.source != home:
        displaced = f" What was there is now {aside.move_aside(output, home.name, time)}." if home.exists() else ""
        shutil.move(decision.source, home)
        told.append(f"{decision.source} has estimates of this config, and is back at {home}.{displaced}")
        if not any(decision.source.parent.iterdir()):
            decision.source.parent.rmdir()
    return told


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


def _no_longer(decision: Decision, home: Path) -> str:
    return f"the estimates in {home} are not those of this run, since {decision.reason}."


def _carry_over(files: list[Path], old: Path, new: Path) -> None:
    """Give the new folder the batches and paths that still apply. The cubes come first, since they hold the values."""
    names = set(map(str, files))
    for cube, held in holdings.cubes(old).items():
        receipt = receipts.load(old.parent, within(old.name, cube.name))
        is_sound = receipt is None or Ledger(old.parent, read_only=True).holds(
            within(old.name, cube.name), receipt.sha256
        )
        if is_sound and (wanted := {name: index for name, index in held.items() if name in names}):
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
