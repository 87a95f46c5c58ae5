"""One line on a terminal that says how a long fit is getting on."""

import shutil
import sys
import time
from types import TracebackType
from typing import Self

_QUIET_SECONDS = 2.0


class Progress:
    def __init__(self) -> None:
        self._start, self._shown = time.monotonic(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._shown:
            self._write("")

    def show(self, text: str) -> None:
        seconds = time.monotonic() - self._start
        if seconds >= _QUIET_SECONDS and sys.stderr is not None and sys.stderr.isatty():
            self._shown = True
            self._write(f"{seconds:.0f} s: {text}"[: shutil.get_terminal_size().columns - 1])

    def _write(self, line: str) -> None:
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
