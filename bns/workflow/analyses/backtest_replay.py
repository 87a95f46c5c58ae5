"""Replay a sample of a backtest's stored windows: fit each again, and compare the forecasts that follow from that."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from bns.backtesting.series import Series
from bns.backtesting.tasks import Task, Tasks
from bns.backtesting.windows import Columns, fit_windows, forecast_windows, load_fits, load_forecasts
from bns.provenance.output_records import is_edited_in
from bns.results.rounding import RELATIVE_SEARCH_TOLERANCE
from bns.workflow.reuse.replays import Outcome, Replay

_MOST_OF_A_PLUGIN = 8  # windows of each series


@dataclass(frozen=True)
class _StoredWindow:
    task: Task  # with that window alone
    series: Series = field(repr=False)
    fit: Path
    forecasts: Path | None  # It is None if they have not been made yet.
    first_row: int  # of the window's forecasts in that file


def backtest_replay(
    all_tasks: Iterable[Tasks], series: Mapping[str, Series], folder: Path, config_folder: Path, *, only_plugins: bool
) -> Replay | None:
    """Return a replay of some stored windows, or None if all have been edited or lost.

    One window shows a change to a model of ours, for each kind of measure that it sees. A user's forecaster may read
    data that concern only some series and days, so its windows are spread over all of those.
    """
    ours: dict[str, _StoredWindow] = {}
    theirs: list[_StoredWindow] = []
    for tasks in all_tasks:
        if not (stored := list(_stored_windows(tasks, series, folder))):
            continue
        if (model := stored[0].task.model).is_plugin:
            places = np.linspace(0, len(stored) - 1, _MOST_OF_A_PLUGIN).round().astype(int)
            theirs += [stored[place] for place in np.unique(places)]
        else:
            ours.setdefault(repr(model), stored[0])
    chosen = theirs if only_plugins else [*ours.values(), *theirs]
    return partial(_compare, chosen, config_folder) if ours or theirs else None


def _stored_windows(tasks: Tasks, series: Mapping[str, Series], folder: Path) -> Iterator[_StoredWindow]:
    @cache
    def if_unedited(file: str) -> Path | None:
        return folder / file if (folder / file).exists() and not is_edited_in(folder, folder / file) else None

    fits = {window: if_unedited(file) for file, task in tasks.fits.items() for window in task.windows}
    for file, task in tasks.forecasts.items():
        for window in task.windows:
            if fit := fits[window]:
                row = window.stop - task.windows[0].stop
                yield _StoredWindow(replace(task, windows=[window]), series[task.series], fit, if_unedited(file), row)


def _compare(windows: list[_StoredWindow], config_folder: Path) -> Outcome:
    unrepeatable: set[str] = set()
    for window in (each for each in windows if each.task.model.name not in unrepeatable):
        model, rebuilt = window.task.model, _rebuilt(window, config_folder)
        if _agree(_stored(window, config_folder), rebuilt):
            continue
        # A user's forecaster that draws random numbers differs even from itself.
        if not model.is_plugin or _agree(_rebuilt(window, config_folder), rebuilt):
            return Outcome(f"the model {model.name} now gives other forecasts for {window.task.series}")
        unrepeatable.add(model.name)
    warnings = (f"{name} gives another result each time, so no replay can check it." for name in sorted(unrepeatable))
    return Outcome(warning=" ".join(warnings))


def _rebuilt(window: _StoredWindow, config_folder: Path) -> Columns:
    task, series = window.task, window.series
    return forecast_windows(task, series, fit_windows(task, series, config_folder), config_folder)


def _stored(window: _StoredWindow, config_folder: Path) -> Columns:
    """Return the forecasts from the window's own stored fit. If that has no estimate, they are all missing."""
    ((_, stop, end),) = window.task.windows
    fit = load_fits([window.fit])[stop]
    if window.forecasts is None or fit.parameters is None:
        return forecast_windows(window.task, window.series, {stop: fit}, config_folder)
    rows = slice(window.first_row, window.first_row + end - stop)
    return {name: values[rows] for name, values in load_forecasts(window.forecasts).items()}


def _agree(stored: Columns, rebuilt: Columns) -> bool:
    """Compare relative sizes. A log density or a PIT value may be near zero, so it may differ by as much in itself."""
    return all(
        np.allclose(
            stored[name], new, RELATIVE_SEARCH_TOLERANCE, RELATIVE_SEARCH_TOLERANCE * (new.ndim == 1), equal_nan=True
        )
        for name, new in rebuilt.items()
    )
