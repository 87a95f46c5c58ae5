"""A whole run: it loads the configs, prepares the results folder, and tells the rules what to make."""

import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from bns import environment
from bns.errors import BNSError
from bns.files import digest
from bns.montecarlo.plugins import limiting_imports
from bns.montecarlo.spans import Workers
from bns.present.own_files import why_opened_files_differ, why_report_is_stale
from bns.present.style import PAGE_WIDTH
from bns.provenance import stale_outputs
from bns.provenance.kept_inputs import lost_or_edited
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import TOP, analysis_of, relative, within
from bns.results import file_names
from bns.workflow import plans
from bns.workflow.analyses.kinds import KINDS
from bns.workflow.costs import Cost, PlannedJob
from bns.workflow.execution import deployment, executors
from bns.workflow.execution.protection import protect
from bns.workflow.interpreter import Interpreter
from bns.workflow.other_configs import analyses_of_other_configs
from bns.workflow.reruns import STEPS_PACKAGE, TEMPLATES, RecipeFiles, step_code
from bns.workflow.reuse import preparation
from bns.workflow.settings import Settings
from bns.workflow.timestamps import backdate_future_files

# With these options Snakemake runs no job, but it tells a workflow so only after loading it.
_RUNS_NO_JOB = re.compile(
    r"--(dag|d3dag|filegraph|rulegraph|(detailed-)?summary|lint|list[\w-]*|unlock"
    r"|containeri\w*|conda-cr[\w-]*|conda-cleanup-e\w*|container-cleanup-images)(=.*)?"
)


@dataclass(frozen=True)
class Untracked:
    """A rule's param that can change without a rerun, since Snakemake records only params of built-in types."""

    text: str

    def __str__(self) -> str:
        return self.text


def untracked(*words: object) -> Untracked:
    return Untracked(shlex.join(map(str, words)))


def step_command() -> Untracked:
    """Return the start of the command that runs a step. A rule appends the step's module, as in `.simulate`."""
    return Untracked(f"{Interpreter.of_jobs.command(STEPS_PACKAGE)} ")


