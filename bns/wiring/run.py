"""A whole run, as the rules see it."""

import json
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from bns import environment
from bns.errors import BNSError
from bns.present import layout
from bns.study.config.load import load_study
from bns.study.design.advice import advise
from bns.study.record import lock, screening
from bns.study.record.files import digest
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP
from bns.wiring import code
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.guard import Guard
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
        for name, each in self.folders.items():
            self._codes[f"seal.{name}"] = code.seal_code(each.keep_paths)
        text_digests = {document.file: digest(document.text) for document in self.study.documents}
        self.origins = json.dumps(
            {
                name: {"config": str(jobs.config), "text": text_digests[jobs.config], "keep_paths": jobs.keep_paths}
                for name, jobs in self.folders.items()
            }
        )
        texts = [{"file": document.file.name, "text": document.text} for document in self.study.documents]
        entries = {
            kind: {name: self._entry(jobs) for name, jobs in getattr(self, kind).items()}
            for kind in ("scenarios", "datasets")
        }
        self.spec = json.dumps({"configs": digest(texts), **entries})
        self.plan = self.path(f".work/study/{digest([self.spec, self._codes])}.json")

    @classmethod
    def start(cls, workflow: Any) -> Self:
        """Validate, take the results folder, set edited files aside and warn, or end Snakemake with a short message."""
        environment.prepare()
        try:
            run = cls(Settings.of_workflow(workflow))
            dry = workflow.output_settings.dryrun
            if workflow.is_main_process:
                warnings = run.warnings()
                if not dry and not lock.claim(run.output):
                    warnings.append(f"{run.output} cannot be locked. Make sure that no other run is using it.")
                ledger = Ledger(run.output, read_only=dry)
                if not dry:
                    ledger.restore({TOP, *run.folders})
                for warning in [*warnings, *screening.clear(ledger, run.screen(ledger))]:
                    print(f"warning: {warning}", file=sys.stderr)
            if not dry:
                Guard(run.output, run.outputs).install()
        except (BNSError, OSError) as error:
            sys.exit(f"error: {error}")
        return run

    def warnings(self) -> list[str]:
        advice = {name: advise(jobs.scenario) for name, jobs in self.scenarios.items()}
        return [*self.study.warnings, *(f"scenario {name!r}: {text}" for name in advice for text in advice[name])]

    def screen(self, ledger: Ledger) -> screening.Screening:
        """Until a scenario's plan job has run, its folder may hold the files of an earlier config."""
        config_hashes = {
            name: str(jobs.origin["config_hash"]) if Path(jobs.plan).exists() else ""
            for name, jobs in self.folders.items()
        }
        return screening.screen(ledger, self.outputs.values(), {TOP: "", **config_hashes})

    def unsound_targets(self) -> list[str]:
        """What a run would set aside or remove, and then make again."""
        found = self.screen(Ledger(self.output, read_only=True))
        return [file for file in map(self.path, [*found.faults, *found.outdated]) if file in self.outputs]

    def path(self, name: str) -> str:
        return str(self.output / name)

    def code(self, step: str) -> str:
        """An empty file named by the step's code. As an input, it reruns the step after an edit."""
        return self.path(f".work/code/{step}/{self._codes[step]}")

    @property
    def results(self) -> list[str]:
        """All but the manifest of the whole run."""
        entries = [file for jobs in self.folders.values() for file in (*jobs.targets, *jobs.files(layout.MANIFEST))]
        return [*entries, *(self.path(name) for name in layout.OVERVIEWS)]

    @property
    def targets(self) -> list[str]:
        """With the files in between, since Snakemake lets a missing one pass while what was made from it is there."""
        batches = [file for jobs in self.scenarios.values() for file in jobs.batches]
        return [self.plan, *self._code_files, *batches, *self.results, self.path(layout.MANIFEST)]

    @cached_property
    def outputs(self) -> dict[str, str]:
        """The targets that get a receipt, each with its name within the results folder."""
        prefix = f"{self.output}/"  # With "." as the folder, no target has it.
        names = {file: file.removeprefix(prefix) for file in self.targets}
        return {file: name for file, name in names.items() if not name.startswith(".work/")}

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
        return [self.code(step) for step in self._codes if self.datasets or step not in code.DATASET_STEPS]

    def _owner(self, target: str) -> str | None:
        """The scenario or dataset in whose folder a file lies."""
        return next((name for name, jobs in self.folders.items() if jobs.folder in Path(target).parents), None)

    def _entry(self, jobs: ScenarioJobs | DatasetJobs) -> dict[str, Any]:
        return {"plan": str(Path(jobs.plan).relative_to(self.output)), **jobs.origin}
