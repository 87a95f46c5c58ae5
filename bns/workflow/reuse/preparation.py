"""Decide which stored estimates a run keeps, and set the others aside. This happens before any job."""

import sys
from dataclasses import replace
from pathlib import Path

from bns.provenance import set_aside
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import TOP
from bns.workflow import lock
from bns.workflow.analyses.kinds import analyses_of
from bns.workflow.config.load import Study
from bns.workflow.reuse import folder_moves
from bns.workflow.reuse.decision import Decision, decide


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr, flush=True)


def preview(study: Study, output: Path) -> dict[str, Decision]:
    """Decide what a run would do with the stored estimates of each analysis, and change nothing."""
    analyses = analyses_of(study, output)
    decisions = decide([each.wanted for each in analyses.values()], output, dry=True)
    for name, analysis in analyses.items():
        if analysis.restore_lost_records(dry_run=True):
            decisions[name] = replace(decisions[name], source=analysis.folder, reason="", awaits_recovery=True)
    return decisions


def take_folder(study: Study, output: Path) -> dict[str, Decision]:
    """Lock the results folder, and set aside the estimates that the run would replace."""
    if not lock.acquire(output):
        warn(f"{output} cannot be locked. Make sure that no other run is using it.")
    analyses = analyses_of(study, output)
    OutputRecords(output).restore({TOP, *analyses})
    for analysis in analyses.values():
        analysis.restore_lost_records(dry_run=False)
    decisions, time = decide([each.wanted for each in analyses.values()], output, dry=False), set_aside.now()
    for decision in decisions.values():
        if text := folder_moves.carry_out(decision, output, time):
            warn(text)
        folder_moves.store_code(decision, output)
    return {name: replace(each, source=output / name, reason="", comes_back=False) for name, each in decisions.items()}
