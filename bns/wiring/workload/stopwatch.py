"""The process of a trial. It takes probes from its input, and adds a line of JSON for each to a file."""

import faulthandler
import gc
import json
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from importlib import import_module
from types import FrameType
from typing import Any

from bns.errors import BNSError
from bns.study.batch.costs import fit_seconds, part_seconds
from bns.study.design.plugins import OutOfTime, alarms
from bns.study.design.procedures import EstimatorChoice
from bns.study.design.scenario import Point
from bns.wiring.workload.probes import BoundProbe, DatasetProbe, Probe, ReplicationProbe, runs_plugin

# All in seconds of CPU time, or on the wall for users' estimators, which may wait without computing.
# Once the budget is spent, only those are still timed.
_BUDGET, _PLUGIN_BUDGET = 5.0, 15.0
_SLICE = (0.1, 0.5)  # of a probe, at least and at most
_LONGEST_CALL, _LONGEST_PLUGIN_PROBE = 4.0, 20.0
_LONGEST_MODELLED = 1.5  # A slower replication is timed in a smaller form.
_FEWEST_OBSERVATIONS, _FEWEST_DRAWS = 200, 5
_MOST_STEPS = 2_000_000  # of the paths in memory


def main(target: str) -> None:
    gc.set_threshold(200_000)  # as in the steps
    for library in ("numpy", "netCDF4", "numba", "xarray"):
        import_module(library)
    with open(target, "w", buffering=1) as results:
        print(json.dumps({"seconds": time.process_time()}), file=results)
        probes: list[Probe] = pickle.load(sys.stdin.buffer)
        start, wall_start = _clock(), _wall_clock()
        share = min(max(_BUDGET / len(probes), _SLICE[0]), _SLICE[1])
        for probe in probes:
            has_time = _wall_clock() - wall_start < _PLUGIN_BUDGET if runs_plugin(probe) else _clock() - start < _BUDGET
            if runs_plugin(probe):  # No signal stops compiled code, so this ends the whole trial.
                faulthandler.dump_traceback_later(_LONGEST_PLUGIN_PROBE, exit=True)
            print(json.dumps(measure(probe, share) if has_time else {}), file=results)
            faulthandler.cancel_dump_traceback_later()


def measure(probe: Probe, share: float) -> dict[str, Any]:
    try:
        if isinstance(probe, BoundProbe):
            from bns.study.results.efficiency_bound import bound_covariance

            bound_covariance(probe.point, probe.choice)
            return {}
        return _time_fit(probe) if isinstance(probe, DatasetProbe) else _time_replications(probe, share)
    except Exception as error:
        message = str(error) if isinstance(error, BNSError) else f"{type(error).__name__}: {error}"
        return {"error": message.partition("\n")[0]}


def _time_replications(probe: ReplicationProbe, share: float) -> dict[str, Any]:
    """The time over the model's. Rounds grow until one is long enough, and the last one counts."""
    from bns.study.batch.paths import stream_paths
    from bns.study.batch.replications import estimate_paths

    point, choice = _affordable(probe.point, probe.choice)

    clock = _wall_clock if runs_plugin(probe) else _clock

    def timed(numbers: range) -> tuple[float, bool]:
        if choice is None:
            return _timed(lambda: sum(1 for _ in stream_paths(point, numbers)))
        paths = list(stream_paths(point, numbers))
        return _timed(
            lambda: estimate_paths(point, [choice], paths, numbers, probe.plugin_folder, inference=probe.inference),
            clock=clock,
        )

    numbers, most = range(1), max(1, _MOST_STEPS // point.simulated_steps)
    first, was_cut = timed(numbers)
    each = first
    # The first call may have paid for imports or a compilation, so only a long one of our own is believed.
    if first < 2 * share or (choice is not None and choice.is_plugin):
        count = 1
        while True:
            numbers = range(numbers.stop, numbers.stop + count)
            seconds, was_cut = timed(numbers)
            each = seconds / count
            if was_cut or seconds >= share / 3 or count == most:
                break
            count = min(most, 20 * count, 1 + int(0.7 * share / max(each, 1e-6)))
    return {"ratio": each / part_seconds(point, choice), "start": max(first - each, 0), "was_cut": was_cut}


def _affordable(point: Point, choice: EstimatorChoice | None) -> tuple[Point, EstimatorChoice | None]:
    """With fewer draws, and then a shorter path. How a user's estimator grows with its path is unknown."""
    if choice is not None and choice.is_plugin:
        return point, choice
    if choice is not None and choice.draws and (excess := part_seconds(point, choice) / _LONGEST_MODELLED) > 1:
        choice = replace(choice, draws=max(_FEWEST_DRAWS, int(choice.draws / excess)))
    while point.observations >= 2 * _FEWEST_OBSERVATIONS and (
        part_seconds(point, choice) > _LONGEST_MODELLED or point.simulated_steps > _MOST_STEPS
    ):
        point = replace(point, observations=point.observations // 2)
    return point, choice


def _time_fit(probe: DatasetProbe) -> dict[str, Any]:
    """A fit that would take too long is only begun, so that its kernels are compiled."""
    from bns.data.analysis import analyse, prepare

    result: dict[str, Any] = {}
    plans = []
    _, was_cut = _timed(lambda: plans.append(prepare(probe.request).plan))
    if not was_cut:
        result["rows"] = len(plans[0].sample)
        is_slow = fit_seconds(probe.request, plans[0].method, result["rows"]) > _LONGEST_CALL
        limit = _SLICE[1] if is_slow else _LONGEST_CALL
        seconds, was_cut = _timed(lambda: analyse(probe.request, with_forecast=True).as_dict(), limit)
        if not was_cut:
            result["seconds"] = seconds
    return result


def _timed(
    call: Callable[[], object], limit: float | None = None, clock: Callable[[], float] | None = None
) -> tuple[float, bool]:
    """Its seconds, and whether it was cut short."""
    clock = clock or _clock
    start, finished = clock(), False
    with suppress(OutOfTime), _until(start + (limit or _LONGEST_CALL), clock):
        call()
        finished = True
    return clock() - start, not finished


def _until(deadline: float, clock: Callable[[], float]) -> AbstractContextManager[None]:
    def check(_: int, frame: FrameType | None) -> None:
        modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
        # An import or a compilation that is broken off would spoil the next probes.
        if clock() > deadline and not any(name.startswith(("numba", "importlib")) for name in modules):
            raise OutOfTime

    return alarms(check, after=0.25, every=0.25)


def _clock() -> float:
    """CPU time without the loading of kernels, but with any threads and programs that an estimator starts."""
    from bns.maths.numerics.compiled import working_time

    children = os.times()
    others = time.process_time() - time.thread_time() + children.children_user + children.children_system
    return working_time() + others


def _wall_clock() -> float:
    """The time on the wall, without the loading of kernels."""
    from bns.maths.numerics.compiled import working_time

    return time.monotonic() - (time.thread_time() - working_time())


if __name__ == "__main__":
    main(*sys.argv[1:])
