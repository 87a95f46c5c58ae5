"""What a job tells the user while it runs. Its standard error is its log."""

import os
import sys
import time
from collections.abc import Callable

_PROGRESS_SECONDS = 10


def send_output_to_log() -> None:
    """While `bns run` draws its progress bar, all that a job or a user's code prints must go to the job's log."""
    if os.environ.get("BNS_QUIET_JOBS"):
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = sys.stderr  # One buffer keeps the lines in order.


def tell(text: str) -> None:
    """Print a line to the log, and also to the terminal unless that is kept quiet."""
    for stream in {sys.stdout, sys.stderr}:
        print(text, file=stream, flush=True)


def progress(task: str, total: int) -> Callable[[int], None]:
    """Return a function that takes the number of finished replications, and reports it every few seconds."""
    start = last = time.monotonic()

    def report(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _PROGRESS_SECONDS and done < total:
            last = time.monotonic()
            left = (last - start) * (total - done) / done
            tell(f"{task}: {done:,} of {total:,} replications, about {left:.0f} s left")

    return report
