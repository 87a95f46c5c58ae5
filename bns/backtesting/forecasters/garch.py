"""The GARCH, GJR and EGARCH models of `arch` as forecasters, each of order one with a constant mean.

`arch` takes no missing values, so its recursion passes over a step without a return.
"""

import math
from typing import Any

import numpy as np
from arch import arch_model

from bns.backtesting.design import SHORTEST_WINDOW
from bns.backtesting.forecasters.base import Forecaster, Forecasts, Parameters, WindowFit, values_before
from bns.backtesting.series import Series
from bns.errors import EstimationError, Status

_PROCESSES: dict[str, dict[str, Any]] = {"garch": {}, "gjr": {"o": 1}, "egarch": {"vol": "EGARCH", "o": 1}}
_PERCENT = 100  # The search of `arch` needs returns of about unit size.
_SHOCKS = 10_000


class GarchForecaster(Forecaster):
    def fit(self, window: Series) -> WindowFit:
        x = window.x[~np.isnan(window.x)]
        if len(x) < SHORTEST_WINDOW or not np.ptp(x):
            raise EstimationError(f"it needs {SHORTEST_WINDOW} returns that are not all equal, and has {len(x)}")
        with np.errstate(all="ignore"):
            result = self._model(_PERCENT * x, rescale=True).fit(disp="off", show_warning=False)
        if result.convergence_flag or not math.isfinite(result.loglikelihood):
            raise EstimationError(f"arch says: {result.optimization_result.message}", Status.NO_CONVERGENCE)
        return WindowFit({**result.params.to_dict(), "returns_times": _PERCENT * result.scale})

    def forecast(self, parameters: Parameters, series: Series, first: int) -> Forecasts:
        factor, mean = parameters["returns_times"], parameters["mu"]
        x, origins = factor * series.x, values_before(series.x, first) - 1
        if origins[0] + 1 < SHORTEST_WINDOW:  # A gap fills the window, and later returns would start the recursion.
            return Forecasts()
        model = self._model(x[~np.isnan(x)], rescale=False)
        law, is_egarch = model.distribution, self.choice.method.startswith("egarch")
        shape = [parameters[name] for name in law.parameter_names()]
        values = [mean, *(parameters[name] for name in model.volatility.parameter_names()), *shape]
        fixed = model.fix(values, last_obs=int(origins[0]) + 1)
        ahead = fixed.forecast(horizon=1 if is_egarch else int(self.horizons.max()), start=int(origins[0]))
        variances = ahead.variance.to_numpy()[origins - origins[0]]
        if is_egarch:
            shocks = law.ppf((np.arange(_SHOCKS) + 0.5) / _SHOCKS, shape)
            variances = _egarch_variances(parameters, variances[:, 0], shocks, self.horizons.max())

        deviation, is_seen = np.sqrt(variances[:, 0]), ~np.isnan(x[first:])
        surprises = np.nan_to_num(x[first:] - mean)
        log_density = law.loglikelihood(shape, surprises, deviation**2, individual=True) + math.log(factor)
        quantiles = law.ppf(self.levels, shape)
        shortfalls = np.array([law.partial_moment(1, each, shape) for each in quantiles]) / self.levels
        return Forecasts(
            return_variances=self.over_horizons(variances) / factor**2,
            log_density=np.where(is_seen, log_density, np.nan),
            pit=np.where(is_seen, law.cdf(surprises / deviation, shape), np.nan),
            quantile=(mean + np.outer(deviation, quantiles)) / factor,
            shortfall=(mean + np.outer(deviation, shortfalls)) / factor,
        )

    def _model(self, x: np.ndarray, *, rescale: bool) -> Any:
        process, _, errors = self.choice.method.partition("-")
        options: dict[str, Any] = _PROCESSES[process] | {"dist": errors}
        return arch_model(x, rescale=rescale, **options)


def _egarch_variances(parameters: Parameters, next_variances: np.ndarray, shocks: np.ndarray, steps: int) -> np.ndarray:
    """Return the mean of EGARCH's variance 1 to `steps` steps ahead, which `arch` can only simulate.

    The log variance is an autoregression, so that mean is a product over the shocks in between. Under t errors it is
    infinite, and a simulation's result depends on its largest draw. So `shocks` are evenly spaced quantiles.
    """
    omega, alpha, gamma, beta = (parameters[name] for name in ("omega", "alpha[1]", "gamma[1]", "beta[1]"))
    news = omega + alpha * (np.abs(shocks) - math.sqrt(2 / math.pi)) + gamma * shocks
    powers = beta ** np.arange(steps)
    factors = np.cumprod([1.0, *(np.exp(power * news).mean() for power in powers[:-1])])
    return next_variances[:, None] ** powers * factors
