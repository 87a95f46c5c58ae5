"""Correct files that are dated in the future. Snakemake would rerun the jobs that read them, and then fail those."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_STEP = 1000  # nanoseconds, which survive Snakemake's times in floating point


def backdate_future_files(folder: Path, files: Iterable[Path]) -> int:
    """Date the files back that lie ahead of the folder's clock, and keep their order. Return how many there were."""
    times = {}
    for file in files:
        with suppress(OSError):
            times[file] = file.stat().st_mtime_ns
    if not times or (now := _now_in(folder)) is None:
        return 0
    ahead = {file: time for file, time in times.items() if time > now}
    ranks = {time: rank for rank, time in enumerate(sorted(set(ahead.values()), reverse=True))}
    for file, time in ahead.items():
        dated = now - _STEP * (ranks[time] + 1)
        with suppress(OSError):
            try:
                os.utime(file, ns=(dated, dated))
            except PermissionError:  # Only its owner may choose the time.
                os.utime(file)
    return len(ahead)


def _now_in(folder: Path) -> int | None:
    """Return the time that a new file in the folder gets. On a network, that may be the server's time."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            os.utime(probe.fileno())
            return os.fstat(probe.fileno()).st_mtime_ns
    except OSError:
        return None
