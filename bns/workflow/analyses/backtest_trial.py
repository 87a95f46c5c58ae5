"""Time one window of a backtest for a dry run."""

from dataclasses import replace
from pathlib import Path

from bns.backtesting.design import Backtest, Window
from bns.backtesting.series import Series
from bns.backtesting.tasks import FIT, Task, modelled_seconds
from bns.backtesting.windows import fit_windows, forecast_windows
from bns.workflow.trial import LONGEST_CALL_SECONDS, seconds_per_call

_SHORTEST, _FORECAST_STEPS = 400, 20


def time_task(backtest: Backtest, plugin_folder: Path, task: Task, series: Series) -> float:
    """Return the measured time of a task's first window over its modelled time. A slow one is timed in a short form."""
    model, (start, stop, end) = task.model, task.windows[0]
    window = Window(start, stop, min(end, stop + _FORECAST_STEPS))
    while window.stop - window.start >= 2 * _SHORTEST and modelled_seconds(FIT, model, window) > LONGEST_CALL_SECONDS:
        window = window._replace(start=(window.start + window.stop) // 2)
    task = replace(task, windows=[window], horizons=backtest.horizons, levels=backtest.levels)
    fits = {} if task.step == FIT else fit_windows(task, series, plugin_folder)

    def repeat(calls: range) -> None:
        for _ in calls:
            if task.step == FIT:
                fit_windows(task, series, plugin_folder)
            else:
                forecast_windows(task, series, fits, plugin_folder)

    return seconds_per_call(repeat, model.is_plugin) / task.seconds
