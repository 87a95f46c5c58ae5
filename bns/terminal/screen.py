"""Lines that stay, above one line of progress."""

import os
import threading
import time
from contextlib import suppress
from typing import Any, TextIO

from tqdm import tqdm

_WIDEST, _AROUND_THE_BAR, _USUAL_TEXT = 100, 7, 42  # columns
_FIRST_PAUSE, _LONGEST_PAUSE = 30, 600  # seconds between two plain lines of progress


class Screen:
    """Without a terminal, the progress is a plain line now and then."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._lock = stream, threading.RLock()
        self._redraws = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._bar: Any = None
        self._pause = _FIRST_PAUSE
        self._next_line = time.monotonic() + self._pause

    def say(self, text: str, stream: TextIO | None = None) -> None:
        """A reader that has gone, such as `head`, must not end the run."""
        stream = stream or self._stream
        encoding = stream.encoding or "utf-8"
        with self._lock, suppress(OSError):
            if self._bar is not None:
                self._bar.clear()
            print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
            if self._bar is not None:
                self._bar.refresh()

    def show(self, share: float, text: str) -> None:
        percent = int(100 * share)
        with self._lock, suppress(OSError):
            if self._redraws:
                self._draw(percent, text)
            elif time.monotonic() >= self._next_line:
                self._pause = min(2 * self._pause, _LONGEST_PAUSE)
                self._next_line = time.monotonic() + self._pause
                self.say(f"{percent}% done: {text}")

    def remove_bar(self) -> None:
        with self._lock, suppress(OSError):
            bar, self._bar = self._bar, None
            if bar is not None:
                bar.close()

    def _draw(self, percent: int, text: str) -> None:
        # The window may have been resized, and a line that wraps cannot be drawn over.
        width = min((os.get_terminal_size(self._stream.fileno()).columns or 80) - 1, _WIDEST)
        layout = f"{{n:3d}}%|{{bar:{max(5, width - _AROUND_THE_BAR - max(len(text), _USUAL_TEXT))}}}| {{desc}}"
        if self._bar is None:
            self._bar = tqdm(
                desc=text, total=100, file=self._stream, leave=False, bar_format=layout, ncols=width, nrows=2
            )
        self._bar.n, self._bar.ncols, self._bar.bar_format = percent, width, layout
        self._bar.set_description_str(text)
