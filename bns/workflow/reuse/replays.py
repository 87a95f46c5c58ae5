"""Describe replays of stored results, and run them in a process that is set up like a job."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bns.errors import BNSError
from bns.montecarlo.scenario import Point, Scenario
from bns.results.dataset import Dataset
from bns.workflow.child_process import run_in_child

_LOG_LINES = 12


class StoredRow(NamedTuple):
    point: Point
    replication: int
    file: Path  # a cube, or the batch's own file
    point_index: tuple[int, ...]  # the point's index in that file
    row: int
    record: Path  # the record of its batch


class ScenarioReplay(NamedTuple):
    scenario: Scenario
    config_folder: Path
    rows: list[StoredRow]  # ordered so that even the first few are spread over the scenario
    required: int  # So many rows are replayed however long that takes.


class DatasetReplay(NamedTuple):
    dataset: Dataset
    config_folder: Path
    stored: Path  # its fit.json


class Outcome(NamedTuple):
    difference: str = ""  # It is empty if the numbers agree.
    is_reworded: bool = False  # whether a fit has the same numbers, but other texts or further fields
    warning: str = ""


Replay = ScenarioReplay | DatasetReplay
_outcomes: dict[str, Outcome | None] = {}  # A dry run loads the workflow twice, and should replay only once.


def run(replays: Sequence[Replay], seconds: float | None) -> list[Outcome | None]:
    """Return the outcome of each replay, or None for one that did not end within the `seconds`."""
    if missing := [replay for replay in replays if repr(replay) not in _outcomes]:
        names = ", ".join(dict.fromkeys(replay[0].name for replay in missing))
        print(f"Code, packages or files have changed. Replaying a sample of {names}.", file=sys.stderr)
        found = _in_own_process(missing, seconds)
        sys.stderr.writelines(f"warning: {outcome.warning}\n" for outcome in found if outcome.warning)
        _outcomes.update(zip(map(repr, missing), [*found, *[None] * len(missing)], strict=False))
    return [_outcomes[repr(replay)] if seconds else _outcomes.pop(repr(replay)) for replay in replays]


def _in_own_process(replays: Sequence[Replay], seconds: float | None) -> list[Outcome]:
    answers, status, printed = run_in_child("bns.workflow.steps.replay", replays, seconds)
    if status is not None and len(answers) < len(replays):
        cause = printed.strip().splitlines()[-_LOG_LINES:] or [f"The replay ended with the status {status}."]
        lead = f"{replays[len(answers)][0].name} could not be replayed, so its results are left as they are:"
        raise BNSError("\n  ".join([lead, *cause]))
    return [Outcome(*each) for each in answers]
