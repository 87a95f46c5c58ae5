"""What a job's log says of its progress, its warnings and its failure. bns/steps/job.py writes those lines."""

import os
import re
from collections.abc import Iterable

_END_BYTES = 65_536
_MOST_LINES = 12
_PROGRESS = re.compile(r".*: ([\d,]+) of ([\d,]+) replications, about (\d+) s left")
_DONE = re.compile(r"done: ([\d.]+) s of work, ([\d.]+) s of CPU.*")
_OF_SCHEDULER = re.compile(r"(slurmstepd|srun)\S*: error: |\[\S+\] error: ")


def end_of(log: str) -> list[str]:
    try:
        with open(log, "rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _END_BYTES))
            return [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
    except OSError:
        return []


def progress_in(lines: list[str]) -> tuple[float, float] | None:
    """The share done and the seconds left, at the last report."""
    for found in filter(None, map(_PROGRESS.fullmatch, reversed(lines))):
        done, total, left = (float(each.replace(",", "")) for each in found.groups())
        return done / total, left
    return None


def seconds_in(lines: list[str]) -> float | None:
    """That a job took, if it ended well. Its CPU time counts its start too."""
    for found in filter(None, map(_DONE.fullmatch, reversed(lines))):
        return max(map(float, found.groups()))
    return None


def warnings_in(lines: list[str]) -> list[str]:
    return [line for line in lines if line.startswith("warning: ")]


def cause_in(lines: list[str]) -> list[str]:
    """The job's own message, or else the end of what it wrote."""
    told = [line for line in lines if not _PROGRESS.fullmatch(line) and not _DONE.fullmatch(line)]
    starts = [number for number, line in enumerate(told) if line.startswith("error: ")]
    if starts and len(told) - starts[-1] <= 2 * _MOST_LINES:
        return [told[starts[-1]].removeprefix("error: "), *told[starts[-1] + 1 :]]
    return told[-_MOST_LINES:]


def of_scheduler(lines: Iterable[str]) -> list[str]:
    """What SLURM wrote into its own log of a job, such as that the memory or the time ran out."""
    return list(dict.fromkeys(filter(_OF_SCHEDULER.match, lines)))[:3]
