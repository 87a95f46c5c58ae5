"""Call functions in a child process that is set up like a job, since a user's estimator may print, crash or hang."""

import copyreg
import io
import json
import pickle
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from bns.errors import BNSError
from bns.provenance.job_environment import installation, python_and_packages
from bns.shipped import CONDA_ENVIRONMENT
from bns.workflow.interpreter import Interpreter


class Replies(NamedTuple):
    answers: list[Any]  # the results of the calls that ended
    status: int | None  # its exit status, or None if it ran out of time
    printed: str


def run_in_child(calls: Iterable[Callable[[], Any]], seconds: float | None) -> Replies:
    """Make the calls in order, within a time limit. Each must be picklable, and return a value that JSON can hold."""
    pickled = list(map(_pickled, calls))  # Each call then loads its modules only when its turn comes.
    with tempfile.TemporaryDirectory() as folder:
        answers, log, status = Path(folder, "answers"), Path(folder, "log"), None
        answers.touch()
        python = Interpreter.of_jobs
        command = python.command("bns.workflow.steps.calls", str(answers), replaces_shell=True)  # The limit kills it.
        with open(log, "wb") as printed, suppress(subprocess.TimeoutExpired):
            status = subprocess.run(
                ["bash", "-c", python.activation + command],
                input=pickle.dumps(pickled),
                stdout=printed,
                stderr=printed,
                timeout=seconds,
            ).returncode
        whole_lines = [line for line in answers.read_text().splitlines(keepends=True) if line.endswith("\n")]
        return Replies(list(map(json.loads, whole_lines)), status, log.read_text(errors="replace"))


def installation_of_jobs() -> str:
    """Return the digest that the jobs will record for their code, packages and CPU."""
    return _ask(Interpreter.of_jobs)[0] if Interpreter.of_jobs.activation else installation()


def packages_of_jobs() -> Sequence[Any]:
    """Return the jobs' version of Python, and their packages."""
    return _ask(Interpreter.of_jobs)[1] if Interpreter.of_jobs.activation else python_and_packages()


@cache
def _ask(python: Interpreter) -> list[Any]:
    answers, status, printed = run_in_child([installation, python_and_packages], None)
    if status:
        cause = printed.strip().rpartition("\n")[2]
        raise BNSError(f"{python.executable} cannot import bns. Its file must list all of {CONDA_ENVIRONMENT}. {cause}")
    return answers


def _pickled(call: Callable[[], Any]) -> bytes:
    """Pickle a call for any version of Python. The class of a path is in another module in Python 3.13."""
    pickler = pickle.Pickler(file := io.BytesIO())
    pickler.dispatch_table = {**copyreg.dispatch_table, type(Path()): lambda path: (_path, (str(path),))}
    pickler.dump(call)
    return file.getvalue()


def _path(text: str) -> Path:
    return Path(text)
