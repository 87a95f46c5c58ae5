"""One of Snakemake's jobs, in the terms of a study."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bns.study.design.scenario import Point
from bns.study.record.files import replications
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.run import Run
from bns.wiring.scenario_jobs import ScenarioJobs

# Each scenario or dataset has rules of its own for these, whose names go on with its name.
_NAMED_AFTER_OWNER = ("figures", "tables", "fit", "present")


@dataclass(frozen=True, eq=False)
class Task:
    step: str  # its rule, without the name of any scenario
    title: str = ""
    log: str = ""
    outputs: list[str] = field(default_factory=list)
    jobs: ScenarioJobs | DatasetJobs | None = None  # of its owner. The steps of the whole run have none.
    point: Point | None = None  # of a batch
    span: range = range(0)

    @property
    def owner(self) -> str:
        return self.jobs.name if self.jobs else ""

    @property
    def simulates(self) -> bool:
        return self.step in ("simulate", "simulate_and_keep", "stream")

    @property
    def estimates(self) -> bool:
        return self.step in ("estimate", "stream")

    @property
    def is_guess(self) -> bool:
        """Whether it runs a user's own estimator, whose cost only a clock can tell."""
        choices = self.jobs.scenario.estimators if isinstance(self.jobs, ScenarioJobs) else []
        return self.estimates and any(choice.is_plugin for choice in choices)

    @property
    def figures(self) -> int:
        return sum(file.endswith(".png") for file in self.outputs)


def task_of(
    run: Run, rule: str, wildcards: Mapping[str, str], outputs: Iterable[str], logs: Iterable[str], message: str | None
) -> Task:
    files, log = list(map(str, outputs)), next(map(str, logs), "")
    prefix = rule.partition("_")[0]
    step = prefix if prefix in _NAMED_AFTER_OWNER else rule
    jobs = run.folders.get(wildcards.get("scenario", ""))
    if step in _NAMED_AFTER_OWNER and not jobs:
        jobs = run.folders.get(Path(files[0]).relative_to(run.output).parts[0])
    if isinstance(jobs, ScenarioJobs) and "span" in wildcards:
        point, span = jobs.points[wildcards["key"]], replications(Path(wildcards["span"]))
        return Task(step, message or rule, log, files, jobs, point, span)
    return Task(step, message or rule, log, files, jobs)
