"""What the workflow needs to know of one analysis, such as a scenario or a dataset, whatever its kind."""

import os
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.montecarlo.spans import Workers
from bns.present import planned_files
from bns.present.own_notebook import notebook_digest, read_notebook
from bns.present.style import Style
from bns.provenance.source_digests import code_version
from bns.provenance.stamp import Stamp
from bns.results import file_names
from bns.workflow.child_process import packages_of_jobs
from bns.workflow.config.document import Document
from bns.workflow.config.sections import Section
from bns.workflow.costs import Cost
from bns.workflow.planned_inputs import planned_inputs
from bns.workflow.reruns import Dependencies, report_code
from bns.workflow.reuse.requested_estimates import RequestedEstimates

if TYPE_CHECKING:
    from bns.present.index import Listing


class AnalysisJobs(RequestedEstimates):
    """The files, plan and costs of one analysis. Each analysis has a folder of its own in the results.

    A subclass is made from what its `resolve` returns, the style of its config and the results folder.
    """

    kind: str  # It names the kind's key in configs and manifests, and its rules file.
    description: str  # It describes that key in the schema.
    section: type[Section]  # the keys of one analysis in a config
    resolve: Callable[[str, Any, Path, int], Any]  # It gets the name, the section, the config's file and its seed.
    needs_seed = False
    result_files: tuple[str, ...]  # The index reads these. The first one's receipt gives the manifest its code version.
    shipped_notebook: str  # It makes the report, unless the user has their own.
    own_notebook: Path | None = None
    document: Document  # the config that asks for it
    drawing_step = ""  # It is set if one step makes both the figures and the tables.

    def __init__(self, stamp: Stamp, resolved: dict[str, Any], config: Path, style: Style, output: Path) -> None:
        super().__init__(stamp, resolved, config, output)
        self.style, self.data_folder = style, self.config_folder
        self.opened_on_loading: dict[str, str] = {}  # the files that the user's code read as the config was loaded
        self.origin = {"config": config.name, "config_hash": self.config_hash, "seed": stamp["seed"]}

    @classmethod
    def resolve_folders(cls, name: str, section: Any, config: Path, seed: int) -> Mapping[str, Any]:
        """Return the analyses that one section of a config asks for, by the names of their folders."""
        return {name: cls.resolve(name, section, config, seed)}

    @classmethod
    @abstractmethod
    def listings(cls, folders: Sequence[Path], stamp: Stamp, output: Path, running: Sequence[str]) -> list["Listing"]:
        """Describe finished analyses of this kind for the index. Those named in `running` belong to this run."""

    @property
    @abstractmethod
    def made_from(self) -> planned_files.Inputs:
        """Return each output file of the folder with the files that it is made from."""

    @property
    @abstractmethod
    def is_small(self) -> bool:
        """Return whether the steps other than batches may run on a cluster's login node."""

    @abstractmethod
    def own_plan(self) -> dict[str, Any]:
        """Return what this kind's own steps read from the plan."""

    @abstractmethod
    def own_steps(self) -> dict[str, Dependencies]:
        """Return what each of this kind's own steps depends on, beside the config hash and its input files."""

    @abstractmethod
    def manifest_contents(self) -> tuple[dict[str, Any], planned_files.Inputs]:
        """Return this kind's own fields in the manifest, and each file to list there with its sources."""

    @abstractmethod
    def resources(self, attempt: int) -> dict[str, int]:
        """Return the minutes and megabytes that a step other than a batch requests on a cluster."""

    @abstractmethod
    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        """Return what a job costs beyond its start-up and its figures."""

    def batches(self, workers: Workers) -> list[str]:
        """Return the records of all the batches, finished or not, if the work is split into batches."""
        return []

    def most_further_batches(self) -> list[Cost]:
        """Return the cost of the most work that may follow the planned batches, if their results decide that."""
        return []

    def news_after(self, step: str) -> str:
        """Return what the user should be told when a job of this step has finished, if anything."""
        return ""

    def finished_batches(self) -> list[str]:
        """Return the records of the stored batches that the run would keep."""
        return []

    def stored_batches(self) -> list[str]:
        """Return the records of all the batches in the folder, whichever config they belong to."""
        return []

    def is_batch(self, file: str) -> bool:
        """Tell whether a path within the folder is that of a batch's record."""
        return False

    def outputs_by_step(self) -> dict[str, list[str]]:
        return planned_files.by_step(self.made_from, self.drawing_step)

    def plan_attachments(self) -> dict[str, dict[str, Any]]:
        """Return the contents of further JSON files that jobs read beside the plan, by their names."""
        return {}

    def notebook_parameters(self) -> dict[str, Any]:
        """Return the parameters that a user's own notebook gets, beside the style."""
        return {}

    def warnings_on_design(self) -> list[str]:
        """Return the warnings on the design that each run starts with."""
        return []

    @staticmethod
    def stored_warnings(folder: Path) -> list[str]:
        """Return the warnings that are stored with the results in a folder. Every run repeats them."""
        return []

    def files(self, *names: str | Path) -> list[str]:
        return [str(self.folder / name) for name in names]

    @property
    def targets(self) -> list[str]:
        """Return the files that the folder's manifest waits for."""
        return self.files(*self.made_from)

    @property
    def report_inputs(self) -> list[str]:
        """Return the files that the report reads. A user's own notebook may read any of them."""
        everything = [name for name in self.made_from if name not in file_names.REPORTS]
        return self.files(*(everything if self.own_notebook else self.made_from["report.html"]))

    def steps(self) -> dict[str, Dependencies]:
        # A manifest names the code and the packages under which all its files are current.
        seal = Dependencies(code_version(), [packages_of_jobs(), self._inputs, self.opened_on_loading])
        return self.own_steps() | {"report": Dependencies(report_code(), self._appearance), "seal": seal}

    def plan(self) -> dict[str, Any]:
        """Return all that the jobs need of the config. They read it from a file, so a later edit cannot reach them."""
        fields, sources = self.manifest_contents()
        notebook: dict[str, Any] = {"shipped": self.shipped_notebook}
        if self.own_notebook:
            notebook = {
                "file": os.path.relpath(self.own_notebook.resolve()),
                "config_folder": os.path.relpath(self.config_folder),
                "digest": self._appearance["notebook"]["digest"],
                "parameters": self.notebook_parameters() | {"style": asdict(self.style)},
            }
        return self.own_plan() | {
            "kind": self.kind,
            "style": asdict(self.style),
            "notebook": notebook,
            "section": self.origin | fields | {"resolved": self.resolved} | self._appearance,
            "sources": sources,
            "inputs": self._inputs,
            "opened": self.opened_on_loading,
            "main_file": self.result_files[0],
        }

    def _located(self, files: Iterable[str | Path]) -> list[str]:
        """Return the paths of some batches. In a dry run, finished ones may still lie in a folder that is set aside."""
        is_elsewhere = self.source != self.folder
        return [str((self.source if is_elsewhere and (self.source / f).exists() else self.folder) / f) for f in files]

    @cached_property
    def _inputs(self) -> dict[str, str]:
        """Return the files that the folder is to keep in inputs/. Latin-1 lets JSON hold any bytes."""
        return {name: contents.decode("latin-1") for name, contents in planned_inputs(self).items()}

    @cached_property
    def _appearance(self) -> dict[str, Any]:
        """Return the user's style and notebook. They are in no config hash, so a change reruns no estimate."""
        appearance: dict[str, Any] = {} if self.style == Style() else {"style": asdict(self.style)}
        if self.own_notebook:
            digest = notebook_digest(read_notebook(self.own_notebook), self.config.parent)
            appearance["notebook"] = {"file": self.own_notebook.name, "digest": digest}
        return appearance


def files_to_link(folder: Path, planned: planned_files.Inputs, running: Sequence[str]) -> list[str]:
    """Return the files that the index links to. Those of this run may be yet to come, while others must exist."""
    return sorted(file for file in planned if folder.name in running or (folder / file).exists())
