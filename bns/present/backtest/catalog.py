"""List the figures, tables and other files of a backtest. The rules import this module, so it must stay light."""

from typing import NamedTuple

from bns.backtesting.design import Backtest
from bns.present.planned_files import Inputs
from bns.results import file_names


class BacktestFigure(NamedTuple):
    kind: str  # It selects the drawing function and the caption.
    name: str  # It names the files.


def figures(backtest: Backtest) -> list[BacktestFigure]:
    return []


def tables(backtest: Backtest) -> list[str]:
    return []


def backtest_files(backtest: Backtest) -> Inputs:
    """Return the files in a backtest's folder with their inputs."""
    cubes = [file_names.forecasts_of(series.name) for series in backtest.series]
    files: Inputs = {name: [] for name in cubes} | {file_names.SCORES: cubes}
    return files | {name: list(files) for name in file_names.REPORTS}
