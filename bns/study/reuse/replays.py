"""Compute a few stored results again with the present code and packages, in a process that is set up like a job."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bns.errors import BNSError
from bns.shipped import PACKAGE
from bns.study.design.dataset import Dataset
from bns.study.design.scenario import Point, Scenario

FEWEST_REPLAYED = 3
_LOG_LINES = 12


class StoredRow(NamedTuple):
    point: Point
    replication: int
    file: Path  # a cube, or the batch's own file
    point_index: tuple[int, ...]  # in that file
    row: int


class ScenarioReplay(NamedTuple):
    scenario: Scenario
    config_folder: Path
    rows: list[StoredRow]  # in an order in which any first few are spread over the scenario


class DatasetReplay(NamedTuple):
    dataset: Dataset
    config_folder: Path
    stored: Path  # its fit.json


class Outcome(NamedTuple):
    difference: str = ""  # It is empty if the numbers agree.
    is_reworded: bool = False  # whether a fit has the same numbers, but other texts or further fields
    warning: str = ""


Replay = ScenarioReplay | DatasetReplay
_known: dict[str, Outcome | None] = {}  # A dry run plans twice.


def run(replays: Sequence[Replay], seconds: float | None) -> list[Outcome | None]:
    """Return the outcome of each replay, or None for one that did not end within the `seconds`."""
    if missing := [replay for replay in replays if repr(replay) not in _known]:
        names = ", ".join(dict.fromkeys(replay[0].name for replay in missing))
        print(f"Code, packages or files have changed. Replaying a sample of {names}.", file=sys.stderr)
        found = _in_own_process(missing, seconds)
        sys.stderr.writelines(f"warning: {outcome.warning}\n" for outcome in found if outcome.warning)
        _known.update(zip(map(repr, missing), [*found, *[None] * len(missing)], strict=False))
    return [_known[repr(replay)] if seconds else _known.pop(repr(replay)) for replay in replays]


def _in_own_process(replays: Sequence[Replay], seconds: float | None) -> list[Outcome]:
    search = os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))
    with tempfile.TemporaryDirectory() as folder:
        asked, answers, log = (Path(folder, name) for name in ("replays", "answers", "log"))
        asked.write_bytes(pickle.dumps(replays))
        answers.touch()
        status = None
        with open(log, "wb") as printed, suppress(subprocess.TimeoutExpired):
            status = subprocess.call(
                [sys.executable, "-P", "-m", "bns.steps.replay", asked, answers],
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=printed,
                env=os.environ | {"PYTHONPATH": search},
                timeout=seconds,
            )
        found = [json.loads(line) for line in answers.read_text().splitlines(keepends=True) if line.endswith("\n")]
        if status is not None and len(found) < len(replays):
            cause = log.read_text(errors="replace").strip().splitlines()[-_LOG_LINES:]
            lead = f"{replays[len(found)][0].name} could not be replayed, so its results are left as they are:"
            raise BNSError("\n  ".join([lead, *(cause or [f"The replay ended with the status {status}."])]))
    return [Outcome(*each) for each in found]
