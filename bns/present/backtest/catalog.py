"""List the figures, tables and other files of a backtest. The rules import this module, so it must stay light."""

from typing import NamedTuple

from bns.backtesting.design import HAR_METHODS, Backtest, ModelChoice
from bns.present.planned_files import Inputs, in_each_format, with_reports
from bns.results import file_names


class BacktestFigure(NamedTuple):
    kind: str  # It selects the drawing function and the caption.
    series: str

    @property
    def name(self) -> str:
        """The name of its files."""
        return f"{self.kind}_{self.series}"


def figures(backtest: Backtest) -> list[BacktestFigure]:
    found = []
    for series in backtest.series:
        models = [model for model in backtest.models if model.runs_on(series)]
        wanted = {"cumulative": len(models) > 1, "violations": _may_have_density(models)}
        found += [BacktestFigure(kind, series.name) for kind, is_wanted in wanted.items() if is_wanted]
    return found


def tables(backtest: Backtest) -> list[str]:
    wanted = {
        ("winners",): len(backtest.models) > 1,
        ("samples", "qlike", "squared_error", "windows"): True,
        ("log_score", "quantile_loss", "joint_loss", "violations"): _may_have_density(backtest.models),
    }
    return [name for names, is_wanted in wanted.items() if is_wanted for name in names]


def cubes(backtest: Backtest) -> list[str]:
    """Return the cube of each series, and then that of the scores."""
    return [*(file_names.forecasts_of(series.name) for series in backtest.series), file_names.SCORES]


def backtest_files(backtest: Backtest) -> Inputs:
    """Return the files in a backtest's folder with their inputs."""
    *forecasts, scores = read = cubes(backtest)
    files: Inputs = {name: [] for name in forecasts} | {scores: forecasts}
    for figure in figures(backtest):
        files |= in_each_format("figures", figure.name, [file_names.forecasts_of(figure.series), scores])
    for name in tables(backtest):
        files |= in_each_format("tables", name, read if name in ("samples", "windows") else [scores])
    return with_reports(files | {file_names.WINDOW_ESTIMATES: read}, read)


def _may_have_density(models: list[ModelChoice]) -> bool:
    """Tell whether any model may forecast the return's law. What a user's forecaster gives shows only once it runs."""
    return any(model.method not in HAR_METHODS for model in models)
