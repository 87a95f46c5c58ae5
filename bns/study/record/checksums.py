"""A file's checksum, without reading it again while the file system shows that nothing has happened to it."""

import os
import time
from contextlib import suppress
from pathlib import Path

from bns.study.record.files import checksum

_SECOND = 1_000_000_000
_FINE_TICK = _SECOND // 20
_in_memory: dict[tuple[Path, str], str] = {}


def screened_checksum(file: Path, note: Path, *, write: bool) -> str:
    """`note` keeps the checksum with the file's state. An edit can restore the size and mtime, but not the ctime."""
    now, status = time.time_ns(), file.stat()
    state = _state(status)
    found = _in_memory.get((file, state)) or _noted(note, state)
    if found is None:
        found = checksum(file)
        if not _has_settled(status, now):
            return found
        if write:
            with suppress(OSError):  # It only saves time.
                note.parent.mkdir(parents=True, exist_ok=True)
                note.write_text(f"{state}\n{found}\n")
    _in_memory[file, state] = found
    return found


def _state(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def _noted(note: Path, state: str) -> str | None:
    try:
        noted_state, found, _ = note.read_text().split("\n")
    except (OSError, ValueError):  # There is none, or it is half written.
        return None
    return found if noted_state == state else None


def _has_settled(status: os.stat_result, now: int) -> bool:
    """A second edit within one tick of the file system's clock would leave the ctime as it is."""
    tick = _FINE_TICK if status.st_ctime_ns % _SECOND else 2 * _SECOND
    return now - status.st_ctime_ns > tick
