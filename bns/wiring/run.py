"""A whole run, as the rules see it."""

import json
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from bns import environment
from bns.errors import BNSError
from bns.present import layout
from bns.present.own_files import own_names
from bns.study.batch.spans import Workers
from bns.study.design.advice import advise
from bns.study.record import holdings, screening
from bns.study.record.files import digest, write_text
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP, owner_of, relative, within
from bns.wiring import code, executors, lock
from bns.wiring.clocks import bring_to_the_present
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.guard import Guard
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.settings import Settings

ByJob = Callable[..., Any]


@dataclass(frozen=True)
class Untracked:
    """Shell words as a rule's param. Snakemake records only params of built-in types, so a change reruns nothing."""

    words: str

    def __str__(self) -> str:
        return self.words


class Run:
    def __init__(self, settings: Settings, workflow: Any = None) -> None:
        self.study, self.output, self.workflow = settings.load(), settings.output, workflow
        self._config_files = {file: file for file in settings.configs}
        if settings.text is not None:  # Jobs need a file to read.
            (config,) = settings.configs
            self._config_files[config] = self.output / ".work" / "config" / digest(settings.text) / config
        self.configs = Untracked(shlex.join(map(str, self._config_files.values())))
        styles = self.study.styles
        self.scenarios = {
            name: ScenarioJobs(entry, styles[entry.config], self.output) for name, entry in self.study.entries.items()
        }
        self.datasets = {
            name: DatasetJobs(dataset, config, styles[config], self.output)
            for name, (dataset, config) in self.study.datasets.items()
        }
        self.folders: dict[str, ScenarioJobs | DatasetJobs] = {**self.scenarios, **self.datasets}
        self.step, self._codes = Untracked(code.step_command()), self._step_codes()
        texts = [{"file": document.file.name, "text": document.text} for document in self.study.documents]
        entries = {
            kind: {name: self._entry(jobs) for name, jobs in getattr(self, kind).items()}
            for kind in ("scenarios", "datasets")
        }
        self.spec = json.dumps({"configs": digest(texts), **entries})
        self.plan = self.path(f".work/study/{digest([self.spec, self._codes])}.json")

    def _step_codes(self) -> dict[str, str]:
        """A step that depends on more than our code has a digest for each scenario or dataset."""
        codes = code.step_codes()
        figures, tables, present, report = (
            codes.pop(step) for step in ("figures", "tables", "present_dataset", "report")
        )
        for name, jobs in self.scenarios.items():
            codes[f"covariance.{name}"] = code.covariance_code(jobs.scenario)
            codes[f"figures.{name}"] = digest([figures, jobs.looks.style])
            codes[f"tables.{name}"] = digest([tables, jobs.looks.page_width])
        codes |= {f"present.{name}": digest([present, jobs.looks.style]) for name, jobs in self.datasets.items()}
        return codes | {f"report.{name}": digest([report, jobs.looks.recorded]) for name, jobs in self.folders.items()}

    @classmethod
    def start(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """Validate, take the results folder, set edited files aside and warn, or end Snakemake with a short message."""
        environment.prepare()
        executors.install()
        try:
            run = cls(Settings.of_workflow(workflow, config), workflow)
            dry = workflow.output_settings.dryrun
            if workflow.is_main_process:
                for warning in [*run.warnings(), *run._prepare_folder(dry)]:
                    print(f"warning: {warning}", file=sys.stderr)
            if not dry:
                Guard(workflow, run.output, run.name_of).install()
        except (BNSError, OSError) as error:
            sys.exit(f"error: {error}")
        return run

    def _prepare_folder(self, dry: bool) -> list[str]:
        """Return what to tell the user."""
        ledger, told = Ledger(self.output, read_only=dry), []
        if dry:
            return screening.clear(ledger, self.screen(ledger))
        if not lock.claim(self.output):
            told.append(f"{self.output} cannot be locked. Make sure that no other run is using it.")
        for document in self.study.documents:
            if (copy := self._config_files[document.file]) != document.file:
                write_text(copy, document.text)
        ledger.restore({TOP, *self.folders})
        told += screening.clear(ledger, self.screen(ledger))
        if count := bring_to_the_present(self.output, map(Path, [*self._fixed_targets, *self._records])):
            told.append(f"{self.output} had files dated in the future: {count:,}. They are now dated today.")
        return told

    def warnings(self) -> list[str]:
        advice = {name: advise(jobs.scenario) for name, jobs in self.scenarios.items()}
        return [*self.study.warnings, *(f"scenario {name!r}: {text}" for name in advice for text in advice[name])]

    def screen(self, ledger: Ledger) -> screening.Screening:
        """Until a scenario's plan job has run, its folder may hold the files of an earlier config."""
        config_hashes = {
            name: str(jobs.origin["config_hash"]) if Path(jobs.plan).exists() else ""
            for name, jobs in self.folders.items()
        }
        expected = filter(None, map(self.name_of, [*self._fixed_targets, *self._records]))
        found = screening.screen(ledger, expected, {TOP: "", **config_hashes})
        # Snakemake does not know the files that a notebook adds, so it must miss the report instead.
        unsound = {*found.faults, *found.outdated}
        reports = [
            within(owner, "report.html")
            for owner in self.scenarios
            if any(name in unsound or not ledger.exists(name) for name in own_names(ledger, owner))
        ]
        return replace(found, incomplete=[name for name in reports if ledger.exists(name) and name not in unsound])

    def unsound_targets(self) -> list[str]:
        """What a run would set aside or remove, and then make again."""
        found = self.screen(Ledger(self.output, read_only=True))
        in_use = {*self._fixed_targets}
        for jobs in self.scenarios.values():
            in_use.update(jobs.files(*jobs.batching.settled_files(jobs.folder)))
        return [file for file in map(self.path, [*found.faults, *found.spent]) if file in in_use]

    def lost_batches(self, targets: Iterable[str]) -> list[str]:
        """Those of the unsound targets that are batches, in the scenarios of the given targets."""
        owners = set(map(self._owner, targets))
        lost = set(self._records).intersection(self.unsound_targets())
        return [file for file in sorted(lost) if None in owners or self._owner(file) in owners]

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

    def targets(self, wildcards: Any) -> list[str]:
        """With the files in between, since Snakemake lets a missing one pass while what was made from it is there."""
        batches = [file for jobs in self.scenarios.values() for file in jobs.batches(self.workers)]
        return [*self._fixed_targets, *batches]

    @property
    def workers(self) -> Workers:
        """Known once Snakemake has read the rules. A dry run has no executor, but only a cluster needs --jobs."""
        resources = self.workflow.resource_settings
        if self.workflow.non_local_exec or (self.workflow.dryrun and resources.nodes):
            return Workers.cluster(resources.nodes or 1)
        return Workers.local(resources.cores or 1)

    def name_of(self, file: str) -> str | None:
        """The name within the results folder of a target that gets a receipt."""
        name = file.removeprefix(f"{self.output}/")  # With "." as the folder, no target has that prefix.
        is_record = owner_of(name) in self.scenarios and holdings.RECORD.fullmatch(relative(owner_of(name), name))
        return name if is_record or (file in self._fixed_targets and not name.startswith(".work/")) else None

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

    def style(self, name: str) -> Untracked:
        """The digest of a step's code covers as much of it as the step reads."""
        return Untracked(shlex.quote(self.folders[name].looks.style))

    def untracked(self, function: Callable[[Any], str]) -> ByJob:
        """As `each`, for one shell word that a digest stands for, or that is the same file from another folder."""
        return lambda wildcards: Untracked(shlex.quote(function(self.folders[wildcards.scenario])))

    def design(self, wildcards: Any) -> str:
        points = self.scenarios[wildcards.scenario].points
        if wildcards.key not in points:
            sys.exit("error: the config or the code changed during the run. Run the same command again.")
        return points[wildcards.key].to_json()

    def estimation(self, wildcards: Any) -> Untracked:
        """A batch's key covers what its values depend on, which a test's name and most levels are not."""
        jobs = self.scenarios[wildcards.scenario]
        words = self.design(wildcards), jobs.estimators, jobs.scenario.inference.to_json(), jobs.plugin_folder
        return Untracked(shlex.join(words))

    def paths_of(self, wildcards: Any) -> str:
        self.design(wildcards)
        return self.scenarios[wildcards.scenario].paths_of(wildcards.key, wildcards.span, wildcards.route)

    def config_origin(self, wildcards: Any) -> Untracked:
        """For a manifest: the config's file, its text's digest, the folder that its paths start from, and the looks."""
        jobs = self.folders[wildcards.scenario]
        config = jobs.config
        text = next(document.text for document in self.study.documents if document.file == config)
        origin = {"config": str(self._config_files[config]), "text": digest(text), "folder": str(config.parent)}
        return Untracked(shlex.quote(json.dumps(origin | {"looks": jobs.looks.recorded})))

    def batch_needs(self, *steps: str) -> dict[str, ByJob]:
        def need(name: str) -> ByJob:
            def amount(wildcards: Any, attempt: int) -> int:
                self.design(wildcards)
                jobs = self.scenarios[wildcards.scenario]
                return jobs.batch_needs(steps, wildcards.key, wildcards.span, attempt)[name]

            return amount

        return {name: need(name) for name in ("runtime", "mem_mb", "disk_mb")}

    def cube_needs(self, scenario: str | None = None) -> dict[str, ByJob]:
        def need(name: str) -> ByJob:
            return lambda wildcards, attempt: self.folders[scenario or wildcards.scenario].cube_needs(attempt)[name]

        return {name: need(name) for name in ("runtime", "mem_mb")}

    @property
    def is_small(self) -> bool:
        return all(jobs.is_small for jobs in self.folders.values())

    @cached_property
    def _fixed_targets(self) -> dict[str, None]:
        """All but the batches, in order."""
        return dict.fromkeys([self.plan, *self._code_files, *self.results, self.path(layout.MANIFEST)])

    @property
    def _records(self) -> list[str]:
        """Of the batches that are there now."""
        return [file for jobs in self.scenarios.values() for file in jobs.files(*holdings.record_files(jobs.folder))]

    @property
    def _code_files(self) -> list[str]:
        return [self.code(step) for step in self._codes if self.datasets or step != "fit_dataset"]

    def _owner(self, target: str) -> str | None:
        """The scenario or dataset in whose folder a file lies."""
        return next((name for name, jobs in self.folders.items() if jobs.folder in Path(target).parents), None)

    def _entry(self, jobs: ScenarioJobs | DatasetJobs) -> dict[str, Any]:
        return {"plan": str(Path(jobs.plan).relative_to(self.output)), **jobs.origin}
