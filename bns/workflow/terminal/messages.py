"""Print a run's messages, and format the times and lists in them."""

import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import TextIO

from tqdm import tqdm

from bns.present.labels import counted
from bns.words import listed
from bns.workflow.costs import PlannedJob

NOTHING_TO_DO = "Nothing to be done: all that was asked for is up to date."
_MOST_NAMES = 4


def say(text: str, stream: TextIO | None = None) -> None:
    """Print above the progress bar, by default to standard error. A closed pipe must not end the run."""
    stream = stream or sys.stderr
    encoding = stream.encoding or "utf-8"
    with suppress(OSError), tqdm.external_write_mode(stream):
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, round(seconds))} s"
    return f"{two_digits(seconds / 60)} min" if seconds < 6000 else f"{two_digits(seconds / 3600)} h"


def size(count: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= 0.995 * scale:
            return f"{two_digits(count / scale)} {unit}"
    return f"{two_digits(count / 1e3)} kB"


def few_names(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    if len(distinct) > _MOST_NAMES:
        distinct[_MOST_NAMES - 1 :] = [f"{len(distinct) - _MOST_NAMES + 1:,} others"]
    return listed(distinct)


def describe_work(jobs: Collection[PlannedJob]) -> str:
    """Return a phrase such as "26 jobs for a and b, with 2,000 replications"."""
    text = counted(len(jobs), "job")
    if analyses := [job.analysis for job in jobs if job.analysis]:
        text += f" for {few_names(analyses)}"
    counts = {
        "replication": sum(job.cost.replications for job in jobs),
        "window": sum(job.cost.windows for job in jobs),
    }
    if amounts := [counted(count, noun) for noun, count in counts.items() if count]:
        text += f", with {listed(amounts)}"
    return text
