"""Measures of time and memory."""

import os
import platform
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np

from bns.provenance.source_digests import code_version

Task = Callable[[int], object]  # of the call's number


def median_seconds(
    tasks: dict[str, Task], calls: int, rounds: int = 15, clock: Callable[[], float] = time.perf_counter
) -> dict[str, float]:
    """The tasks take turns, so that a busy spell of the machine slows them alike."""
    seconds: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(rounds):
        for name, task in tasks.items():
            start = clock()
            for call in range(calls):
                task(call)
            seconds[name].append((clock() - start) / calls)
    return {name: float(np.median(times)) for name, times in seconds.items()}


def peak_megabytes(pid: int) -> int:
    """On Linux, and otherwise 0."""
    with suppress(OSError, IndexError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) * 1024 // 10**6
    return 0


def report(figures: Iterable[tuple[str, str]]) -> None:
    """Print the machine, and then each figure as it is measured."""
    print(f"bns {code_version()}, Python {platform.python_version()}, {os.cpu_count()} × {llvm.get_host_cpu_name()}")
    for name, figure in figures:
        print(f"{name:36}{figure}", flush=True)
