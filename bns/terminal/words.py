"""Times, sizes and work in words, no more exact than an estimate deserves."""

from collections.abc import Iterable

from bns.present.labels import counted
from bns.wiring.workload.tasks import Task
from bns.words import listed

_MOST_NAMED = 4


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{_rounded(max(1, round(seconds)))} s"
    if seconds < 6000:
        return f"{_rounded(seconds / 60)} min"
    return f"{_rounded(seconds / 3600)} h"


def size(count: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= 0.995 * scale:
            return f"{_rounded(count / scale)} {unit}"
    return f"{_rounded(count / 1e3)} kB"


def names(items: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(items))
    if len(distinct) > _MOST_NAMED:
        distinct[_MOST_NAMED - 1 :] = [f"{len(distinct) - _MOST_NAMED + 1:,} others"]
    return listed(distinct)


def work(tasks: list[Task]) -> str:
    """Such as "26 jobs for a and b, with 2,000 replications"."""
    text = counted(len(tasks), "job")
    if owners := sorted({task.owner for task in tasks if task.owner}):
        text += f" for {names(owners)}"
    if replications := sum(len(task.span) for task in tasks if task.estimates):
        text += f", with {counted(replications, 'replication')}"
    return text


def _rounded(value: float) -> str:
    """To two digits."""
    return f"{float(f'{value:.2g}'):,.10g}"
