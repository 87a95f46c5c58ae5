"""Record the time and the memory that a job has used, and add them up for an analysis."""

import json
import os
import resource
import secrets
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

Usage = dict[str, Any]
_JOB = secrets.token_hex(6)  # It tells which outputs share a job, whose time must count once.


def peak_megabytes() -> float:
    """Return the most memory that this process, or one that it has waited for, has held."""
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def usage_so_far() -> Usage:
    """Return what this job has used, and the size of its machine."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return {
        "job": _JOB,
        "cpu_seconds": round(sum(os.times()[:4]), 2),
        "peak_megabytes": round(peak_megabytes()),
        "machine": f"{os.cpu_count()} logical cores and {memory / 2**30:.1f} GiB of memory",
    }


def usage_in_log(log: Path) -> Usage:
    """Return what a job without a receipt has used, from the last line of its log."""
    with suppress(OSError, ValueError, IndexError, KeyError, TypeError):
        used = json.loads(log.read_bytes().splitlines()[-1])
        return {"job": str(log), "cpu_seconds": used["cpu_seconds"], "peak_megabytes": round(used["peak_megabytes"])}
    return {}


def total_usage(outputs: Iterable[Usage]) -> Usage:
    """Add up the jobs that made some outputs. The total is not whole if an output has no record of its job's time."""
    outputs = list(outputs)
    jobs = {each["job"]: each for each in sorted(filter(None, outputs), key=lambda each: each["cpu_seconds"])}.values()
    return {
        "cpu_seconds": round(sum(job["cpu_seconds"] for job in jobs), 2),
        "is_whole": all(outputs),
        "peak_megabytes": max((job["peak_megabytes"] for job in jobs), default=0),
        "machines": sorted({job["machine"] for job in jobs if "machine" in job}),
    }
