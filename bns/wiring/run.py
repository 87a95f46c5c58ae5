"""A whole run, as the rules see it."""

import json
import re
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
from bns.present.own_files import why_report_is_stale
from bns.study.batch import plans
from bns.study.batch.spans import Workers
from bns.study.config.load import Study
from bns.study.design.design_warnings import advise
from bns.study.design.plugins import limiting_imports
from bns.study.record import holdings, screening
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest, write_text
from bns.study.record.kinds import KINDS
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import TOP, owner_of, relative, within
from bns.study.reuse import moves
from bns.study.reuse.decision import Decision
from bns.wiring import code, executors, preparation
from bns.wiring.clocks import bring_to_the_present
from bns.wiring.dataset_jobs import DatasetJobs
from bns.wiring.guard import Guard
from bns.wiring.neighbours import neighbours
from bns.wiring.recipe_book import RecipeBook, Step
from bns.wiring.scenario_jobs import ScenarioJobs
from bns.wiring.settings import Settings

ByJob = Callable[..., Any]
# With these options Snakemake runs no job, but it tells a workflow so only after loading it.
_ONLY_SHOWS = re.compile(r"--(dag|d3dag|filegraph|rulegraph|(detailed-)?summary|lint|list[\w-]*|unlock)(=.*)?")


@dataclass(frozen=True)
class Untracked:
    """Shell words as a rule's param. Snakemake records only params of built-in types, so a change reruns nothing."""

    words: str

    def __str__(self) -> str:
        return self.words


