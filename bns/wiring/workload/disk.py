"""The disk space that jobs fill, in the results folder."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bns.present import catalog
from bns.study.design.scenario import Scenario
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.workload.tasks import Task

_BLOCK = 4096  # the least that a file takes
_FIGURE_BYTES = 145_000  # in both formats
_EMBEDDED_BYTES = 275_000  # of a figure, in both forms of the report
# Of a step's files: at the least, and more for each pair of a point and an estimator.
_BYTES = {"covariance": (20_000, 2_000), "summarise": (110_000, 15_000), "tables": (0, 8_000), "report": (0, 8_000)}
_BYTES_A_ROW = {"fit": 40, "present": 0}
_BYTES_A_FILTERED_ROW = {"fit": 70, "present": 150}
_AFTER_THE_PATHS = ("summarise", "figures", "tables", "report", "seal", "index", "manifest")


class Space(NamedTuple):
    final: float
    kept_paths: float  # a part of that
    peak: float


def space(tasks: Sequence[Task], slots: int, rows: Mapping[str, int], *, keeps_temporary: bool = False) -> Space:
    """Of new files, whether or not they replace old ones. `slots` jobs run at one time, and datasets have `rows`."""
    kept = sum(path_bytes(task) for task in tasks if task.step == "simulate_and_keep")
    temporary = sorted((path_bytes(task) for task in tasks if task.step == "simulate"), reverse=True)
    aggregated = {task.owner for task in tasks if task.step == "aggregate"}
    batches = [(task.owner in aggregated, _value_bytes(task)) for task in tasks if task.estimates]
    # A batch's values are deleted as soon as they are in the cube, so one batch at a time is there twice.
    twice = max((size for moves, size in batches if moves), default=0)
    files = {task: _file_bytes(task, rows) for task in tasks}
    final = kept + sum(files.values()) + sum(size for moves, size in batches if not moves)
    if keeps_temporary:
        final, temporary = final + sum(temporary), []
    late = sum(size for task, size in files.items() if task.step in _AFTER_THE_PATHS)
    return Space(final, kept, max(final, final - late + max(twice, sum(temporary[:slots]))))


def path_bytes(task: Task) -> int:
    """Of the series that a batch writes or reads."""
    assert task.point is not None
    series = 2
    if task.step == "simulate_and_keep":
        series = 4 if task.point.is_exact else 5
    return 8 * series * (task.point.steps + 1) * len(task.span)


def _value_bytes(task: Task) -> int:
    assert isinstance(task.jobs, ScenarioJobs)
    return len(task.span) * _replication_bytes(task.jobs.scenario)


def _replication_bytes(scenario: Scenario) -> int:
    """At one point: the estimates with their errors, perhaps their intervals, p-values and a status."""
    numbers = len(scenario.all_names) * (4 if scenario.stores_intervals else 2)
    numbers += (4 if scenario.measure_users else 0) + 1 + len(scenario.tests)
    return len(scenario.estimators) * (8 * numbers + 1)


def _file_bytes(task: Task, rows: Mapping[str, int]) -> int:
    """All but paths and batches' values. Each output has a receipt, and each job a log."""
    total = _BLOCK * (2 * len(task.outputs) + 1) + _FIGURE_BYTES * task.figures
    if isinstance(task.jobs, ScenarioJobs):
        scenario, (least, each) = task.jobs.scenario, _BYTES.get(task.step, (0, 0))
        total += least + each * len(scenario.points) * len(scenario.estimators)
        if task.step == "aggregate":
            total += len(scenario.points) * scenario.replications * _replication_bytes(scenario)
        if task.step == "report":
            total += _EMBEDDED_BYTES * len(catalog.figures(scenario))
    elif isinstance(task.jobs, DatasetJobs):
        kind = task.jobs.kind
        if task.step in _BYTES_A_ROW:
            total += rows[task.owner] * (_BYTES_A_FILTERED_ROW if kind.is_filtered else _BYTES_A_ROW)[task.step]
        if task.step == "report":
            total += _EMBEDDED_BYTES * len(catalog.dataset_figures(kind))
    return total
