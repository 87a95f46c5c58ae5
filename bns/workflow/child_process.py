"""Call functions in a child process that is set up like a job, since a user's estimator may print, crash or hang."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bns.shipped import PACKAGE


class Replies(NamedTuple):
    answers: list[Any]  # the results of the calls that ended
    status: int | None  # its exit status, or None if it ran out of time
    printed: str


def search_path() -> str:
    """Return the PYTHONPATH with which another process imports this same installation of bns."""
    return os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))


def run_in_child(calls: Iterable[Callable[[], Any]], seconds: float | None) -> Replies:
    """Make the calls in order, within a time limit. Each must be picklable, and return a value that JSON can hold."""
    pickled = list(map(pickle.dumps, calls))  # Each call then loads its modules only when its turn comes.
    with tempfile.TemporaryDirectory() as folder:
        answers, log, status = Path(folder, "answers"), Path(folder, "log"), None
        answers.touch()
        with open(log, "wb") as printed, suppress(subprocess.TimeoutExpired):
            status = subprocess.run(
                [sys.executable, "-P", "-m", "bns.workflow.steps.calls", answers],
                input=pickle.dumps(pickled),
                stdout=printed,
                stderr=printed,
                env=os.environ | {"PYTHONPATH": search_path()},
                timeout=seconds,
            ).returncode
        whole_lines = [line for line in answers.read_text().splitlines(keepends=True) if line.endswith("\n")]
        return Replies(list(map(json.loads, whole_lines)), status, log.read_text(errors="replace"))
