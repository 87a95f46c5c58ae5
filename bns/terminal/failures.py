"""A failed job in words."""

import os
import re
import signal
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from bns.study.record.files import free_bytes
from bns.terminal import logs
from bns.wiring.workload.tasks import Task

_MOST_REPEATS = 3
_FULL_BYTES = 65_536
_SILENT = "It left no message. It may have been cancelled, or have run out of time or memory."
_ADVICE = re.compile(r"For further error details see.*", re.DOTALL)
_STATUS = re.compile(r"exit status (\d+)\.\s*$|died with <Signals\.\w+: (\d+)>\.\s*$", re.MULTILINE)


class Failures:
    """A broken estimator fails every batch alike, so a cause is spelt out once."""

    def __init__(self, short: Callable[[str], str] = str) -> None:
        """`short` gives a file's name as the user should see it."""
        self._short = short
        self._causes: Counter[str] = Counter()

    def describe(self, tasks: Sequence[Task], verdict: str, other_logs: Sequence[str]) -> str:
        """Empty once it has been said often enough. A cluster fails a batch's `tasks` as one, with its `verdict`."""
        ends = {task: logs.end_of(task.log) for task in tasks}
        ordered = sorted(tasks, key=lambda task: task.estimates)
        task = next((each for each in ordered if logs.seconds_in(ends[each]) is None), ordered[-1])
        theirs = [line for log in other_logs for line in logs.end_of(log)]
        cause = [*logs.cause_in(ends[task]), *logs.of_scheduler(theirs)]
        if not cause and not ends[task]:  # It never got as far as its step.
            cause = logs.cause_in(theirs)
        cause += _ADVICE.sub("", verdict).strip().splitlines()
        if not logs.cause_in(ends[task]) and free_bytes(Path(task.log)) < _FULL_BYTES:
            cause.append(f"The disk of {self._short(task.log)} is full, so the job could not even write its log.")
        kind = re.sub(r"\d+", "", f"{task.owner} {task.step} {cause}")
        self._causes[kind] += 1
        lead = f'error: the job "{task.title}" failed'
        if self._causes[kind] == 1:
            files = [f"Its log: {self._short(log)}" for log in (task.log, *other_logs) if os.path.exists(log)]
            return "\n  ".join([f"{lead}:", *(cause or [_SILENT]), *files])
        if self._causes[kind] <= _MOST_REPEATS:
            return f"{lead} in the same way. Its log: {self._short(task.log)}"
        if self._causes[kind] == _MOST_REPEATS + 1:
            return f"{lead} in the same way. Only the run's log will list further such failures."
        return ""


def ending_signal(message: str) -> int | None:
    """From Snakemake's message on a command that failed. A shell adds 128 to the signal that ended its child."""
    if not (found := _STATUS.search(message)):
        return None
    number = int(found[2]) if found[2] else int(found[1]) - 128
    return number if number in signal.valid_signals() else None


def describe_signal(number: int | None) -> str:
    if number is None:
        return ""
    if number == signal.SIGKILL:
        return "It was killed (signal 9), as happens when the memory runs out."
    return f"It was ended by signal {number}: {signal.strsignal(number)}."
