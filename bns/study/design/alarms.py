"""Cut a call short from a timer. It serves a dry run, which must not wait long for a user's code."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


class OutOfTime(BaseException):
    """No `except Exception` in a user's code stops it."""


@contextmanager
def alarms(handler: Callable[[int, FrameType | None], None], *, after: float, every: float) -> Iterator[None]:
    """Within this block, call the handler at those times, which are in seconds on the wall."""
    usual = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, after, every)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
