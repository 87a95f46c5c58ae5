"""A run's progress bar, in which each job counts by its modelled time."""

import threading
import time
from collections.abc import Collection

from tqdm import tqdm

from bns.workflow.costs import PlannedJob
from bns.workflow.terminal.messages import duration, say

_FIRST_PAUSE, _LONGEST_PAUSE = 30, 600  # seconds between two plain lines of progress


class Progress:
    """A progress bar. Without a terminal, it prints a plain line now and then instead."""

    def __init__(self, jobs: Collection[PlannedJob], slots: int) -> None:
        """Start the bar. `slots` is the number of jobs that run at one time."""
        self.total, self.finished, self.failed = len(jobs), 0, 0
        self._all_seconds, self._done_seconds = sum(job.cost.seconds for job in jobs) or 1, 0.0
        # Until a first round of batches has ended, the rate so far says nothing of the time left.
        self._first_round = min(slots, sum(job.cost.is_batch for job in jobs))
        self._start, self._closed = time.monotonic(), threading.Event()
        layout = "{percentage:3.0f}%|{bar}| {desc}"
        self._bar = tqdm(
            desc=self.status(),
            total=self._all_seconds,
            bar_format=layout,
            dynamic_ncols=True,
            leave=False,
            disable=None,
        )
        self._thread = threading.Thread(target=self._print_lines if self._bar.disable else self._redraw, daemon=True)
        self._thread.start()

    def add(self, jobs: Collection[PlannedJob]) -> None:
        self.total += len(jobs)
        self._all_seconds += sum(job.cost.seconds for job in jobs)
        self._bar.total = self._all_seconds

    def finish(self, job: PlannedJob) -> None:
        self.finished += 1
        self._done_seconds = min(self._done_seconds + job.cost.seconds, self._all_seconds)
        self._first_round -= job.cost.is_batch

    def status(self) -> str:
        text = f"{self.finished:,}/{self.total:,} jobs"
        if self.failed:
            return f"{text}, {self.failed:,} failed"
        elapsed = time.monotonic() - self._start
        if self._first_round > 0 or not self._done_seconds:
            return f"{text}, {duration(elapsed)} so far"
        return f"{text}, about {duration(elapsed * (self._all_seconds / self._done_seconds - 1))} left"

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._bar.close()

    def _redraw(self) -> None:
        while not self._closed.wait(0.5):
            self._bar.n = self._done_seconds
            self._bar.set_description_str(self.status())

    def _print_lines(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closed.wait(pause):
            say(f"{self._done_seconds / self._all_seconds:.0%} done: {self.status()}")
            pause = min(2 * pause, _LONGEST_PAUSE)
