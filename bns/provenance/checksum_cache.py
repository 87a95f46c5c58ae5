"""Cache the checksums of files, so that a large file is read again only if it may have changed."""

import time
from contextlib import suppress
from pathlib import Path

from bns.files import checksum

_SECOND = 1_000_000_000
_in_memory: dict[tuple[Path, str], str] = {}


def cached_checksum(file: Path, cache_file: Path, *, write: bool) -> str:
    """Return a file's checksum. The cache checks the ctime too, since an edit can keep the size and the mtime."""
    now, status = time.time_ns(), file.stat()
    state = f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    found = _in_memory.get((file, state)) or _read_cache(cache_file, state)
    if found is None:
        found = checksum(file)
        tick = _SECOND // 20 if status.st_ctime_ns % _SECOND else 2 * _SECOND
        if now - status.st_ctime_ns <= tick:  # Another edit within this tick of the clock would not change the ctime.
            return found
        if write:
            with suppress(OSError):  # The cache only saves time.
                cache_file.parent.mkdir(parents=True, exist_ok=True)
                cache_file.write_text(f"{state}\n{found}\n")
    _in_memory[file, state] = found
    return found


def _read_cache(cache_file: Path, state: str) -> str | None:
    try:
        cached_state, found, _ = cache_file.read_text().split("\n")
    except (OSError, ValueError):  # It is missing or half written.
        return None
    return found if cached_state == state else None
