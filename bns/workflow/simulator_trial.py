"""Try a user's simulator before any job starts: check that its paths follow from the seeds, and time it.

bns cannot model that time, which sets the size of a batch and the time limit that a job requests from a cluster.
"""

import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bns.errors import BNSError
from bns.montecarlo.point import Point
from bns.montecarlo.run_times import Measured
from bns.workflow.child_process import run_in_child

_LIMIT_SECONDS, _DRY_RUN_SECONDS = 120, 20  # for all points together
_UNKNOWN_SECONDS = 600  # This time for a path gives each replication a job of its own, with a limit of about an hour.
_UNTIMED_FACTOR = 3  # A point that was not reached is taken to be this much slower than the slowest that was.
_UNITS_FACTOR, _FEWEST_STEPS = 10, 50  # Returns whose variance is further from v than this factor get a warning.
_TIMED_SECONDS, _MOST_CALLS = 0.01, 20  # A fast function is called again until one of these is reached.
_LOG_LINES = 12
_found: dict[str, dict[str, float]] = {}  # A dry run loads the workflow twice, and should try only once.


def time_simulator(points: Sequence[Point], config_folder: Path, *, dry: bool) -> Measured:
    """Return the seconds for one path at each point. Raise an error if the simulator fails or cannot be replayed."""
    call = repr((points, config_folder))
    if not dry or call not in _found:
        _found[call] = _trial(points, config_folder, dry)
    return _found[call]


def _trial(points: Sequence[Point], config_folder: Path, dry: bool) -> dict[str, float]:
    points = list({point.key: point for point in (points[-1], *points)}.values())  # Either end may be the slow one.
    name, limit = points[0].scenario, _DRY_RUN_SECONDS if dry else _LIMIT_SECONDS
    answers, status, printed = run_in_child([partial(try_point, point, config_folder) for point in points], limit)
    if errors := [answer["error"] for answer in answers if "error" in answer]:
        raise BNSError(f"scenario {name!r}: {errors[0]}")
    if status is not None and len(answers) < len(points):
        cause = printed.strip().splitlines()[-_LOG_LINES:] or [f"Its process ended with the status {status}."]
        raise BNSError("\n  ".join([f"scenario {name!r}: the simulator crashed in its trial:", *cause]))
    warnings = [answer["warning"] for answer in answers if answer["warning"]][:1]
    if len(answers) < len(points):
        warnings.append(
            f"in {limit} s, the simulator was checked and timed at only {len(answers):,} of {len(points):,} points. "
            "The others get small batches, unless you give `batch_size`."
        )
    sys.stderr.writelines(f"warning: scenario {name!r}: {text}\n" for text in warnings)
    timed = {point.key: answer["seconds"] for point, answer in zip(points, answers, strict=False)}
    per_step = max((timed[point.key] / point.simulated_steps for point in points[: len(timed)]), default=0)
    return {
        point.key: _UNTIMED_FACTOR * per_step * point.simulated_steps or _UNKNOWN_SECONDS for point in points
    } | timed


def try_point(point: Point, config_folder: Path) -> dict[str, Any]:
    """Return the seconds for a path and any warning, or else an error."""
    try:
        return _checked(point, config_folder)
    except BNSError as error:
        return {"error": str(error)}


def _checked(point: Point, config_folder: Path) -> dict[str, Any]:
    from bns.montecarlo.paths import each_replication, one_replication  # These load NetCDF and Numba.

    drawn = each_replication(point, range(_MOST_CALLS), config_folder)
    paths = ({name: series[name].copy() for name in point.series_names} for series in drawn)
    first = next(paths)  # This call may compile or import, so it is not timed.
    start = time.perf_counter()  # The function may wait for another program, or use several threads.
    second, calls = next(paths), 1
    while time.perf_counter() - start < _TIMED_SECONDS and next(paths, None):
        calls += 1
    seconds = (time.perf_counter() - start) / calls
    again = one_replication(point, 0, config_folder)
    if not all(np.array_equal(first[name], again[name], equal_nan=True) for name in first):
        raise BNSError(
            f"the simulator gave two different paths for {point.replication_label(0)}, so its results could not be "
            "reproduced. Draw all random numbers from its argument rng, and keep no state between calls."
        )
    if np.array_equal(first["x"], second["x"]):
        raise BNSError(
            f"the simulator gave the same returns for replication 0 and {point.replication_label(1)}. "
            "Draw all random numbers from its argument rng, and set no seed of your own."
        )
    return {"seconds": seconds, "warning": _warning_on_units(point, first, second)}


def _warning_on_units(point: Point, *paths: dict[str, np.ndarray]) -> str:
    with np.errstate(all="ignore"):
        ratio = sum(path["x"].var() for path in paths) / sum(path["v"].mean() for path in paths) / point.step_width
    if point.steps < _FEWEST_STEPS or np.isnan(ratio) or 1 / _UNITS_FACTOR < ratio < _UNITS_FACTOR:
        return ""
    return (
        f"{point.message_prefix}the variance of the simulator's returns is {ratio:.3g} times its mean v times dt. "
        "Check that x holds log returns, not in percent, and that v is a variance per unit of time, not per step."
    )
