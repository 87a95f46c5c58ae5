"""The stored fits and forecasts, the files, the plan and the costs of a backtest. Its rules are in backtests.smk."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.backtesting.design import FILTER, GARCH_METHODS
from bns.backtesting.tasks import FIT, FORECAST, SUFFIXES, Task, Tasks, tasks_of
from bns.estimators.methods import METHODS
from bns.montecarlo.run_times import megabytes, minutes
from bns.montecarlo.spans import Workers
from bns.present import planned_files
from bns.present.backtest import catalog
from bns.present.style import Style
from bns.provenance.code_record import CodeRecord
from bns.provenance.kinds import WINDOW_FILE, WINDOWS, window_files
from bns.provenance.output_records import receipt_in
from bns.provenance.stamp import FORMAT_VERSION, Stamp
from bns.results import file_names
from bns.workflow import plans
from bns.workflow.analyses.analysis_jobs import AnalysisJobs, files_to_link
from bns.workflow.analyses.backtest_replay import backtest_replay
from bns.workflow.analyses.backtest_trial import time_task
from bns.workflow.config.backtest_sections import BacktestSection
from bns.workflow.config.backtests import BacktestRun, resolve_backtest
from bns.workflow.costs import Cost, Trial
from bns.workflow.reruns import CAPTIONS, STYLES, Dependencies, step_code
from bns.workflow.reuse.replays import Replay
from bns.workflow.reuse.requested_estimates import kinds_with_estimates

if TYPE_CHECKING:
    from bns.present.index import Listing

_LOCAL_FORECASTS = 200_000  # Past this number of steps times models, the later steps leave the login node.
_ARCH_SECONDS = 2  # Loading `arch` takes this much longer than the start of another job.
_SECONDS_PER_FORECAST = {"gather": 2e-6, "score": 2e-5, "present": 1e-4}
_MEMORY_PER_STEP = 4000  # bytes for each step that the filter passes


class BacktestJobs(AnalysisJobs):
    """A comparison of forecasts, whose windows are fitted and forecast in tasks. Each task stores one file."""

    kind, description = "backtests", "Comparisons of forecasts out of sample"
    section, resolve = BacktestSection, staticmethod(resolve_backtest)
    result_files = (file_names.SCORES,)
    shipped_notebook = "backtest"
    unit = "finished jobs"

    def __init__(self, settings: BacktestRun, style: Style, output: Path) -> None:
        self.backtest, self.series = settings.backtest, settings.series
        super().__init__(self.backtest.stamp, asdict(self.backtest), settings.config, style, output)
        self.data_folder = settings.data_folder.resolve()
        self.modules = [model.module for model in self.backtest.models if model.is_plugin]
        self.revisions = {FILTER: METHODS[FILTER].revision}
        self._tasks_by_code: dict[str, dict[tuple[str, str], Tasks]] = {}
        self.total = len(self._files_for(self.new_code))
        self._forecasts = len(self.backtest.models) * sum(
            len(each) - self.backtest.window for each in self.series.values()
        )

    @classmethod
    def listings(cls, folders: Sequence[Path], stamp: Stamp, output: Path, running: Sequence[str]) -> list["Listing"]:
        from bns.present.backtest.listing import backtest_listing  # These are too slow to load with the workflow.
        from bns.results.backtest_results import BacktestResults

        return [
            backtest_listing(each, files_to_link(each.folder, catalog.backtest_files(each.backtest), running))
            for each in map(BacktestResults, folders)
        ]

    def count_usable(self, folder: Path, code: CodeRecord) -> int:
        return len(self._batch_records(folder, code))

    def would_lose_results(self, folder: Path, code: CodeRecord) -> bool:
        scores = folder / file_names.SCORES
        receipt = receipt_in(folder, scores) if scores.exists() else None
        if (receipt and receipt.config_hash != self.config_hash) or kinds_with_estimates(folder) - {self.kind}:
            return True
        return self._batch_records(folder, code) != window_files(folder)

    def replay(self, folder: Path, code: CodeRecord) -> Replay | None:
        """Replay all models on a new installation, and only the user's own if a file beside the config has changed."""
        is_same = code.installation == self.new_code.installation
        tasks = self._tasks_for(code).values()
        return backtest_replay(tasks, self.series, folder, self.config_folder, only_plugins=is_same)

    def reusable_files(self, folder: Path, code: CodeRecord) -> list[Path]:
        return self._batch_records(folder, code)

    def changed_modules(self, code: CodeRecord) -> list[str]:
        return []  # A task's file is named after the code of its own model, so the other models' files stay valid.

    def _batch_records(self, folder: Path, code: CodeRecord) -> list[Path]:
        wanted = self._files_for(code)
        return [file for file in window_files(folder) if file.as_posix() in wanted]

    def _tasks_for(self, code: CodeRecord) -> dict[tuple[str, str], Tasks]:
        """Return the tasks by the names of their series and model."""
        backtest, key = self.backtest, code.estimation_code
        if key not in self._tasks_by_code:
            self._tasks_by_code[key] = {
                (series.name, model.name): tasks_of(backtest, series, self.series[series.name], model, key)
                for series in backtest.series
                for model in backtest.models
                if model.runs_on(series)
            }
        return self._tasks_by_code[key]

    def _files_for(self, code: CodeRecord) -> dict[str, tuple[Task, Tasks]]:
        """Return each task by its file, with all of its model's on that series. Equal models share their files."""
        return {file: (task, of) for of in self._tasks_for(code).values() for each in of for file, task in each.items()}

    @cached_property
    def _files(self) -> dict[str, tuple[Task, Tasks]]:
        return self._files_for(self.code)

    def task(self, step: str, key: str) -> Task | None:
        """Return the task whose file has this key, unless the config or the data have changed during the run."""
        return self._files.get(_file_of(step, key), (None,))[0]

    def fits_for(self, key: str) -> list[str]:
        task, tasks = self._files[_file_of(FORECAST, key)]
        return self._located(tasks.fits_for(task))

    def arguments(self, task: Task) -> list[str]:
        """Return the arguments of a task's step: the task, the file with its series, and the config's folder."""
        data = plans.location(self.folder.parent, self.name).with_name(self._data_files[task.series])
        return [task.to_json(), str(data), os.path.relpath(self.config_folder)]

    def batches(self, workers: Workers) -> list[str]:
        return self._located(self._files)

    def finished_batches(self) -> list[str]:
        return self.files(*self._batch_records(self.folder, self.code))

    def stored_batches(self) -> list[str]:
        return self.files(*window_files(self.folder))

    def is_batch(self, file: str) -> bool:
        return bool(WINDOW_FILE.fullmatch(file))

    @cached_property
    def made_from(self) -> planned_files.Inputs:
        return catalog.backtest_files(self.backtest)

    @property
    def forecast_files(self) -> list[str]:
        return [file_names.forecasts_of(name) for name in self.series]

    def outputs_by_step(self) -> dict[str, list[str]]:
        own = {"gather": self.forecast_files, "score": [file_names.SCORES]}
        others = [file for file in self.made_from if not any(file in files for files in own.values())]
        return own | planned_files.by_step(others, "present")

    def warnings_on_design(self) -> list[str]:
        found = ((name, text) for name, series in self.series.items() for text in series.warnings)
        return [f"backtest {self.name!r}, series {name!r}: {text}" for name, text in found]

    @cached_property
    def _data_files(self) -> dict[str, str]:
        return {each.name: f"{each.name}.{each.digest}.json" for each in self.backtest.series}

    def own_plan(self) -> dict[str, Any]:
        files: dict[str, dict[str, Any]] = {name: {} for name in self.series}
        for (series, model), tasks in self._tasks_for(self.code).items():
            files[series][model] = [list(tasks.fits), list(tasks.forecasts)]
        return {"backtest": self.resolved, "data_files": self._data_files, "task_files": files}

    def plan_attachments(self) -> dict[str, dict[str, Any]]:
        return {file: self.series[name].as_dict() for name, file in self._data_files.items()}

    def own_steps(self) -> dict[str, Dependencies]:
        notes = [(each.notes, each.warnings) for each in self.series.values()]
        return {
            "gather": Dependencies(step_code("backtest.gather"), [FORMAT_VERSION, self.code.estimation_code, notes]),
            "score": Dependencies(step_code("backtest.score")),
            "present": Dependencies(step_code("backtest.present", files=STYLES + CAPTIONS), self.style.to_json()),
        }

    def manifest_contents(self) -> tuple[dict[str, Any], planned_files.Inputs]:
        data = {file_names.forecasts_of(each.name): [*each.files, WINDOWS] for each in self.backtest.series}
        config_folder = os.path.relpath(self.data_folder, self.folder.resolve())
        return {"config_folder": config_folder, "estimation_code": self.code.estimation_code}, self.made_from | data

    @property
    def is_small(self) -> bool:
        return self._forecasts <= _LOCAL_FORECASTS

    def resources(self, attempt: int) -> dict[str, int]:
        seconds = 60 + 10 * len(self.series) + max(map(self._seconds, _SECONDS_PER_FORECAST))
        return {
            "runtime": minutes(seconds, attempt),
            "mem_mb": megabytes(4 * self._row_bytes * self._forecasts, attempt),
        }

    def task_resources(self, task: Task, attempt: int) -> dict[str, int]:
        steps = task.windows[-1].end - task.windows[-1].start
        return {"runtime": minutes(task.seconds, attempt), "mem_mb": megabytes(_MEMORY_PER_STEP * steps, attempt)}

    def cost(self, step: str, wildcards: Mapping[str, str]) -> Cost:
        if "key" not in wildcards:
            loading = _ARCH_SECONDS if step == "score" else 0
            size = self._row_bytes * self._forecasts if step == "gather" else 0
            return Cost(loading + self._seconds(step), result_bytes=size)
        task, _ = self._files[_file_of(step.removeprefix("windows_"), wildcards["key"])]
        steps = task.windows[-1].end - task.windows[0].stop
        return Cost(
            overhead_seconds=_ARCH_SECONDS if task.model.method in GARCH_METHODS else 0,
            work_seconds=task.seconds,
            trial=self._trials[task.model.name, task.step],
            result_bytes=0 if task.step == FIT else self._row_bytes * steps,
            windows=len(task.windows) if task.step == FIT else 0,
        )

    def _seconds(self, step: str) -> float:
        """Return the time of a step that goes through all forecasts. Scoring compares each pair of models."""
        return (
            _SECONDS_PER_FORECAST.get(step, 0) * self._forecasts * (len(self.backtest.models) if step == "score" else 1)
        )

    @property
    def _row_bytes(self) -> int:
        """Return the size of one model's forecasts for one step."""
        return 16 * (1 + len(self.backtest.horizons) + len(self.backtest.levels))

    @cached_property
    def _trials(self) -> dict[tuple[str, str], Trial]:
        firsts = {(task.model.name, task.step): task for task, _ in reversed(self._files.values())}
        measure = partial(time_task, self.backtest, self.config_folder)
        return {
            key: Trial(partial(measure, task, self.series[task.series]), task.model.is_plugin)
            for key, task in firsts.items()
        }


def _file_of(step: str, key: str) -> str:
    return f"{WINDOWS}/{key}.{SUFFIXES[step]}"
