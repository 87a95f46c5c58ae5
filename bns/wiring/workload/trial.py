"""Time a little of the work that remains, in a process of its own: a user's estimator may print, crash or hang."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from bns.study.batch.child_process import ask
from bns.study.batch.costs import part_seconds
from bns.study.design.procedures import EstimatorChoice
from bns.study.design.scenario import Point
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.workload import cpu
from bns.wiring.workload.probes import BoundProbe, DatasetProbe, Probe, ReplicationProbe, runs_plugin
from bns.wiring.workload.tasks import Task

_IMPORT_SECONDS = 0.9  # of the probes' process, on the machine of the model in cpu.py
_PATIENCE_SECONDS = 90  # on the wall. The probes limit their own CPU time, but a first use compiles the kernels.
_SMALL_SHARE = 0.02  # of the run. What is less is not worth timing.


@dataclass
class Trial:
    timings: cpu.Timings = field(default_factory=cpu.Timings)
    was_timed: bool = False
    # The rest holds phrases such as "the estimator mine of a".
    too_slow: list[str] = field(default_factory=list)  # Not even one replication ended in time.
    guessed: list[str] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)


def try_out(tasks: Sequence[Task]) -> Trial:
    probes = choose_probes(tasks)
    return read_results(probes, _results(probes) if probes else [])


def choose_probes(tasks: Sequence[Task]) -> list[Probe]:
    """In the order of their worth, since the time may run out: users' estimators, and then the largest shares."""
    model = cpu.Timings()
    small = _SMALL_SHARE * sum(cpu.seconds(task, model) for task in tasks)
    work: dict[tuple[str, str | None], dict[int, float]] = defaultdict(lambda: defaultdict(float))
    found: dict[tuple[str, str | None, int], Probe] = {}
    for task in tasks:
        if task.point is not None and isinstance(task.jobs, ScenarioJobs):
            folder, inference = task.jobs.config.parent, task.jobs.scenario.inference
            for choice in cpu.parts_of(task):
                name = choice.name if choice else None
                work[task.owner, name][id(task.point)] += len(task.span) * part_seconds(task.point, choice)
                found[task.owner, name, id(task.point)] = ReplicationProbe(task.point, choice, folder, inference)
    ranked: list[tuple[tuple[int, bool, float], Probe]] = []
    for (owner, name), by_point in work.items():
        points = sorted(by_point, key=by_point.__getitem__, reverse=True)
        # The dearest point, the cheapest, and one between
        for turn, point in enumerate([*dict.fromkeys([points[0], points[-1], points[len(points) // 2]])]):
            probe, whole = found[owner, name, point], sum(by_point.values())
            if runs_plugin(probe) or whole >= small or (not turn and whole >= small / len(work)):
                ranked.append(((turn, not runs_plugin(probe), -whole), probe))
    for task in tasks:
        if isinstance(task.jobs, DatasetJobs) and task.step == "fit":
            probe = DatasetProbe(task.owner, task.jobs.dataset.request(task.jobs.config.parent))
            ranked.append(((0, True, -cpu.fitting_seconds(task.jobs, model)), probe))
    bounds = [task.jobs.scenario for task in tasks if task.step == "covariance" and isinstance(task.jobs, ScenarioJobs)]
    first: list[Probe] = [BoundProbe(scenario.last_point, scenario.estimators[0]) for scenario in bounds[:1]]
    return first + [probe for _, probe in sorted(ranked, key=lambda each: each[0])]


def read_results(probes: Sequence[Probe], results: Sequence[dict[str, Any]]) -> Trial:
    """The first result has the time of the imports. Then each probe has one, up to where the process ended."""
    trial = Trial(was_timed=bool(results))
    if results:
        trial.timings.pace = results[0]["seconds"] / _IMPORT_SECONDS
    for number, probe in enumerate(probes, 1):
        result = results[number] if number < len(results) else {}
        if isinstance(probe, ReplicationProbe):
            _note_replications(trial, probe.point, probe.choice, result)
        elif isinstance(probe, DatasetProbe):
            _note_dataset(trial, probe.name, result)
    return trial


def _note_replications(trial: Trial, point: Point, choice: EstimatorChoice | None, result: dict[str, Any]) -> None:
    name = choice.name if choice else None
    what = f"the estimator {name} of {point.scenario}" if choice else f"the simulation of {point.scenario}"
    if "error" in result:
        trial.errors[what] = result["error"]
    if "ratio" in result:
        trial.timings.ratios[point.scenario, name].append((point, result["ratio"]))
        if result["was_cut"]:
            trial.too_slow.append(what)
        if choice and choice.is_plugin:
            trial.timings.starts.setdefault((point.scenario, choice.name), result["start"])
    elif choice and choice.is_plugin and (point.scenario, name) not in trial.timings.ratios:
        trial.guessed.append(what)


def _note_dataset(trial: Trial, name: str, result: dict[str, Any]) -> None:
    if "error" in result:
        trial.errors[f"the fit of {name}"] = result["error"]
    if "rows" in result:
        trial.timings.rows[name] = result["rows"]
    if "seconds" in result:
        trial.timings.fits[name] = result["seconds"]
    else:
        trial.guessed.append(f"the fit of {name}")


def _results(probes: Sequence[Probe]) -> list[dict[str, Any]]:
    with suppress(OSError):
        return ask("bns.wiring.workload.stopwatch", probes, _PATIENCE_SECONDS).answers
    return []
