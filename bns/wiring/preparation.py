"""Bring a results folder in line with the config and the code, whenever the workflow is loaded and before any job."""

import sys
from dataclasses import replace
from pathlib import Path

from bns.study.batch.batching import Batching
from bns.study.config.load import Study
from bns.study.record import aside
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP
from bns.study.reuse import moves
from bns.study.reuse.decision import Decision, decide
from bns.study.reuse.wanted import Wanted, WantedDataset, WantedScenario, lacks_records
from bns.wiring import lock


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


def preview(study: Study, output: Path) -> dict[str, Decision]:
    """Decide what a run would do with the stored estimates, and change nothing."""
    wanted = _wanted(study)
    decisions = decide(wanted, output, dry=True)
    for each in wanted:
        if _recoverable(each, output):
            decisions[each.name] = replace(
                decisions[each.name], source=output / each.name, reason="", awaits_recovery=True
            )
    return decisions


def take_folder(study: Study, output: Path) -> dict[str, Decision]:
    """Take the folder, and set aside the estimates that the run would replace."""
    if not lock.claim(output):
        warn(f"{output} cannot be locked. Make sure that no other run is using it.")
    Ledger(output).restore({TOP, *study.entries, *study.datasets})
    wanted = _wanted(study)
    for each in wanted:
        if batching := _recoverable(each, output):
            from bns.study.reuse.recovery import recover

            recover(batching, output / each.name)
    decisions, time = decide(wanted, output, dry=False), aside.now()
    for decision in decisions.values():
        if text := moves.carry_out(decision, output, time):
            warn(text)
        moves.store_code(decision, output)
    return {name: replace(each, source=output / name, reason="", comes_back=False) for name, each in decisions.items()}


def _wanted(study: Study) -> list[Wanted]:
    return [*map(WantedScenario, study.entries.values()), *(WantedDataset(*each) for each in study.datasets.values())]


def _recoverable(wanted: Wanted, output: Path) -> Batching | None:
    home = output / wanted.name
    if not isinstance(wanted, WantedScenario) or not lacks_records(home):
        return None
    from bns.study.reuse.recovery import recoverable  # HDF5 must not load before `environment.prepare` has run.

    return recoverable(wanted, home)
