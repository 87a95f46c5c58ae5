"""Carry out a task: fit its windows, or forecast the steps after them. This module also stores the results."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from bns.backtesting.design import FILTER, GARCH_METHODS, HAR_METHODS, Window
from bns.backtesting.forecasters.base import Forecaster, Forecasts, Parameters, WindowFit
from bns.backtesting.series import Series
from bns.backtesting.tasks import Task
from bns.errors import EstimationError
from bns.files import atomic, write_text

_FEWEST_PAIRS = 100
Fits = dict[int, WindowFit]  # by the window's `stop`
Columns = dict[str, np.ndarray]  # with a row for each step that is forecast
# Each class is imported only where it is needed, since `arch` alone takes 3 s to load.
_CLASSES = {
    FILTER: "bns.backtesting.forecasters.filter:FilterForecaster",
    **dict.fromkeys(GARCH_METHODS, "bns.backtesting.forecasters.garch:GarchForecaster"),
    **dict.fromkeys(HAR_METHODS, "bns.backtesting.forecasters.har:HarForecaster"),
}


def fit_windows(task: Task, series: Series, plugin_folder: Path) -> Fits:
    forecaster, fits = _forecaster(task, plugin_folder), {}
    for start, stop, _ in task.windows:
        try:
            fits[stop] = forecaster.fit(series.part(start, stop))
        except EstimationError as error:
            fits[stop] = WindowFit(None, str(error).removeprefix("no estimate: "))
    return fits


def forecast_windows(task: Task, series: Series, fits: Fits, plugin_folder: Path) -> Columns:
    """Return the forecasts that follow the task's windows. A window without an estimate keeps the last parameters."""
    forecaster, parts = _forecaster(task, plugin_folder), []
    for window in task.windows:
        found, data = Forecasts(), series.part(window.start, window.end)
        if (parameters := _last_parameters(fits, window)) is not None:
            found = forecaster.forecast(parameters, data, window.stop - window.start)
        parts.append(_columns(found, series.part(window.start, window.stop), window.end - window.stop, task))
    return joined(parts)


def missing_columns(steps: int, horizons: list[int], levels: list[float]) -> Columns:
    """Return the columns of a model that gives no forecast."""
    widths = {"variance": [len(horizons)], "return_variance": [len(horizons)], "log_density": [], "pit": []}
    widths |= {"quantile": [len(levels)], "shortfall": [len(levels)]}
    return {name: np.full((steps, *width), np.nan) for name, width in widths.items()}


def joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def save_fits(fits: Fits, file: Path) -> None:
    write_text(file, json.dumps({stop: fit._asdict() for stop, fit in fits.items()}))


def load_fits(files: Iterable[Path]) -> Fits:
    return {int(stop): WindowFit(**fit) for file in files for stop, fit in json.loads(file.read_bytes()).items()}


def save_forecasts(columns: Columns, file: Path) -> None:
    with atomic(file) as partial, open(partial, "wb") as stream:
        np.savez(stream, allow_pickle=False, **columns)


def load_forecasts(file: Path) -> Columns:
    with np.load(file) as stored:
        return dict(stored)


def _forecaster(task: Task, plugin_folder: Path) -> Forecaster:
    if task.model.is_plugin:
        from bns.backtesting.forecasters.plugin import PluginForecaster

        return PluginForecaster(task.model, task.horizons, task.levels, plugin_folder)
    return resolve_name(_CLASSES[task.model.method])(task.model, task.horizons, task.levels)


def _last_parameters(fits: Mapping[int, WindowFit], window: Window) -> Parameters | None:
    stops = [stop for stop, fit in fits.items() if stop <= window.stop and fit.parameters is not None]
    return fits[max(stops)].parameters if stops else None


def _columns(found: Forecasts, window: Series, steps: int, task: Task) -> Columns:
    """Return a window's forecasts under their names in the cube. `variance` is that of the outcome that is scored."""
    variance = found.realised_variances
    if variance is None and found.return_variances is not None:
        variance = found.return_variances * _realised_share(window)
    given = {**vars(found), "variance": variance, "return_variance": found.return_variances}
    empty = missing_columns(steps, task.horizons, task.levels)
    return {name: missing if given[name] is None else given[name] for name, missing in empty.items()}


def _realised_share(window: Series) -> float:
    """Return the ratio of the realised variance to that of the returns in a window, or 1 if it has none.

    The realised variance of the trading hours leaves out the night, so a forecast of the return's variance is too high.
    The ratio is NaN if too few steps have both values, as where the realised variance starts later than the returns.
    """
    if (realised := window.realised) is None:
        return 1.0
    has_both = ~np.isnan(window.x + realised)
    return (
        float(realised[has_both].mean() / window.x[has_both].var())
        if has_both.sum() >= min(_FEWEST_PAIRS, len(window) / 2)
        else np.nan
    )
