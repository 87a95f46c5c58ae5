"""The time, memory and disk space that the jobs of a scenario take, and request from a cluster."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from bns.files import replications
from bns.montecarlo import own_measures
from bns.montecarlo.point import Point
from bns.montecarlo.run_times import (
    Measured,
    estimation_seconds,
    megabytes,
    minutes,
    replication_seconds,
    simulation_seconds,
)
from bns.montecarlo.scenario import Scenario
from bns.workflow.config.resolve import ScenarioRun
from bns.workflow.costs import Cost, Trial
from bns.workflow.trial import LONGEST_CALL_SECONDS, seconds_per_call

# A cell is a pair of a point and an estimator. Past one of these limits, the later steps leave the login node.
_LOCAL_FITS, _LOCAL_CELLS, _LOCAL_EXAMPLE_STEPS = 200_000, 20, 1_000_000
_LOCAL_EXAMPLE_SECONDS = 30
_LOCAL_BOOTSTRAP_SECONDS = 20
_MEMORY_PER_STEP = {"simulate": 100, "estimate": 400}  # bytes for each step of a path
_CUBE_MEMORY = 200_000_000  # bytes for the pieces of a cube that a job holds at one time
_SECONDS_PER_FIT = {"aggregate": 1.4e-6, "summarise": 3.1e-6, "check_precision": 4.5e-6, "figures": 1e-6}
_SECONDS_PER_CELL = {"covariance": 0.07, "summarise": 0.03, "check_precision": 0.03, "tables": 0.02}
_BYTES_PER_CELL = {"covariance": 2_000, "summarise": 15_000, "tables": 8_000, "report": 8_000}
_SECONDS_PER_PATH_BYTE = 1.5e-9  # the mean of writing and reading


class ScenarioCosts:
    def __init__(
        self, settings: ScenarioRun, points: Mapping[str, Point], measured: Measured, known_total: int
    ) -> None:
        """`points` are keyed by the wildcard `key`. With `precision`, `known_total` is that of the latest round."""
        self.scenario, self.measures, self.config_folder = settings.scenario, settings.measures, settings.config.parent
        self.points, self.measured, self.known_total = points, measured, known_total
        self._cells = len(self.scenario.points) * len(self.scenario.estimators)
        self._fits = self.scenario.replications * self._cells

    @property
    def is_small(self) -> bool:
        example = self.scenario.example_point.simulated_steps
        is_quick = example <= _LOCAL_EXAMPLE_STEPS and self._own_example_seconds <= _LOCAL_EXAMPLE_SECONDS
        is_quick &= self._bootstrap_seconds <= _LOCAL_BOOTSTRAP_SECONDS
        return self._fits <= _LOCAL_FITS and self._cells <= _LOCAL_CELLS and is_quick

    @property
    def _own_example_seconds(self) -> float:
        """The time that a user's simulator takes for the example path."""
        return 0 if self.scenario.has_model else self.measured.get(self.scenario.example_point.key, 0)

    def resources(self, attempt: int) -> dict[str, int]:
        seconds = 60 + 5e-6 * self._fits + 2 * self._cells + self._own_example_seconds + self._bootstrap_seconds
        example = _MEMORY_PER_STEP["simulate"] * self.scenario.example_point.simulated_steps
        resamples = own_measures.BYTES_PER_REPLICATION * self.scenario.replications if self.measures else 0
        return {
            "runtime": minutes(seconds, attempt),
            "mem_mb": megabytes(_CUBE_MEMORY + max(example, resamples), attempt),
        }

    @property
    def _bootstrap_seconds(self) -> float:
        calls = len(self.measures) * self._cells * len(self.scenario.all_names)
        return calls * own_measures.bootstrap_seconds(self.scenario.replications)

    def batch_resources(self, step: str, wildcards: Mapping[str, str], attempt: int) -> dict[str, int]:
        """Return the minutes, and the megabytes of memory and of disk, that a batch's job requests on a cluster."""
        point, cost = self.points[wildcards["key"]], self.cost(step, wildcards)
        memory = 0 if step == "estimate" else _MEMORY_PER_STEP["simulate"] * point.simulated_steps
        memory += _MEMORY_PER_STEP["estimate"] * point.steps if cost.replications else 0
        return {
            "runtime": minutes(cost.work_seconds, attempt),
            "mem_mb": megabytes(memory, attempt),
            "disk_mb": math.ceil((cost.result_bytes + cost.temporary_bytes) / 1e6),
        }

    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        if "span" not in wildcards:
            fits = self._cells * int(wildcards.get("total", self.known_total))
            seconds = fits * _SECONDS_PER_FIT.get(step, 0) + self._cells * _SECONDS_PER_CELL.get(step, 0)
            seconds += self._bootstrap_seconds if step == "summarise" else 0
            return Cost(seconds, result_bytes=self._cells * _BYTES_PER_CELL.get(step, 0))
        point, count = self.points[wildcards["key"]], len(replications(Path(wildcards["span"])))
        series = 2 if step != "simulate_and_keep" else len(point.series_names) + (not point.is_exact)
        path_bytes = 0 if step == "stream" else 8 * series * (point.steps + 1) * count
        cost = Cost(_SECONDS_PER_PATH_BYTE * path_bytes, trial=self._trials[id(point)])
        if step != "estimate":
            cost.work_seconds += count * simulation_seconds(point, self.measured)
        if step == "simulate":
            cost.temporary_bytes = path_bytes
        elif step == "simulate_and_keep":
            cost.result_bytes = path_bytes
        else:
            cost.work_seconds += count * estimation_seconds(point, self.scenario.estimators)
            cost.result_bytes, cost.replications = count * self._replication_bytes, count
        return cost

    @cached_property
    def _replication_bytes(self) -> int:
        """Return the size of one replication's estimates, standard errors, intervals, p-values and status."""
        scenario = self.scenario
        numbers = len(scenario.all_names) * (4 if scenario.stores_intervals else 2)
        numbers += (4 if scenario.filters_with_measure else 0) + 1 + len(scenario.tests)
        return len(scenario.estimators) * (8 * numbers + 1)

    @cached_property
    def _trials(self) -> dict[int, Trial]:
        measure = partial(_time_replications, self.scenario, self.config_folder, self.measured)
        return {
            id(point): Trial(partial(measure, point), bool(self.scenario.modules)) for point in self.points.values()
        }


def _time_replications(scenario: Scenario, plugin_folder: Path, measured: Measured, point: Point) -> float:
    """Return the measured time of a replication over its modelled time. A slow one is timed in a smaller form."""
    from bns.montecarlo.paths import stream_paths
    from bns.montecarlo.replications import estimate_paths

    choices = scenario.estimators
    has_plugins = bool(scenario.modules)  # How their time grows with the path is unknown.
    if (excess := replication_seconds(point, choices) / LONGEST_CALL_SECONDS) > 1:
        choices = [replace(each, draws=max(5, int(each.draws / excess))) if each.draws else each for each in choices]
    while not has_plugins and point.observations >= 400 and replication_seconds(point, choices) > LONGEST_CALL_SECONDS:
        point = replace(point, observations=point.observations // 2)

    def replicate(numbers: range) -> None:
        paths = stream_paths(point, numbers, plugin_folder)
        estimate_paths(point, choices, paths, numbers, plugin_folder, inference=scenario.inference)

    return seconds_per_call(replicate, has_plugins) / replication_seconds(point, choices, measured)
