"""Gather a scenario's batches into its cube of estimates."""

import json
from pathlib import Path

from bns.steps.job import run
from bns.steps.plan import batching_of
from bns.study.batch.batching import Batching
from bns.study.record.files import publish, write_text
from bns.study.record.holdings import CUBE
from bns.study.record.ledger import Ledger
from bns.study.record.making import making
from bns.study.record.receipts import relative, within
from bns.study.results.aggregate import aggregate, remove_outdated


def main(plan: str, folder: str, temporary_paths: str) -> None:
    batching, home = batching_of(plan), Path(folder)
    scenario, batches, ledger = batching.scenario, batching.settled_files(home), Ledger(home.parent)
    with making(home, batches, scenario.config_hash):
        cube, seconds = aggregate(batching, home, lambda file: ledger.discard(within(home.name, str(file))))
        write_text(home / "timing.json", json.dumps({**scenario.stamp, "seconds": seconds.tolist()}))
        publish(cube, home / CUBE)
    _tidy(batching, home, batches, Path(temporary_paths))


def _tidy(batching: Batching, home: Path, batches: list[Path], temporary_paths: Path) -> None:
    """Remove outdated batches and paths with their receipts, but keep an edit to one."""
    ledger = Ledger(home.parent)
    unread = ledger.names(home.name) - {within(home.name, str(file)) for file in batches}
    at_risk = [name for name in unread if relative(home.name, name).startswith(("batches/", "paths/"))]
    for name in at_risk:
        ledger.rescue(name)
    remove_outdated(batching, home, temporary_paths)
    for name in at_risk:
        if not ledger.exists(name):
            ledger.discard(name)


if __name__ == "__main__":
    run(main)
