"""Bring a results folder in line with the config and the code, whenever the workflow is loaded and before any job."""

import sys
from dataclasses import replace
from pathlib import Path

from bns.study.config.load import Study
from bns.study.record import aside
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP
from bns.study.reuse import moves
from bns.study.reuse.decision import Decision, decide
from bns.wiring import lock


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


def foresee(study: Study, output: Path) -> dict[str, Decision]:
    """Decide what a run would do with the stored estimates, and change nothing."""
    return decide(study, output, dry=True)


def secure(study: Study, output: Path) -> dict[str, Decision]:
    """Take the folder, and set aside the estimates that the run would replace."""
    if not lock.claim(output):
        warn(f"{output} cannot be locked. Make sure that no other run is using it.")
    Ledger(output).restore({TOP, *study.entries, *study.datasets})
    decisions, time = decide(study, output, dry=False), aside.now()
    for decision in decisions.values():
        for text in moves.carry_out(decision, output, time):
            warn(text)
        moves.store_code(decision, output)
    return {name: replace(each, source=output / name, reason="") for name, each in decisions.items()}
