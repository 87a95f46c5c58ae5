"""Share a backtest's windows among jobs. One job's task is to fit some windows, or to forecast from their fits.

A task's file is named by a digest of all that it depends on. So a new model, a new series, other horizons or more
data lead to new tasks only where a number can change.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple, Self

from bns.backtesting.design import FILTER, GARCH_METHODS, HAR_METHODS, Backtest, ModelChoice, SeriesChoice, Window
from bns.backtesting.series import Series
from bns.files import digest
from bns.inference.specification import Specification
from bns.montecarlo.run_times import filter_seconds
from bns.provenance.kinds import WINDOWS

FIT, FORECAST = "fit", "forecast"
SUFFIXES = {FIT: "fit.json", FORECAST: "forecast.npz"}
# A job takes windows until it has this many seconds of work, since its start costs up to 3 s. Forecasts need the fits
# of all earlier windows, so fewer jobs keep Snakemake's graph small.
_JOB_SECONDS = {FIT: 15, FORECAST: 60}
_MOST_WINDOWS = 1000  # A job gets its windows in one argument, whose length the system limits.
_STEPS_IN_A_PLUGIN_JOB = 20  # Its cost is unknown, so each window is a job unless they lie closer than this.


@dataclass(frozen=True)
class Task:
    step: str
    series: str
    model: ModelChoice
    windows: list[Window]
    horizons: list[int]
    levels: list[float]

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        windows = [Window(*each) for each in fields["windows"]]
        return cls(**fields | {"model": ModelChoice(**fields["model"]), "windows": windows})

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def title(self) -> str:
        first, last = self.windows[0].stop, self.windows[-1].stop
        ends = f"the window up to step {first}" if first == last else f"the windows up to steps {first} to {last}"
        return f"{self.model.name} on {self.series}, {ends}"

    @property
    def seconds(self) -> float:
        return sum(modelled_seconds(self.step, self.model, window) for window in self.windows)


class Tasks(NamedTuple):
    """The tasks of one model on one series in the order of their windows, by their files in the backtest's folder."""

    fits: dict[str, Task]
    forecasts: dict[str, Task]

    def fits_for(self, task: Task) -> list[str]:
        """Return the files of the fits up to a task's last window. It needs earlier ones where a fit has failed."""
        return [file for file, each in self.fits.items() if each.windows[0].stop <= task.windows[-1].stop]


def tasks_of(backtest: Backtest, choice: SeriesChoice, series: Series, model: ModelChoice, code: str) -> Tasks:
    """Return the tasks of a model on a series. `code` is the digest that the stored results of this run share."""
    model, windows, tasks = model.on(choice), backtest.windows(choice), Tasks({}, {})
    shared = [code, asdict(replace(model, name=""))]

    def file_of(step: str, *depends_on: object) -> str:
        return f"{WINDOWS}/{digest([*shared, *depends_on], length=16)}.{SUFFIXES[step]}"

    horizons = backtest.horizons if model.method in HAR_METHODS else []  # No other fit depends on them.
    for group in _groups(FIT, model, windows):
        data = series.part(group[0].start, group[-1].stop).digest
        file = file_of(FIT, data, [each[:2] for each in group], horizons)
        tasks.fits[file] = Task(FIT, choice.name, model, group, horizons, [])
    for group in _groups(FORECAST, model, windows):
        task = Task(FORECAST, choice.name, model, group, backtest.horizons, backtest.levels)
        data = series.part(group[0].start, group[-1].end).digest
        tasks.forecasts[file_of(FORECAST, data, group, task.horizons, task.levels, tasks.fits_for(task))] = task
    return tasks


def modelled_seconds(step: str, model: ModelChoice, window: Window) -> float:
    """Return a rough time for one window on one core. That of a user's forecaster is a guess."""
    fitted, ahead = window.stop - window.start, window.end - window.stop
    if model.method == FILTER and step == FIT:
        laws = Specification(has_second=False, law=model.law, fixed=model.fixed).laws
        return filter_seconds(laws, model.measures or [None], fitted)
    if model.method == FILTER:
        return (3 if model.measures else 1) * (2e-4 * fitted + 1e-3 * ahead)
    if model.method in GARCH_METHODS:
        return 0.05 + 2e-5 * fitted if step == FIT else 0.03
    if model.method in HAR_METHODS:
        return 0.002
    return 1.0 if step == FIT else 0.005 * ahead


def _groups(step: str, model: ModelChoice, windows: Sequence[Window]) -> Iterator[list[Window]]:
    """Split the windows into runs that each fill a job. More windows at the end change only the last run."""
    group: list[Window] = []
    filled = 0.0
    for window in windows:
        group.append(window)
        if (filled := filled + _share_of_job(step, model, window)) >= 1 or len(group) == _MOST_WINDOWS:
            yield group
            group, filled = [], 0.0
    if group:
        yield group


def _share_of_job(step: str, model: ModelChoice, window: Window) -> float:
    if model.is_plugin and step == FIT:
        return (window.end - window.stop) / _STEPS_IN_A_PLUGIN_JOB
    return modelled_seconds(step, model, window) / _JOB_SECONDS[step]
