"""The CPU time of a job: from a model, and from a trial where there is one.

The model's seconds are those of the machine in docs/speed.md. `python -m benchmarks.dry_run` checks them.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from bns.study.batch.costs import fit_seconds, part_seconds, simulation_seconds
from bns.study.design.procedures import EstimatorChoice
from bns.study.design.scenario import Point, Scenario
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.workload import disk
from bns.wiring.workload.tasks import Task

SNAKEMAKE_SECONDS = 2.5  # to start: once, and twice more in each job on a cluster
_SCHEDULING_SECONDS = 0.02
# Of a job with next to nothing to do. Most of it goes to imports.
_START_SECONDS = {
    **{"all": 0, "seal": 0.8, "manifest": 0.6, "index": 1.5},
    **{"simulate": 1.2, "simulate_and_keep": 1.2, "estimate": 1.2, "stream": 1.3, "example_path": 1.3},
    **{"covariance": 2.0, "aggregate": 0.45, "summarise": 1.1, "figures": 1.6, "tables": 1.7, "report": 4.0},
    **{"fit": 2.0, "present": 2.0},
}
_OTHER_START_SECONDS = 2.0
_SECONDS_A_FIT = {"aggregate": 1.4e-6, "summarise": 3.1e-6, "seal": 1e-7}
_SECONDS_A_CELL = {"covariance": 0.02, "summarise": 0.03, "tables": 0.02}
_BOUND_SECONDS = 0.1
_FIGURE_SECONDS, _FIGURE_SECONDS_A_REPLICATION = 1.1, 5e-7
_SECONDS_A_BYTE_WRITTEN, _SECONDS_A_BYTE_READ = 2.5e-9, 0.6e-9
_BYTES_A_ROW = 50  # of a dataset that has not been read


@dataclass
class Timings:
    """What a trial has found. Without one, the model stands as it is."""

    pace: float = 1  # this machine's time to import libraries, over that of the model's machine
    # By scenario and estimator, or None for the simulation: a point, and the time there over the model's.
    ratios: dict[tuple[str, str | None], list[tuple[Point, float]]] = field(default_factory=lambda: defaultdict(list))
    starts: dict[tuple[str, str], float] = field(default_factory=dict)  # what a user's estimator takes once a job
    rows: dict[str, int] = field(default_factory=dict)  # by dataset
    fits: dict[str, float] = field(default_factory=dict)  # seconds, by dataset

    def ratio(self, point: Point, estimator: str | None) -> float:
        """That of the point itself, or else of the one nearest in size."""
        timed = self.ratios.get((point.scenario, estimator))
        if not timed:
            return self.pace
        return min(timed, key=lambda each: (each[0] != point, abs(math.log(each[0].steps / point.steps))))[1]


def parts_of(task: Task) -> list[EstimatorChoice | None]:
    """What a batch does to each replication."""
    assert isinstance(task.jobs, ScenarioJobs)
    return [*([None] if task.simulates else []), *(task.jobs.scenario.estimators if task.estimates else [])]


def seconds(task: Task, timings: Timings) -> float:
    rest = _START_SECONDS.get(task.step, _OTHER_START_SECONDS) + _SCHEDULING_SECONDS + _FIGURE_SECONDS * task.figures
    if isinstance(task.jobs, DatasetJobs) and task.step == "fit":
        return timings.pace * rest + fitting_seconds(task.jobs, timings)
    if isinstance(task.jobs, ScenarioJobs):
        rest += _on_files(task) if task.point else _on_cubes(task, task.jobs.scenario)
    return timings.pace * rest + replication_seconds(task, timings)


def replication_seconds(task: Task, timings: Timings) -> float:
    if task.point is None:
        return 0
    total = 0.0
    for choice in parts_of(task):
        total += (
            len(task.span)
            * part_seconds(task.point, choice)
            * timings.ratio(task.point, choice.name if choice else None)
        )
        total += timings.starts.get((task.owner, choice.name), 0) if choice else 0
    return total


def fitting_seconds(jobs: DatasetJobs, timings: Timings) -> float:
    if jobs.name in timings.fits:
        return timings.fits[jobs.name]
    return timings.pace * fit_seconds(
        jobs.dataset.request(jobs.config.parent), jobs.kind.method, rows_of(jobs, timings)
    )


def rows_of(jobs: DatasetJobs, timings: Timings) -> int:
    if jobs.name in timings.rows:
        return timings.rows[jobs.name]
    return max(file.stat().st_size for file in jobs.dataset.request(jobs.config.parent).files) // _BYTES_A_ROW


def _on_files(task: Task) -> float:
    if task.step == "stream":
        return 0
    return disk.path_bytes(task) * (_SECONDS_A_BYTE_WRITTEN if task.simulates else _SECONDS_A_BYTE_READ)


def _on_cubes(task: Task, scenario: Scenario) -> float:
    cells = len(scenario.points) * len(scenario.estimators)
    total = cells * (_SECONDS_A_CELL.get(task.step, 0) + scenario.replications * _SECONDS_A_FIT.get(task.step, 0))
    if task.step == "covariance":  # Points that differ in their length alone share a bound.
        total += _BOUND_SECONDS * len({(*each.parameters.values(), each.dt) for each in scenario.points.values()})
    if task.step == "example_path":
        total += simulation_seconds(scenario.example_point)
    return total + task.figures * scenario.replications * _FIGURE_SECONDS_A_REPLICATION
