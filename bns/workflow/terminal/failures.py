"""Describe a failed job by the end of its log."""

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from bns.files import free_bytes
from bns.workflow.costs import PlannedJob

_LAST_BYTES, _LAST_LINES = 65_536, 15
_FULL_DISK_BYTES = 65_536
_NO_MESSAGE = "It left no message. It may have been cancelled, or have run out of time or memory."


class Failures:
    """A broken estimator fails every batch alike, so each cause is spelt out only once."""

    def __init__(self, shorten: Callable[[str], str] = str) -> None:
        """`shorten` gives a file's name as the user should see it."""
        self._shorten = shorten
        self._counts: Counter[object] = Counter()

    def describe(self, jobs: Sequence[PlannedJob], cause: str, cluster_logs: Sequence[str]) -> str:
        """Return the message on a failure, or nothing after two like it. `cause` is what the executor knows.

        The `jobs` of a group fail as one. The culprit is the last one that started, and so has a log.
        """
        started = [job for job in jobs if os.path.exists(job.log)]
        job = max(started, key=lambda each: os.path.getmtime(each.log), default=jobs[0])
        logs = [log for log in (job.log, *cluster_logs) if os.path.exists(log)]
        lines = [*_message_in(logs[0] if logs else ""), *cause.strip().splitlines()]
        if free_bytes(Path(job.log)) < _FULL_DISK_BYTES:
            lines.append(f"The disk of {self._shorten(job.log)} is full.")
        kind = job.analysis, job.step, frozenset(re.sub(r"\d+", "", line) for line in lines)
        self._counts[kind] += 1
        lead = f'error: the job "{job.title}" failed'
        if self._counts[kind] == 1:
            named = [f"Its log: {self._shorten(log)}" for log in logs]
            return "\n  ".join([f"{lead}:", *(lines or [_NO_MESSAGE]), *named])
        if self._counts[kind] == 2:
            return f"{lead} in the same way. Only the run's log will list further such failures."
        return ""


def _message_in(log: str) -> list[str]:
    """Return the lines of the error that a step has recorded as JSON at the end of its log, or else the last lines."""
    lines = _last_lines(log)
    try:
        return json.loads(lines[-1])["error"].splitlines()
    except (LookupError, ValueError, TypeError, AttributeError):
        return lines


def _last_lines(log: str) -> list[str]:
    try:
        with open(log, "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _LAST_BYTES))
            return [line for line in file.read().decode(errors="replace").splitlines() if line.strip()][-_LAST_LINES:]
    except OSError:
        return []
