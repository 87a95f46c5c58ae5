"""Put questions to a module of bns in a process of its own, since a user's estimator may print, crash or hang."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from bns.shipped import PACKAGE


class Replies(NamedTuple):
    answers: list[Any]  # as many as it gave before it ended
    status: int | None  # None means that it ran out of time.
    printed: str


def search_path() -> str:
    """The PYTHONPATH with which another process imports this very bns."""
    return os.pathsep.join(filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH"))))


def ask(module: str, questions: Sequence[Any], seconds: float | None) -> Replies:
    """The module reads the pickled questions from its input, and writes lines of JSON to the file that it is given."""
    with tempfile.TemporaryDirectory() as folder:
        answers, log, status = Path(folder, "answers"), Path(folder, "log"), None
        answers.touch()
        with open(log, "wb") as printed, suppress(subprocess.TimeoutExpired):
            status = subprocess.run(
                [sys.executable, "-P", "-m", module, answers],
                input=pickle.dumps(questions),
                stdout=printed,
                stderr=printed,
                env=os.environ | {"PYTHONPATH": search_path()},
                timeout=seconds,
            ).returncode
        whole_lines = [line for line in answers.read_text().splitlines(keepends=True) if line.endswith("\n")]
        return Replies(list(map(json.loads, whole_lines)), status, log.read_text(errors="replace"))
