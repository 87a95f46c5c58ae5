"""The stored fit, files, plan and costs of a dataset. Its rules are in datasets.smk."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.data.request import Request
from bns.errors import InputError
from bns.files import digest
from bns.formatting import significant
from bns.montecarlo.run_times import fit_seconds, megabytes, minutes
from bns.present import planned_files
from bns.present.labels import symbol
from bns.present.style import Style
from bns.provenance.code_record import CodeRecord
from bns.provenance.output_records import is_edited_in, receipt_in
from bns.provenance.source_digests import source_digest
from bns.provenance.stamp import FORMAT_VERSION, Stamp
from bns.results import file_names
from bns.results.dataset import Dataset, FitKind
from bns.workflow import plans
from bns.workflow.analyses.analysis_jobs import AnalysisJobs, files_to_link
from bns.workflow.analyses.dataset_replay import compare_fit
from bns.workflow.config.dataset_fits import Origin, resolve_fits
from bns.workflow.config.sections import DatasetSection
from bns.workflow.costs import Cost, Trial
from bns.workflow.reruns import CAPTIONS, STYLES, Dependencies, step_code
from bns.workflow.reuse.replays import Replay
from bns.workflow.reuse.requested_estimates import has_estimates
from bns.workflow.trial import LONGEST_CALL_SECONDS, seconds_per_call

if TYPE_CHECKING:
    from bns.present.index import Listing

_FIT = "fit.json"
_LOCAL_BYTES = 5_000_000  # Larger files are no work for a login node.
_SECONDS_PER_BYTE, _FILTER_SECONDS_PER_BYTE = 3e-7, 3e-4
_COMPRESSION = 4  # A compressed file may hold this many times its size.
_FILE_BYTES_PER_ROW, _RESULT_BYTES_PER_ROW, _FILTER_BYTES_PER_ROW = 50, 40, 520


class DatasetJobs(AnalysisJobs):
    """A fit to the user's data. It needs no revisions, since a replay repeats the whole fit."""

    kind, description = "datasets", "Fits to data"
    section = DatasetSection
    result_files = file_names.FITS
    shipped_notebook = "dataset"
    drawing_step = "present"

    def __init__(self, resolved: tuple[Dataset, Origin], style: Style, output: Path) -> None:
        dataset, (config, self.own_notebook, data_folder) = resolved
        super().__init__(dataset.stamp, asdict(dataset), config, style, output)
        self.dataset, self._request, self.data_folder = dataset, dataset.request(data_folder), data_folder.resolve()
        self._bytes = sum(file.stat().st_size for file in self._request.files)
        self._chosen_by = digest([dataset.config_hash, source_digest("bns.data.file_fit")])

    @classmethod
    def resolve_folders(cls, name: str, section: Any, config: Path, seed: int) -> Mapping[str, Any]:
        return resolve_fits(name, section, config)  # A dataset has a key for its own seed, and ignores the config's.

    @classmethod
    def listings(cls, folders: Sequence[Path], stamp: Stamp, output: Path, running: Sequence[str]) -> list["Listing"]:
        from bns.present.findings import Finding  # These are too slow to load while the workflow is read.
        from bns.present.index import dataset_listing
        from bns.results.dataset_results import DatasetResults

        listings = []
        for results in map(DatasetResults, folders):
            files = files_to_link(results.folder, planned_files.dataset_files(results.kind), running)
            finding = Finding(_describe(results.fit), is_concern="cause" in results.fit)
            listings.append(replace(dataset_listing(results, files), main_findings=[finding]))
        return listings

    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        receipt = receipt_in(folder, folder / _FIT)
        return int((folder / _FIT).exists() and receipt is not None and receipt.config_hash == self.config_hash)

    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        return has_estimates(folder) and code.config_hash != self.config_hash

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        fit = folder / _FIT
        return None if is_edited_in(folder, fit) else partial(compare_fit, self.dataset, self.data_folder, fit)

    @cached_property
    def fit_kind(self) -> FitKind:
        return self.dataset.kind(self._method())

    def _method(self) -> str:
        """Return the fit's method. The rules' outputs depend on it, so one that the data decide is chosen now."""
        if not self._request.specification.is_open:
            return self._request.first_method
        with suppress(OSError, ValueError):
            planned = plans.read(plans.location(self.folder.parent, self.name))
            if planned.get("chosen_by") == self._chosen_by:
                return planned["method"]
        from bns.data.file_fit import prepare  # It is slow to load.

        try:
            return prepare(self._request).plan.method
        except InputError:  # The fit's job reports it.
            return self._request.first_method

    @cached_property
    def made_from(self) -> planned_files.Inputs:
        return planned_files.dataset_files(self.fit_kind)

    @staticmethod
    def stored_warnings(folder: Path) -> list[str]:
        fit = json.loads((folder / _FIT).read_bytes())
        return [f"dataset {folder.name!r}: {text}" for text in (fit.get("cause"), *fit["warnings"]) if text]

    def notebook_parameters(self) -> dict[str, Any]:
        return {"dataset": self.name, "design": self.resolved}

    def own_plan(self) -> dict[str, Any]:
        return {"dataset": self.resolved, "method": self.fit_kind.method, "chosen_by": self._chosen_by}

    def own_steps(self) -> dict[str, Dependencies]:
        return {
            "fit": Dependencies(None, [FORMAT_VERSION, self.code.estimation_code]),
            "present": Dependencies(step_code("dataset.present", files=STYLES + CAPTIONS), self.style.to_json()),
        }

    def manifest_contents(self) -> tuple[dict[str, Any], planned_files.Inputs]:
        config_folder = os.path.relpath(self.data_folder, self.folder.resolve())
        sources = {file: each or self.dataset.files for file, each in self.made_from.items()}
        return {"config_folder": config_folder}, sources

    @property
    def is_small(self) -> bool:
        is_slow = self.fit_kind.has_likelihood or self.dataset.options.get("intervals") == "bootstrap"
        return self._bytes <= _LOCAL_BYTES and not is_slow

    def resources(self, attempt: int) -> dict[str, int]:
        size = _COMPRESSION * self._bytes
        rate = _FILTER_SECONDS_PER_BYTE if self.fit_kind.is_filtered else _SECONDS_PER_BYTE
        return {"runtime": minutes(60 + rate * size, attempt), "mem_mb": megabytes(5 * size, attempt)}

    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        if step != "fit":
            return Cost()
        rows = self._bytes // _FILE_BYTES_PER_ROW
        seconds = fit_seconds(self._request, self.fit_kind.method, rows)
        size = rows * (_FILTER_BYTES_PER_ROW if self.fit_kind.is_filtered else _RESULT_BYTES_PER_ROW)
        return Cost(work_seconds=seconds, trial=Trial(partial(_time_fit, self._request, seconds)), result_bytes=size)


