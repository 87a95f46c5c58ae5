"""What a backtest asks of a model: to fit a window, and to forecast the steps after it from those parameters."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bns.backtesting.design import ModelChoice
from bns.backtesting.series import Series

Parameters = dict[str, Any]  # They are stored as JSON.


class WindowFit(NamedTuple):
    parameters: Parameters | None  # It is None if the window admits no estimate.
    remark: str = ""  # why there is no estimate, or a warning about it


@dataclass(frozen=True)
class Forecasts:
    """A model's forecasts, with a row for each step. Each row comes from the data before its step.

    A field is None if the model does not forecast it. Variances are in the unit of a squared log return.
    """

    return_variances: np.ndarray | None = None  # (steps, horizons): the mean variance of the horizon's returns
    realised_variances: np.ndarray | None = None  # (steps, horizons): the mean realised variance over the horizon
    log_density: np.ndarray | None = None  # (steps,): at the step's return
    pit: np.ndarray | None = None  # (steps,): the probability of a lower return
    quantile: np.ndarray | None = None  # (steps, levels)
    shortfall: np.ndarray | None = None  # (steps, levels): the mean return below the quantile


class Forecaster(ABC):
    def __init__(self, choice: ModelChoice, horizons: Sequence[int], levels: Sequence[float]) -> None:
        self.choice, self.horizons, self.levels = choice, np.array(horizons, int), np.array(levels, float)

    @abstractmethod
    def fit(self, window: Series) -> WindowFit:
        """Estimate the parameters, or raise an `EstimationError`."""

    @abstractmethod
    def forecast(self, parameters: Parameters, series: Series, first: int) -> Forecasts:
        """Forecast each step of the series from `first` on. The steps before that are the window."""

    def over_horizons(self, by_step: np.ndarray) -> np.ndarray:
        """Turn forecasts for 1, 2, ... steps ahead, along the last axis, into their means over each horizon."""
        return np.cumsum(by_step, axis=-1)[..., self.horizons - 1] / self.horizons


def values_before(values: np.ndarray, first: int) -> np.ndarray:
    """For each step from `first` on, count the values before it that are not missing."""
    return np.cumsum(~np.isnan(values))[first - 1 : -1]
