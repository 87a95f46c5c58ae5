"""The results of fits by maximum likelihood."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from bns.errors import BNSWarning
from bns.estimators.base import Maximum
from bns.estimators.likelihood.filter import Filter, FilterEstimate
from bns.filtering.accuracy import is_usable, step_name, tolerance_for
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter
from bns.filtering.smoother import smoothed_frame
from bns.forecasting.forecast import PROBABILITIES, forecast
from bns.forecasting.next_step import next_step_forecasts
from bns.forecasting.summed_return import checked_probabilities
from bns.inference.hypothesis_tests import LRTest, likelihood_ratio, tested_names
from bns.inference.likelihood_functions import filtered_frame
from bns.inference.model_selection import Candidate, table_of_candidates
from bns.inference.predictive_checks import PredictiveChecks, check_predictions, rejections_by, wrong_measure
from bns.inference.result import Fit
from bns.inference.verdict import Rejection, wrongly_fixed
from bns.models.facts import describe_share_of_jumps, share_of_jumps
from bns.models.limits import MIN_OBSERVATIONS
from bns.models.model import Model
from bns.numerics.gauss import Discrete
from bns.observation.history import History, describe_measure, frame_by_step

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_BAND_NODES = 32
_LR_LEVEL = 0.001  # The level of the LR test is low, since it rejects too often if the model is wrong in other ways.


@dataclass(frozen=True, eq=False)
class LikelihoodFit(Fit):
    """A `Fit` by "ml" or "filter", with model-based standard errors from the Hessian and robust ones from a sandwich.

    Compare likelihoods only between fits to the same series, and not one of returns alone with one of returns and
    variances. Under "ml", the transition law of Gamma-OU has an atom, so its likelihood is not comparable with that of
    IG-OU. `method`, `estimator`, `sample` and `estimate` are as in `Fit`.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=1000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, method="ml")
    >>> round(fit.aic + 2 * fit.log_likelihood), fit.lr_test
    (12, None)
    """

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at the estimates."""
        return self._maximum.log_likelihood

    @property
    def log_likelihood_error(self) -> float:
        """The numerical error of `log_likelihood`, estimated by its change under the next coarser quadrature."""
        return self._maximum.error

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self._free_parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian information criterion. Lower is better."""
        return math.log(self.observations) * self._free_parameters - 2 * self.log_likelihood

    @cached_property
    def lr_test(self) -> LRTest | None:
        """The likelihood-ratio test of `fixed`, which takes a second fit, or None if there is nothing to test."""
        return likelihood_ratio(self.estimator, self.sample, self.estimate)

    @property
    def _maximum(self) -> Maximum:
        assert self.estimate.maximum is not None
        return self.estimate.maximum

    @property
    def _free_parameters(self) -> int:
        return len(self.params) - len(self.fixed)

    @property
    def _rejections(self) -> list[Rejection]:
        """The rejected assumptions, with any fixed values. Their LR test is too slow for the choice of intervals."""
        found = list(self._rejections_of_model)
        if self.lr_test and self.lr_test.p_value < _LR_LEVEL:
            evidence = f"the log-likelihood is {self.lr_test.statistic / 2:.1f} higher with nothing fixed"
            found.append(wrongly_fixed(tested_names(self.estimator), evidence))
        return found

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        return []  # "ml" has already refused variances that are impossible under the model.

    def _remarks(self) -> list[str]:
        lines = [
            f"Log-likelihood {self.log_likelihood:.2f} (numerical error about {self.log_likelihood_error:.1g}), "
            f"AIC {self.aic:.1f}, BIC {self.bic:.1f}"
        ]
        if self.lr_test and math.isnan(self.lr_test.statistic):
            lines.append("There is no likelihood-ratio test of the fixed values, since the fit without them fails.")
        elif self.lr_test:
            lines.append("Likelihood-ratio test of the fixed values: {:.4g} on {} df, p = {:.3g}".format(*self.lr_test))
        if self.estimator.method.needs_variance and not self.estimator.law.finite_activity:
            lines.append("These standard errors assume an exact V. Undetectable noise can raise lambda by several SE.")
        return lines


@dataclass(frozen=True, eq=False)
class FilterFit(LikelihoodFit):
    """A `Fit` by "filter", with the filtered and the smoothed variance, predictions and forecasts.

    The intervals of positive parameters are normal on the log scale. With a measure, `params` includes its `scale` and
    `noise`. The bands of V ignore estimation error. `method`, `estimator`, `sample` and `estimate` are as in `Fit`.

    Attributes
    ----------
    comparison : sequence of named tuples
        If bns chose the law or the kind of measure, the candidates, with the best first. Each has a `law`, `measure`,
        `log_likelihood`, `bic` and `outcome`: "chosen", "fitted", "no estimate" or "rough". A rough search was too far
        behind to be finished, and its numbers are right to a few units only.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, dt=1 / 250)
    >>> list(fit.filtered), fit.observations
    (['mean', 'lower', 'upper', 'log_density', 'pit'], 300)
    """

    estimator: Filter = field(repr=False)
    sample: History = field(repr=False)  # type: ignore[assignment]
    estimate: FilterEstimate = field(repr=False)
    comparison: Sequence[Candidate] = field(default=(), repr=False)

    @property
    def filtered(self) -> "pd.DataFrame":
        """The filtered variance with its 95% band, as `filter_variance` gives it at the estimates.

        This is V. `model.price_variance` turns it into the price's variance, which is far higher under "hawkes".
        """
        return self._filtered.copy()

    @property
    def smoothed(self) -> "pd.DataFrame":
        """V at each step's end given all the data, as its `mean` and a 95% band from `lower` to `upper`.

        `jumps` is the expected sum of V's jumps in the step. The rows are those of `filtered`. Under "hawkes" that
        sum is large whenever V is, and 0 at φ = 1, so date the unusual steps by the rises of `mean`.
        """
        return self._smoothed.copy()

    def diagnostics(self) -> PredictiveChecks:  # type: ignore[override]
        """Check the returns against their forecasts one step ahead, and return the `PredictiveChecks`.

        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, law="gamma")
        >>> len(fit.diagnostics().scores)
        300
        """
        variances = None if self.sample.measure is None else self._filtered["mean"].to_numpy()
        return check_predictions(self._filtered["pit"].to_numpy(), variances)

    def predictions(self, levels: Iterable[float] = (0.01, 0.05)) -> "pd.DataFrame":
        """Predict each return from the data before it: its variance, value at risk and expected shortfall.

        The parameters come from the whole sample. For predictions out of sample, `apply` the fit to later data.

        Parameters
        ----------
        levels : sequence of float
            The probabilities of the quantiles, from 0.0001 to 0.9999.

        Returns
        -------
        DataFrame
            A row for each step, labelled as in `filtered`. `variance` is that of the step's log return, so it is not
            per unit of time. `log_density` is that of the return alone, or NaN if it is missing. `quantile_0.01` is
            the return's quantile, whose negative is the value at risk. `shortfall_0.01` is the mean return below it,
            or above it at a level over one half.

        Warns
        -----
        BNSWarning
            Some data are so unlikely under the model that the predictions just after them are inaccurate.

        Examples
        --------
        >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
        >>> fit = bns.fit([0.002, -0.06, 0.01], fixed=model.params)
        >>> fit.predictions([0.01])[["quantile_0.01", "shortfall_0.01"]].round(3).values.tolist()
        [[-0.033, -0.042], [-0.03, -0.04], [-0.047, -0.056]]
        """
        levels = list(dict.fromkeys(checked_probabilities("levels", levels)))
        found = next_step_forecasts(self.sample, self._parameters, levels)
        if not is_usable(error := abs(found.log_likelihood.sum() - self.log_likelihood), tolerance_for(self.sample)):
            step = step_name(self.sample, int(found.log_likelihood.argmin()))
            message = (
                f"the predictions miss the log-likelihood by {error:.3g}, since the data are all but impossible at "
                f"these parameters, most of all at {step}. Those just after such a step are inaccurate."
            )
            warnings.warn(message, BNSWarning, stacklevel=2)
        columns = {"variance": found.variance, "log_density": found.log_density}
        for level, quantile, shortfall in zip(levels, found.quantiles.T, found.shortfalls.T, strict=True):
            columns |= {f"quantile_{level}": quantile, f"shortfall_{level}": shortfall}
        return frame_by_step(self.sample, columns)

    def forecast(
        self, steps: int, level: float = 0.95, probabilities: Iterable[float] = PROBABILITIES
    ) -> "pd.DataFrame":
        """Forecast the variance and the return over the steps that follow the sample.

        Parameters
        ----------
        steps : int
            The number of steps ahead, up to 2,500.
        level : float
            The probability of the variance's band, and the confidence level of the quantiles' intervals.
        probabilities : sequence of float
            The probabilities at which the return's quantiles and shortfalls are computed.

        Returns
        -------
        DataFrame
            A row for each step. `mean`, `lower` and `upper` describe V at its end. `return_deviation` and `q0.01`, ...
            are the SD and quantiles of the cumulative log return. `q0.01_lower` and `q0.01_upper` are a confidence
            interval for that quantile, from the standard errors of the kind that `errors` names. `shortfall_0.01` is
            the expected shortfall: the mean return below that quantile, or above it at a probability over one half.
            `model.price_variance` turns V into the price's variance.

        Examples
        --------
        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, law="gamma")
        >>> list(fit.forecast(5, probabilities=[0.01]))
        ['mean', 'lower', 'upper', 'return_deviation', 'q0.01', 'q0.01_lower', 'q0.01_upper', 'shortfall_0.01']
        """
        assert self.estimate.covariances is not None
        covariance = self.estimate.covariances[self.errors]
        return forecast(self._forecast_origin, self.estimate.theta, covariance, self.dt, steps, level, probabilities)

    def plot(self, file: str | PathLike[str] | None = None) -> "Figure":
        """Draw the returns, the filtered and smoothed volatility, the jumps, a forecast and the checks.

        The volatility is √V. Under "hawkes" it is that of the price, which includes the variance's own moves. The
        figure is saved to `file` if that is given.

        >>> path = bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1)
        >>> fit = bns.fit(path.x, law="gamma")
        >>> figure = fit.plot()
        """
        from bns.plotting.filter_fit import FilterPlot  # Matplotlib is slow to load.

        return FilterPlot(
            returns=self.sample.x,
            filtered=self.filtered,
            smoothed=self.smoothed,
            scaled_measure=None if self.sample.readings is None else self.scale * self.sample.readings,
            measure_has_jumps=self.sample.measure == "realised-with-jumps",
            forecast=self.forecast(20),
            model=self.model,
            residuals=self.diagnostics().as_dict()["residuals"],
        ).draw(self._title, file)

    @property
    def _title(self) -> str:
        return f"{self.estimator.law.title}, {self.method} estimator, n = {self.observations:,}"

    @property
    def _parameters(self) -> FilterParameters:
        return FilterParameters.from_theta(self.estimator.law, self.estimate.theta)

    @cached_property
    def _filtered(self) -> "pd.DataFrame":
        return filtered_frame(self.estimate.filter, self._parameters, 0.95)

    @cached_property
    def _smoothed(self) -> "pd.DataFrame":
        return smoothed_frame(self.estimate.filter, self._parameters, 0.95)

    def _forecast_origin(self, theta: np.ndarray) -> tuple[Model, Discrete]:
        parameters = FilterParameters.from_theta(self.estimator.law, theta)
        return parameters.model, self._finer_filter.last_law(parameters)

    @cached_property
    def _finer_filter(self) -> QuadratureFilter:
        """The filter with enough quadrature nodes for a band, which needs more than a likelihood does."""
        fitted = self.estimate.filter
        return fitted.with_resolution(fitted.resolution._replace(nodes=max(fitted.resolution.nodes, _BAND_NODES)))

    def _remarks(self) -> list[str]:
        return [*self._remarks_on_model(), *super()._remarks(), *table_of_candidates(self.comparison)]

    def _remarks_on_model(self) -> list[str]:
        lines = [] if self.sample.measure is None else [describe_measure(self.sample.measure)]
        if share_of_jumps(self.model):
            lines.append(describe_share_of_jumps(self.model))
        return lines

    @property
    def _can_be_checked(self) -> bool:
        return np.isfinite(self.sample.x).sum() >= MIN_OBSERVATIONS

    @cached_property
    def _rejections_of_model(self) -> list[Rejection]:
        return rejections_by(self.diagnostics()) if self._can_be_checked else []

    @property
    def _is_unreliable(self) -> bool:
        has_wrong_measure = self.sample.measure and self._can_be_checked and any(wrong_measure(self.diagnostics()))
        return bool(self.estimate.warning or has_wrong_measure)