def _time_fit(request: Request, modelled_seconds: float) -> float:
    """Return a fit's time over the modelled one. For a slow fit, only the model's number of rows is corrected."""
    from bns.data.file_fit import analyse, prepare

    plan = prepare(request).plan
    if (seconds := fit_seconds(request, plan.method, len(plan.sample))) <= LONGEST_CALL_SECONDS:
        seconds = seconds_per_call(lambda calls: [analyse(request, with_forecast=True) for _ in calls])
    return seconds / modelled_seconds


def _describe(fit: Mapping[str, Any]) -> str:
    """Return a sentence on the estimates in fit.json."""
    if "cause" in fit:
        return f"There is no estimate from {fit['observations']:,} observations."
    estimates = []
    for parameter, value in fit["estimates"].items():
        if value is not None and parameter not in fit["fixed"]:
            ends = fit.get("intervals", fit["robust_intervals"])[parameter]
            interval = "" if None in ends else " ({} to {})".format(*map(significant, ends))
            estimates.append(f"{symbol(parameter)} = {significant(value)}{interval}")
    kind = fit.get("interval_kind", "robust")
    text = f"From {fit['observations']:,} observations, with 95% {kind} intervals: {', '.join(estimates)}."
    return f"{text} Mind the warnings on this fit." if fit["warnings"] else text