class Run:
    """The analyses of one call of Snakemake. The rules know it as `RUN`."""

    latest: ClassVar["Run"]  # The display of `bns run` finds the run here, since Snakemake's events do not lead to it.
    listeners: ClassVar[list[Callable[["Run"], None]]] = []  # They get the run before Snakemake plans its jobs.

    def __init__(self, settings: Settings, workflow: Any) -> None:
        self.study, self.output, self.workflow = settings.load(), settings.output, workflow
        self.conda_file = settings.conda_file
        self.analyses = self.study.jobs(self.output)
        self.recipes = RecipeFiles(OutputRecords(self.output))
        self.overviews = file_names.overviews(has_datasets=bool(self.study.datasets))  # `_plan` adds other configs.
        self._planned_moves: list[str] = []  # the warnings of a dry run on the stored estimates

    @classmethod
    def preview(cls, settings: Settings, workflow: Any = None) -> Self:
        """Return the run as it would be, and change nothing."""
        with limiting_imports(is_dry_run=True):
            run = cls(settings, workflow)
        run._planned_moves = preparation.preview(run.analyses.values())
        return run

    @classmethod
    def start(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """Check the configs and prepare the results folder, or end Snakemake with a short message."""
        environment.prepare()
        executors.install()
        try:
            settings = Settings.of_workflow(workflow, config)
            dry = workflow.output_settings.dryrun or any(map(_RUNS_NO_JOB.fullmatch, sys.argv[1:]))
            deployment.refuse_unsupported(workflow, settings)
            Interpreter.of_jobs = deployment.interpreter_of_jobs(workflow, settings.conda_file, is_dry=dry)
            run = cls.preview(settings, workflow) if dry and workflow.is_main_process else cls(settings, workflow)
            if workflow.is_main_process:
                run._prepare_folder(dry)
                for listener in cls.listeners:
                    listener(run)
        except (BNSError, OSError) as error:
            sys.exit(f"error: {error}")
        protect(workflow, run.output, run._name_of)
        Run.latest = run
        return run

    def of_kind(self, kind: str) -> dict[str, Any]:
        """Return the analyses of one kind, by name."""
        return {name: each for name, each in self.analyses.items() if each.kind == kind}

    @property
    def is_small(self) -> bool:
        return all(analysis.is_small for analysis in self.analyses.values())

    @property
    def workers(self) -> Workers:
        """Return where the jobs run. A dry run has no executor, but only a cluster needs --jobs."""
        resources = self.workflow.resource_settings
        if self.workflow.non_local_exec or (self.workflow.dryrun and resources.nodes):
            return Workers.cluster(resources.nodes or 1)
        return Workers.local(resources.cores or 1)

    def planned_jobs(self) -> dict[int, PlannedJob]:
        """Return the jobs that Snakemake has decided to run, by their ids."""
        planned = {}
        for job in self.workflow.dag.needrun_jobs():
            step, log, cost = job.rule.name, next(map(str, job.log), ""), Cost()
            if name := self._analysis_with(log):
                if not job.wildcards_dict:  # The rule was made for this analysis alone, as in `tables_NAME`.
                    step = step.partition("_")[0]
                cost = self.analyses[name].cost(step, job.wildcards_dict)
            cost.add_overhead(step, job.output)
            planned[job.jobid] = PlannedJob(step, name, job.message or step, log, cost)
        return planned

    def files_to_rebuild(self, targets: Iterable[str]) -> list[str]:
        """Return the edited or damaged files that a run would make again. Given `targets`, only their batches count."""
        found = self._find_stale(OutputRecords(self.output, read_only=True))
        names = set(map(self._analysis_with, targets))
        in_use = set() if names else set(self._result_files)
        for name, analysis in self.analyses.items():
            if not names or names & {name, ""}:
                in_use.update(analysis.finished_batches())
        files = (str(self.output / name) for name in (*found.faults, *found.spent))
        return [file for file in files if file in in_use]

    def _prepare_folder(self, dry: bool) -> None:
        """Set edited files aside, remove outdated ones, write the plans and the recipes, and give the warnings."""
        if not dry:
            preparation.take_folder(self.analyses.values(), self.output)
        records = OutputRecords(self.output, read_only=dry)
        plan = self._plan(dry)
        warnings = self.study.warnings + [text for each in self.analyses.values() for text in each.warnings_on_design()]
        warnings += self._planned_moves + stale_outputs.clear(records, self._find_stale(records))
        if not dry:
            self._write_plans(records, plan)
            if count := backdate_future_files(self.output, map(Path, [*self._result_files, *self._stored_batches])):
                warnings.append(f"{self.output} had files dated in the future: {count:,}. They are now dated today.")
        self.recipes = RecipeFiles(records)
        for name, analysis in self.analyses.items():
            outputs = analysis.outputs_by_step()
            for step, dependencies in analysis.steps().items():
                recipe = digest([analysis.config_hash, *dependencies])
                self.recipes.update(name, step, recipe, outputs[step], would_move=analysis.would_move)
        code = step_code("index", f"{STEPS_PACKAGE}.manifest", files=TEMPLATES)
        self.recipes.update(TOP, "index", digest([plan, code]), plan["files"])
        for warning in warnings:
            preparation.warn(warning)

    def _plan(self, dry: bool) -> dict[str, Any]:
        """Return what the index, the summary across scenarios and the manifest are to cover."""
        others, left_out = analyses_of_other_configs(self.output, self.analyses, read_only=dry)
        ours = {kind: {name: each.origin for name, each in self.of_kind(kind).items()} for kind in KINDS}
        self.overviews = file_names.overviews(has_datasets=bool(ours["datasets"] | others["datasets"]))
        return {
            "configs": [{"file": document.file.name, "text": document.text} for document in self.study.documents],
            "of_this_run": {name: each.code.estimation_code for name, each in self.analyses.items()},
            "analyses": {kind: ours[kind] | others[kind] for kind in KINDS},
            "left_out": left_out,
            "page_width": min(each.style.page_width or PAGE_WIDTH for each in self.analyses.values()),
            "files": [*self.overviews, file_names.MANIFEST],
        }

    def _write_plans(self, records: OutputRecords, plan: dict[str, Any]) -> None:
        for name, analysis in self.analyses.items():
            file = plans.location(self.output, name)
            plans.write(file, analysis.plan() | {"config_text": analysis.document.text})
            for attachment, contents in analysis.plan_attachments().items():
                plans.write(file.with_name(attachment), contents)
        if plans.write(plans.location(self.output, TOP), plan):  # The files at the top describe another study.
            for name in plan["files"]:
                records.discard(name)
        for name in records.names(TOP).difference(plan["files"]):  # The last dataset has gone, and so does its table.
            records.discard(name)

    def _find_stale(self, records: OutputRecords) -> stale_outputs.StaleOutputs:
        """Check the stored files against their receipts. A dry run passes over a folder that a run would move."""
        staying = {name: each for name, each in self.analyses.items() if not each.would_move}
        config_hashes = {TOP: "", **{name: each.config_hash for name, each in staying.items()}}
        expected = filter(None, map(self._name_of, [*self._result_files, *self._stored_batches]))
        found = stale_outputs.screen(
            records, (name for name in expected if analysis_of(name) in config_hashes), config_hashes
        )
        unsound = {*found.faults, *found.outdated, *found.superseded}
        reports = {
            name: why_report_is_stale(records, name, each.config.parent, unsound) for name, each in staying.items()
        }
        stale = {within(name, "report.html"): why for name, why in reports.items() if why}
        for name in staying:  # Snakemake does not track the inputs that an analysis keeps either.
            manifest = within(name, file_names.MANIFEST)
            if manifest not in unsound and records.exists(manifest) and (lost := lost_or_edited(records, name)):
                stale[manifest] = f"has lost its {relative(name, lost[0])}"
        for name, each in staying.items():  # A user's own performance measure may read files too.
            summary = within(name, file_names.SUMMARY)
            if why := why_opened_files_differ(records, summary, each.config.parent, unsound):
                stale[summary] = why
        return replace(found, reports=stale)

    def _name_of(self, file: str) -> str | None:
        """Return a file's name within the results folder, or None if it is no output with a receipt."""
        name = file.removeprefix(f"{self.output}/")  # With "." as the folder, no file has that prefix.
        analysis = self.analyses.get(analysis_of(name))
        is_batch = analysis is not None and analysis.is_batch(relative(analysis.name, name))
        return name if is_batch or file in self._result_files else None

    def _analysis_with(self, file: str) -> str:
        """Return the name of the analysis in whose folder a file lies, or an empty text if there is none."""
        name = file.removeprefix(f"{self.output}/").partition("/")[0]
        return name if name in self.analyses else ""

    @cached_property
    def _result_files(self) -> dict[str, None]:
        """Return all outputs but the batches, as an ordered set."""
        files = [file for each in self.analyses.values() for file in (*each.targets, *each.files(file_names.MANIFEST))]
        return dict.fromkeys([*files, *(str(self.output / name) for name in (*self.overviews, file_names.MANIFEST))])

    @property
    def _stored_batches(self) -> list[str]:
        return [file for each in self.analyses.values() for file in each.stored_batches()]
