"""Corsi's HAR regression and its form in logarithms, which forecast the realised variance alone.

Each horizon has a regression of its own: of the mean over the horizon on the means of the last 1, 5 and 22 values.
Steps without a value are passed over.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bns.backtesting.forecasters.base import Forecaster, Forecasts, Parameters, WindowFit, values_before
from bns.backtesting.series import Series
from bns.errors import EstimationError

_SPANS = (1, 5, 22)
_FEWEST_ROWS = 50


class HarForecaster(Forecaster):
    def fit(self, window: Series) -> WindowFit:
        values = _realised(window)
        values, needed = values[~np.isnan(values)], _SPANS[-1] + self.horizons.max() + _FEWEST_ROWS
        if len(values) < needed:
            raise EstimationError(f"it needs {needed} realised variances at these horizons, and has {len(values)}")
        regressors, parameters = self._regressors(values), {}
        for horizon in self.horizons:
            means = sliding_window_view(values[_SPANS[-1] :], horizon).mean(axis=1)
            target, rows = self._transformed(means), regressors[: len(means)]
            unit = np.abs(rows).mean(axis=0)  # Variances are tiny beside the constant.
            coefficients = np.linalg.lstsq(rows / unit, target)[0] / unit
            residuals = target - rows @ coefficients
            parameters[str(horizon)] = {
                "coefficients": coefficients.tolist(),
                "residual_variance": float(residuals @ residuals / (len(target) - len(unit))),
                "lowest": float(means.min()),
            }
        return WindowFit(parameters)

    def forecast(self, parameters: Parameters, series: Series, first: int) -> Forecasts:
        values = _realised(series)
        rows = values_before(values, first) - _SPANS[-1]
        if rows[0] < 0:
            return Forecasts()
        regressors, columns = self._regressors(values[~np.isnan(values)])[rows], []
        for fit in (parameters[str(horizon)] for horizon in self.horizons):
            fitted = (regressors * fit["coefficients"]).sum(axis=1)
            if self._is_in_logs:
                columns.append(np.exp(fitted + fit["residual_variance"] / 2))
            else:  # A regression in levels can forecast a negative variance.
                columns.append(np.maximum(fitted, fit["lowest"]))
        return Forecasts(realised_variances=np.column_stack(columns))

    @property
    def _is_in_logs(self) -> bool:
        return self.choice.method == "log-har"

    def _transformed(self, means: np.ndarray) -> np.ndarray:
        return np.log(means) if self._is_in_logs else means

    def _regressors(self, values: np.ndarray) -> np.ndarray:
        """Return a row for each run of 22 values, with a constant and the means over that run's last values."""
        runs = sliding_window_view(values, _SPANS[-1])
        means = (self._transformed(runs[:, -span:].mean(axis=1)) for span in _SPANS)
        return np.column_stack([np.ones(len(runs)), *means])


def _realised(series: Series) -> np.ndarray:
    assert series.realised is not None
    return series.realised
