"""Hear a signal whichever thread it reaches.

The system may give a signal to any thread, but Python runs its handler only when the main thread next wakes. While all
jobs are in the queue, Snakemake's main thread sleeps until one of them ends.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def listening(hear: Callable[[int], None]) -> Iterator[None]:
    """Within this block, a side thread calls `hear` with the number of each signal that has a handler in Python."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    usual = signal.set_wakeup_fd(writer)
    threading.Thread(target=_listen, args=(reader, hear), daemon=True).start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(usual)
        os.close(writer)


def _listen(reader: int, hear: Callable[[int], None]) -> None:
    with open(reader, "rb", buffering=0) as numbers:
        while number := numbers.read(1):
            hear(number[0])
