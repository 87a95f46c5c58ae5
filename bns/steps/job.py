"""What every step shares: its arguments, its messages on failure, its progress and its closing log line."""

import gc
import os
import resource
import sys
import time
from collections.abc import Callable

from bns.errors import BNSError

_PROGRESS_SECONDS = 10
# Set by `bns run` while it draws the terminal. It then reads the logs, where all that a job prints must go.
_IS_QUIET = bool(os.environ.get("BNS_QUIET_JOBS"))


def run(main: Callable[..., None]) -> None:
    """Call `main` with the command line's arguments. Standard error is the job's log."""
    start = time.perf_counter()
    if _IS_QUIET:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = sys.stderr  # One buffer keeps the lines in order.
    try:
        main(*sys.argv[1:])
    except (BNSError, OSError) as error:
        if hasattr(error, "__notes__"):  # It comes from a user's estimator, and they need the traceback.
            raise
        sys.exit(f"error: {error}")
    usage = resource.getrusage(resource.RUSAGE_SELF)
    peak = max(usage.ru_maxrss, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    print(f"done: {wall:.2f} s of work, {cpu:.2f} s of CPU, {megabytes:.0f} MB at the peak", file=sys.stderr)
    gc.freeze()  # The process is about to end, and need not search its objects for cycles.


def tell(text: str) -> None:
    """To the terminal and the log."""
    for stream in {sys.stdout, sys.stderr}:
        print(text, file=stream, flush=True)


def progress(task: str, total: int) -> Callable[[int], None]:
    """A function that reports the count done every few seconds."""
    start = last = time.monotonic()

    def report(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _PROGRESS_SECONDS and done < total:
            last = time.monotonic()
            left = (last - start) * (total - done) / done
            tell(f"{task}: {done:,} of {total:,} replications, about {left:.0f} s left")

    return report
