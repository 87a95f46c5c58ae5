"""Handle the signals that stop a run, whichever thread they reach."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

INTERRUPTS = (signal.SIGINT, signal.SIGHUP)
_END = b"\0"  # No signal has this number.

os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))  # A child's signals are not meant for the run.


def is_main_thread() -> bool:
    """Return whether this is the main thread, which alone may change how a signal is handled."""
    return threading.current_thread() is threading.main_thread()


@contextmanager
def handling_stops(handler: Callable[[int, FrameType | None], None] | signal.Handlers) -> Iterator[None]:
    """Give Ctrl-C, a hangup and SIGTERM to the handler, except one that is ignored, as under nohup."""
    numbers = (*INTERRUPTS, signal.SIGTERM) if is_main_thread() else ()
    usual = {each: signal.signal(each, handler) for each in numbers if signal.getsignal(each) is not signal.SIG_IGN}
    try:
        yield
    finally:
        for number, each in usual.items():
            signal.signal(number, each)


@contextmanager
def receiving_signals(receive: Callable[[int], None]) -> Iterator[None]:
    """Within this block, a side thread calls `receive` with the number of each signal that has a handler in Python.

    The system may give a signal to any thread, and Python runs the handler only when the main thread next wakes.
    """
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    usual = signal.set_wakeup_fd(writer)
    listener = threading.Thread(target=_listen, args=(reader, receive), daemon=True)
    listener.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(usual)
        os.write(writer, _END)  # Closing the pipe would not do, since a forked child may keep it open.
        os.close(writer)
        listener.join()


def _listen(reader: int, receive: Callable[[int], None]) -> None:
    with open(reader, "rb", buffering=0) as numbers:
        while (number := numbers.read(1)) != _END:
            receive(number[0])