class Run:
    def __init__(
        self, settings: Settings, study: Study, decisions: Mapping[str, Decision] | None, workflow: Any = None
    ) -> None:
        """A job on a cluster has no `decisions`, and goes by the records that the run has written."""
        self.study, self.output, self.workflow = study, settings.output, workflow
        self._config_files = {file: file for file in settings.configs}
        if settings.text is not None:  # Jobs need a file to read.
            (config,) = settings.configs
            self._config_files[config] = self.output / ".work" / "config" / digest(settings.text) / config
        self.configs = Untracked(shlex.join(map(str, self._config_files.values())))
        self._decisions = decisions or {}
        self.scenarios = {
            name: ScenarioJobs(entry, study.styles[entry.config], self.output, self._record(name), self._source(name))
            for name, entry in study.entries.items()
        }
        self.datasets = {
            name: DatasetJobs(dataset, config, study.styles[config], self.output, self._record(name))
            for name, (dataset, config) in study.datasets.items()
        }
        self.folders: dict[str, ScenarioJobs | DatasetJobs] = {**self.scenarios, **self.datasets}
        self.step, self._recipes = Untracked(code.step_command()), RecipeBook(Ledger(self.output))

    @classmethod
    def preview(cls, settings: Settings, workflow: Any = None) -> Self:
        """The run as it would be. Nothing is changed."""
        with limiting_imports(is_dry_run=True):
            study = settings.load()
        return cls(settings, study, preparation.preview(study, settings.output), workflow)

    @classmethod
    def start(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """Validate, warn, and prepare the results folder, or end Snakemake with a short message."""
        environment.prepare()
        executors.install()
        try:
            settings = Settings.of_workflow(workflow, config)
            dry = workflow.output_settings.dryrun or any(map(_ONLY_SHOWS.fullmatch, sys.argv[1:]))
            if not workflow.is_main_process:
                run = cls(settings, settings.load(), None, workflow)
            elif dry:
                run = cls.preview(settings, workflow)
            else:
                study = settings.load()
                run = cls(settings, study, preparation.take_folder(study, settings.output), workflow)
            if workflow.is_main_process:
                for warning in [*run.warnings(), *run._prepare_folder(dry)]:
                    preparation.warn(warning)
            if not dry:
                Guard(workflow, run.output, run.name_of).install()
        except (BNSError, OSError) as error:
            sys.exit(f"error: {error}")
        return run

    def _prepare_folder(self, dry: bool) -> list[str]:
        """Set edited files aside, remove outdated ones, and write the plans and recipes. Return the warnings."""
        ledger = Ledger(self.output, read_only=dry)
        told = [text for each in self._decisions.values() for text in moves.announce(each, self.output)]
        told += screening.clear(ledger, self.screen(ledger))
        plan = self._plan(dry)
        if not dry:
            self._write_plans(ledger, plan)
            if count := bring_to_the_present(self.output, map(Path, [*self._fixed_targets, *self._records])):
                told.append(f"{self.output} had files dated in the future: {count:,}. They are now dated today.")
        self._recipes = RecipeBook(ledger)
        for name, jobs in self.folders.items():
            self._recipes.update(name, jobs.steps, is_moving=self._decisions[name].moves_folders)
        index = Step(digest([plan, code.step_codes()["index"]]), plan["files"])
        self._recipes.update(TOP, {"index": index})
        return told

    def _plan(self, dry: bool) -> dict[str, Any]:
        """Return what the index, the summary across scenarios and the manifest are to cover."""
        texts = [{"file": document.file.name, "text": document.text} for document in self.study.documents]
        others = neighbours(self.output, self.folders, read_only=dry)
        ours = {kind: {name: jobs.origin for name, jobs in getattr(self, kind).items()} for kind in KINDS}
        return {
            "configs": digest(texts),
            "of_this_run": {name: self._record(name).estimation_code for name in self.folders},
            **{kind: ours[kind] | others[kind] for kind in KINDS},
            "left_out": others["left_out"],
            "files": [*layout.OVERVIEWS, layout.MANIFEST],
        }

    def _write_plans(self, ledger: Ledger, plan: dict[str, Any]) -> None:
        for document in self.study.documents:
            if (copy := self._config_files[document.file]) != document.file:
                write_text(copy, document.text)
        for name, jobs in self.folders.items():
            plans.write(plans.location(self.output, name), jobs.plan)
        if plans.write(plans.location(self.output, TOP), plan):  # The files at the top describe another study.
            for name in plan["files"]:
                ledger.discard(name)

    def warnings(self) -> list[str]:
        advice = {name: advise(jobs.scenario) for name, jobs in self.scenarios.items()}
        return [*self.study.warnings, *(f"scenario {name!r}: {text}" for name in advice for text in advice[name])]

    def screen(self, ledger: Ledger) -> screening.Screening:
        """A dry run passes over a folder that a run would move."""
        staying = {name: jobs for name, jobs in self.folders.items() if not self._decisions[name].moves_folders}
        config_hashes = {TOP: "", **{name: str(jobs.origin["config_hash"]) for name, jobs in staying.items()}}
        expected = filter(None, map(self.name_of, [*self._fixed_targets, *self._records]))
        found = screening.screen(ledger, (name for name in expected if owner_of(name) in config_hashes), config_hashes)
        unsound = {*found.faults, *found.outdated, *found.superseded}
        reports = {
            name: why_report_is_stale(ledger, name, jobs.config.parent, unsound) for name, jobs in staying.items()
        }
        return replace(found, reports={within(name, "report.html"): why for name, why in reports.items() if why})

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

    def recipe(self, step: str, owner: str | None = None) -> ByJob:
        """An input that is newer than the step's outputs whenever its config or code has changed."""
        return lambda wildcards: self._recipes.file(wildcards.scenario if owner is None else owner, step)

    def plan(self, owner: str | None = None) -> ByJob:
        """The file that tells a job what its scenario or dataset is to be."""
        return lambda wildcards: Untracked(
            shlex.quote(str(plans.location(self.output, wildcards.scenario if owner is None else owner)))
        )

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
        return name if is_record or file in self._fixed_targets else None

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
        return dict.fromkeys([*self.results, self.path(layout.MANIFEST)])

    @property
    def _records(self) -> list[str]:
        """The records of the batches that are there now."""
        return [file for jobs in self.scenarios.values() for file in jobs.files(*holdings.record_files(jobs.folder))]

    def _owner(self, target: str) -> str | None:
        """The scenario or dataset in whose folder a file lies."""
        return next((name for name, jobs in self.folders.items() if jobs.folder in Path(target).parents), None)

    def _record(self, name: str) -> CodeRecord:
        if name in self._decisions:
            return self._decisions[name].code
        return CodeRecord.load(self.output / name) or CodeRecord("", "", "")  # The config has gained it since.

    def _source(self, name: str) -> Path:
        return self._decisions[name].source if name in self._decisions else self.output / name
