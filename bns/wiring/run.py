"""A whole run, as the rules see it."""

import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

from bns import environment
from bns.errors import BNSError
from bns.present import layout
from bns.study.config.load import load_study
from bns.study.design.advice import advise
from bns.study.record import lock
from bns.study.record.files import digest
from bns.wiring import code
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.settings import Settings

ByJob = Callable[..., Any]


class Run:
    def __init__(self, settings: Settings) -> None:
        self.study, self.output = load_study(settings.configs, settings.seed), settings.output
        self.configs = [str(file) for file in settings.configs]
        self.scenarios = {name: ScenarioJobs(entry, self.output) for name, entry in self.study.entries.items()}
        self.datasets = {name: DatasetJobs(*entry, self.output) for name, entry in self.study.datasets.items()}
        self.folders: dict[str, ScenarioJobs | DatasetJobs] = {**self.scenarios, **self.datasets}
        self.step, self._codes = code.step_command(), code.step_codes()
        for name, jobs in self.scenarios.items():
            self._codes[f"covariance.{name}"] = code.covariance_code(jobs.scenario)
        texts = [{"file": document.file.name, "text": document.text} for document in self.study.documents]
        entries = {
            kind: {name: self._entry(jobs) for name, jobs in getattr(self, kind).items()}
            for kind in ("scenarios", "datasets")
        }
        self.spec = json.dumps({"configs": digest(texts), **entries})
        self.plan = self.path(f".work/study/{digest([self.spec, self._codes])}.json")

    @classmethod
    def start(cls, workflow: Any) -> Self:
        """Validate, warn and take the results folder, or end Snakemake with a short message."""
        environment.prepare()
        try:
            run = cls(Settings.of_workflow(workflow))
            if workflow.is_main_process:
                warnings = run.warnings()
                if not workflow.output_settings.dryrun and not lock.claim(run.output):
                    warnings.append(f"{run.output} cannot be locked. Make sure that no other run is using it.")
                for warning in warnings:
                    print(f"warning: {warning}", file=sys.stderr)
        except BNSError as error:
            sys.exit(f"error: {error}")
        return run

    def warnings(self) -> list[str]:
        return [f"scenario {name!r}: {text}" for name, jobs in self.scenarios.items() for text in advise(jobs.scenario)]

    def path(self, name: str) -> str:
        return str(self.output / name)

    def code(self, step: str) -> str:
        """An empty file named by the step's code. As an input, it reruns the step after an edit."""
        return self.path(f".work/code/{step}/{self._codes[step]}")

    @property
    def results(self) -> list[str]:
        """All but the manifest."""
        own = [self.path(name) for name in layout.OVERVIEWS]
        return [*(file for jobs in self.folders.values() for file in jobs.targets), *own]

    @property
    def targets(self) -> list[str]:
        """With the files in between, since Snakemake lets a missing one pass while what was made from it is there."""
        batches = [file for jobs in self.scenarios.values() for file in jobs.batches]
        return [self.plan, *self._code_files, *batches, *self.results, self.path(layout.MANIFEST)]

    def missing_sentinels(self, targets: Iterable[str]) -> list[str]:
        """The plans and code digests that a change has renamed. Asking for them too renews the given targets."""
        owners = [self._owner(target) for target in targets]
        if all(owners):
            plans = [jobs.plan for jobs in self.folders.values() if jobs.name in owners]
        else:
            plans = [self.plan, *(jobs.plan for jobs in self.folders.values())]
        return [file for file in (*plans, *self._code_files) if not Path(file).exists()]

    def each(self, function: Callable[[Any], Any]) -> ByJob:
        """A function of a scenario as one of a job's wildcards."""
        return lambda wildcards: function(self.folders[wildcards.scenario])

    def design(self, wildcards: Any) -> str:
        points = self.scenarios[wildcards.scenario].points
        if wildcards.key not in points:
            sys.exit("error: the config or the code changed during the run. Run the same command again.")
        return points[wildcards.key].to_json()

    def paths_of(self, wildcards: Any) -> str:
        self.design(wildcards)
        return self.scenarios[wildcards.scenario].paths_of(wildcards.key, wildcards.span)

    def batch_needs(self, step: str) -> dict[str, ByJob]:
        def need(name: str) -> ByJob:
            def amount(wildcards: Any, attempt: int) -> int:
                jobs = self.scenarios[wildcards.scenario]
                return jobs.batch_needs(step, wildcards.key, wildcards.span, attempt)[name]

            return amount

        return {name: need(name) for name in ("runtime", "mem_mb", "disk_mb")}

    def cube_needs(self, scenario: str | None = None) -> dict[str, ByJob]:
        def need(name: str) -> ByJob:
            return lambda wildcards, attempt: self.folders[scenario or wildcards.scenario].cube_needs(attempt)[name]

        return {name: need(name) for name in ("runtime", "mem_mb")}

    @property
    def is_small(self) -> bool:
        return all(jobs.is_small for jobs in self.folders.values())

    @property
    def _code_files(self) -> list[str]:
        return [self.code(step) for step in self._codes if self.datasets or not step.endswith("_dataset")]

    def _owner(self, target: str) -> str | None:
        """The scenario or dataset in whose folder a file lies."""
        return next((name for name, jobs in self.folders.items() if jobs.folder in Path(target).parents), None)

    def _entry(self, jobs: ScenarioJobs | DatasetJobs) -> dict[str, Any]:
        return {"plan": str(Path(jobs.plan).relative_to(self.output)), **jobs.origin}
