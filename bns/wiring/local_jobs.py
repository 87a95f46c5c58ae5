"""End the jobs on this machine that Ctrl-C has not ended. Snakemake would wait for them, however long they take.

A job misses the signal if it was just starting, or if the signal went only to the run's own process. A user's code may
also ignore it.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import psutil
from snakemake.executors import local

_GRACE_SECONDS = 5  # A job has this long to tidy up and end by itself.


class ForcefulLocal(local.Executor):
    def __post_init__(self) -> None:
        super().__post_init__()
        self._earlier_children = set(psutil.Process().children())  # A program that calls Snakemake may have its own.

    def cancel(self) -> None:
        scheduler: Any = self.workflow.scheduler
        if not scheduler.is_interrupted:
            super().cancel()
            return
        with ThreadPoolExecutor(max_workers=1) as waiter:
            ended = waiter.submit(super().cancel)
            with suppress(KeyboardInterrupt):  # A second Ctrl-C cuts the wait short.
                wait([ended], _GRACE_SECONDS)
            while not ended.done():
                self._kill_jobs()
                wait([ended], 0.2)

    def _kill_jobs(self) -> None:
        for child in set(psutil.Process().children()) - self._earlier_children:
            with suppress(psutil.Error):
                for process in [child, *child.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.kill()
