"""The models of bns as forecasters. A window is fitted as `bns.fit` does it, and the filter then runs on."""

from typing import Any

import numpy as np

from bns.backtesting.design import FILTER, REALISED_MEASURES
from bns.backtesting.forecasters.base import Forecaster, Forecasts, Parameters, WindowFit
from bns.backtesting.series import Series
from bns.errors import EstimationError, InputError
from bns.estimators.construction import build
from bns.filtering.quadrature_filter import FilterParameters
from bns.forecasting.next_step import next_step_forecasts
from bns.inference.model_selection import best_by_bic
from bns.inference.specification import Specification
from bns.models.dynamics import conditional_cumulants
from bns.models.model import Model
from bns.models.parameters import MEASURE_NAMES
from bns.observation.history import History


class FilterForecaster(Forecaster):
    def fit(self, window: Series) -> WindowFit:
        choice = self.choice
        measures: list[str | None] = [*choice.measures] if choice.measures else [None]
        laws = Specification(has_second=False, law=choice.law, fixed=choice.fixed).laws
        estimators: list[Any] = [build(FILTER, law, choice.fixed, measure=each) for law in laws for each in measures]
        try:
            estimator, _, estimate, _ = best_by_bic(estimators, _history(window, measures[0]))
        except InputError as error:  # A gap may leave too few values in this window.
            raise EstimationError(str(error)) from None
        found = FilterParameters.from_theta(estimator.law, estimate.theta)
        parameters: Parameters = {"law": estimator.law.name, **found.model.params}
        if estimator.measure:
            parameters |= {"measure": estimator.measure, "scale": float(found.scale), "noise": float(found.noise)}
        return WindowFit(parameters, estimate.warning or "")

    def forecast(self, parameters: Parameters, series: Series, first: int) -> Forecasts:
        values = {name: value for name, value in parameters.items() if name not in ("law", "measure", *MEASURE_NAMES)}
        model, measure = Model.from_params(parameters["law"], values), parameters.get("measure")
        fitted = FilterParameters(model, *(parameters[name] for name in MEASURE_NAMES if measure))
        found = next_step_forecasts(_history(series, measure), fitted, self.levels.tolist(), first)

        # The mean of V at the start of each step ahead. All that follows is linear in it.
        zeta, lam_dt = model.law.zeta, model.lam * series.dt
        decays = np.exp(-lam_dt * np.arange(self.horizons.max()))
        excess = np.outer(found.state - zeta, decays)
        constant, slope = conditional_cumulants(type(model.law), model.theta, series.dt, 2).real[2, 0]
        variances = constant + slope * (zeta + excess)
        variances[:, 0] = found.variance  # It adds what the doubt about V contributes through β, a thousandth at most.
        realised = None
        if measure in REALISED_MEASURES:
            mean = zeta - excess * np.expm1(-lam_dt) / lam_dt  # of V over the step
            seen = mean if measure == "realised" else model.price_variance(mean)
            realised = self.over_horizons(seen * series.dt / fitted.scale)
        return Forecasts(
            self.over_horizons(variances), realised, found.log_density, found.pit, found.quantiles, found.shortfalls
        )


def _history(series: Series, measure: str | None) -> History:
    return History(series.x, series.dt, measure, series.readings if measure else None)
