"""How far a run is, and how long it still needs. Each job counts by its expected time, corrected by its like."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bns.wiring.workload.tasks import Task

# These follow one another after the last batch, however many cores are idle.
_LAST_STEPS = ("aggregate", "summarise", "figures", "report", "seal", "manifest")
_PRIOR_SECONDS = 10  # of work that counts as having gone as expected, so that one slow start sways little


@dataclass
class _Kind:
    """Jobs whose times are off by about the same factor."""

    waiting: float = 0  # expected seconds of those that have not started
    count: int = 0  # of those
    expected: float = 0  # of the finished ones
    taken: float = 0


@dataclass
class _Running:
    start: float
    seconds: float | None = None  # in all, by its own report
    share: float = 0


class Outlook(NamedTuple):
    share: float  # of the work that is done
    seconds_left: float
    is_guess: bool  # while a user's estimator has not been timed


class Progress:
    def __init__(self, seconds: Mapping[Task, float], slots: int, *, queues: bool = False) -> None:
        """`seconds` are those expected, and `slots` jobs run at one time. With `queues`, a job may have to wait."""
        self._seconds, self._slots, self._queues = seconds, slots, queues
        self._kinds: dict[tuple[str, str, bool], _Kind] = defaultdict(_Kind)
        self.running: dict[Task, _Running] = {}
        self.total, self.finished = len(seconds), 0
        for task in seconds:
            self._wait(task, 1)

    def start(self, task: Task, now: float) -> None:
        if task not in self.running:
            self._wait(task, -1)
        self.running[task] = _Running(now)

    def report(self, task: Task, share: float, left: float, now: float) -> None:
        if (job := self.running.get(task)) and share > job.share:
            if self._queues and job.seconds is None:
                job.start = now - left * share / (1 - share)
            job.share, job.seconds = share, now - job.start + left

    def finish(self, task: Task, now: float, logged: float | None = None) -> None:
        """Its `logged` seconds leave out the wait in a queue."""
        if job := self.running.pop(task, None):
            kind = self._kinds[_key(task)]
            kind.expected += self._seconds[task]
            kind.taken += (logged or self._seconds[task]) if self._queues else now - job.start
            self.finished += 1

    def fail(self, task: Task) -> None:
        if self.running.pop(task, None):
            self._wait(task, 1)

    def outlook(self, now: float) -> Outlook:
        factors, untimed = self._factors()
        done = sum(kind.taken for kind in self._kinds.values())
        left: dict[str, float] = defaultdict(float)
        longest: dict[str, float] = defaultdict(float)
        for key, kind in self._kinds.items():
            if kind.count:
                left[key[0]] += factors[key] * kind.waiting
                longest[key[0]] = max(longest[key[0]], factors[key] * kind.waiting / kind.count)
        for task, job in self.running.items():
            spent, whole = self._spent(job, now), job.seconds or factors[_key(task)] * self._seconds[task]
            rest = max(whole - spent, 0 if job.seconds else 0.2 * spent)  # One that is overdue may go on for a while.
            done += spent
            left[task.step] += rest
            longest[task.step] = max(longest[task.step], rest)
        work = sum(left.values())
        first = [step for step in left if step not in _LAST_STEPS]
        chain = max([sum(left[step] for step in first) / self._slots, *(longest[step] for step in first)])
        chain += sum(max(left[step] / self._slots, longest[step]) for step in _LAST_STEPS)
        return Outlook(done / ((done + work) or 1), chain, untimed)

    def _factors(self) -> tuple[dict[tuple[str, str, bool], float], bool]:
        """Time taken over time expected, and whether work remains of which nothing is known."""
        seen = {key: [kind.expected, kind.taken] for key, kind in self._kinds.items()}
        for task, job in self.running.items():
            if job.seconds:
                seen[_key(task)][0] += self._seconds[task]
                seen[_key(task)][1] += job.seconds
        ours = [pair for (_, _, is_guess), pair in seen.items() if not is_guess]
        usual = (sum(pair[1] for pair in ours) + _PRIOR_SECONDS) / (sum(pair[0] for pair in ours) + _PRIOR_SECONDS)
        factors = {key: taken / expected if expected else usual for key, (expected, taken) in seen.items()}
        return factors, any(is_guess and not expected for (_, _, is_guess), (expected, _) in seen.items())

    def _spent(self, job: _Running, now: float) -> float:
        return 0 if self._queues and job.seconds is None else now - job.start

    def _wait(self, task: Task, count: int) -> None:
        kind = self._kinds[_key(task)]
        kind.waiting += count * self._seconds[task]
        kind.count += count


def _key(task: Task) -> tuple[str, str, bool]:
    return task.step, task.owner, task.is_guess
