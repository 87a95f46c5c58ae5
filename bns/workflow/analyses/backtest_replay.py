"""Replay one window of each of a backtest's models."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from bns.backtesting.series import Series
from bns.backtesting.tasks import Task, Tasks
from bns.provenance.output_records import is_edited_in
from bns.workflow.reuse.replays import Outcome, Replay

_ROUNDING = 1e-3  # A search ends a little elsewhere on another CPU, and its forecasts then differ by less than this.


@dataclass(frozen=True)
class _StoredWindow:
    task: Task  # with that window alone
    series: Series = field(repr=False)
    fit: Path
    forecasts: Path | None  # It is None if they have not been made yet.


def backtest_replay(
    all_tasks: Iterable[Tasks], series: Mapping[str, Series], folder: Path, config_folder: Path, *, only_plugins: bool
) -> Replay | None:
    """Return a replay of each model's first window that is stored, or None if all have been edited or lost."""

    def is_sound(file: str) -> bool:
        return (folder / file).exists() and not is_edited_in(folder, folder / file)

    stored: dict[str, _StoredWindow] = {}  # A model that sees another kind of measure runs other code.
    for tasks in all_tasks:
        first_file, first = next(iter(tasks.forecasts.items()))
        if (model := repr(first.model)) not in stored and (file := next(filter(is_sound, tasks.fits), None)):
            task = replace(first, windows=tasks.fits[file].windows[:1])
            has_forecasts = task.windows[0] == first.windows[0] and is_sound(first_file)
            forecasts = folder / first_file if has_forecasts else None
            stored[model] = _StoredWindow(task, series[task.series], folder / file, forecasts)
    chosen = [each for each in stored.values() if each.task.model.is_plugin or not only_plugins]
    return partial(_compare, chosen, config_folder) if stored else None


def _compare(windows: list[_StoredWindow], config_folder: Path) -> Outcome:
    warnings = []
    for window in windows:
        name, (stored, rebuilt) = window.task.model.name, _forecasts(window, config_folder)
        if all(_agree(each, rebuilt) for each in stored):
            continue
        # A user's forecaster that draws random numbers differs even from itself.
        if not window.task.model.is_plugin or _agree(_forecasts(window, config_folder)[1], rebuilt):
            return Outcome(f"the model {name} now gives other forecasts for {window.task.series}")
        warnings.append(f"{name} gives another result each time, so no replay can check its forecasts.")
    return Outcome(warning=" ".join(warnings))


def _forecasts(window: _StoredWindow, config_folder: Path) -> tuple[list[dict[str, np.ndarray]], dict[str, np.ndarray]]:
    """Return the window's stored forecasts and those from its stored fit, and then those from a new fit."""
    from bns.backtesting.windows import fit_windows, forecast_windows, load_fits, load_forecasts  # It is slow to load.

    task, series = window.task, window.series
    fits = load_fits([window.fit]), fit_windows(task, series, config_folder)
    from_stored_fit, rebuilt = (forecast_windows(task, series, each, config_folder) for each in fits)
    return [from_stored_fit, *([load_forecasts(window.forecasts)] if window.forecasts else [])], rebuilt


def _agree(stored: Mapping[str, np.ndarray], rebuilt: Mapping[str, np.ndarray]) -> bool:
    """Compare the rebuilt rows with the first stored ones. A log density or PIT value may be near zero."""
    return all(
        np.allclose(stored[name][: len(new)], new, _ROUNDING, _ROUNDING * (new.ndim == 1), equal_nan=True)
        for name, new in rebuilt.items()
    )
