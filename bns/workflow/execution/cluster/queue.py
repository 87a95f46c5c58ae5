"""List and cancel the jobs of one run, which share a job name, with squeue and scancel."""

import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

LONGEST_WAIT_SECONDS = 1800  # A run waits this long for a cluster that does not answer, or that takes no job.
LONGEST_WAIT = f"{LONGEST_WAIT_SECONDS // 60} minutes"
FAILED = {"BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"}


class SlurmError(Exception):
    """A SLURM command failed. The message is what it printed."""


class Queued(NamedTuple):
    state: str
    partitions: str
    reason: str

    @property
    def has_ended(self) -> bool:
        return self.state == "COMPLETED" or self.state in FAILED


@dataclass
class Queue:
    name: str
    spans_clusters: bool = False

    def jobs(self) -> dict[str, Queued]:
        """Return the run's jobs by id, including those that have ended and that SLURM still remembers."""
        printed = self._list("--array", "--states=all", "--format=%i|%T|%P|%r", f"--name={self.name}")
        rows = (line.strip().split("|", 3) for line in printed.splitlines() if line.count("|") >= 3)
        return {identifier: Queued(*fields) for identifier, *fields in rows}

    def user_has_jobs(self) -> bool:
        """Return whether the user has any job in the queue, from this run or not."""
        return bool(re.search(r"^\s*\d", self._list("--format=%i", f"--user={os.getuid()}"), re.MULTILINE))

    def has_no_account(self, identifier: str) -> bool:
        return "(null)" in self._list("--format=%a", f"--jobs={identifier}")

    def cancel(self, identifiers: Iterable[str]) -> None:
        """Cancel jobs by id. The name filters them, since an id could mean an unrelated job on another cluster."""
        _run([*shlex.split(self.cancel_command), *identifiers])

    def cancel_by_name(self) -> None:
        _run(shlex.split(self.cancel_command))

    @property
    def cancel_command(self) -> str:
        return shlex.join(["scancel", *self._clusters, f"--name={self.name}"])

    @property
    def _clusters(self) -> list[str]:
        return ["--clusters=all"] if self.spans_clusters else []

    def _list(self, *options: str) -> str:
        return _run(["squeue", "--noheader", "--all", *options, *self._clusters])


def job_id(printed: str | None) -> str:
    """Return the id in what sbatch printed, which may also name the cluster."""
    found = re.search(r"\d+(_\d+)?", printed or "")
    return found[0] if found else ""


def _run(command: list[str]) -> str:
    """Run a command out of the reach of Ctrl-C, and without the user's defaults for it, which could hide a job."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        return subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=120, env=environment, start_new_session=True
        ).stdout
    except (OSError, subprocess.SubprocessError) as error:
        raise SlurmError(one_line(str(getattr(error, "stderr", None) or error))) from None


def one_line(message: str) -> str:
    """Return a command's message in a form that can stand inside a sentence."""
    return " ".join(message.split()).rstrip(".")
