"""The functions `log_likelihood` and `filter_variance`, which evaluate the model at given parameters."""

from collections.abc import Sized
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.estimators.likelihood.exact_density import RULE_SIZES, transition_log_densities
from bns.filtering.accuracy import (
    CheckedLikelihood,
    is_usable,
    likelihood_at,
    tolerance_for,
    too_inaccurate,
)
from bns.filtering.predictions import predictions
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter
from bns.models.model import Model
from bns.numerics.checks import confidence_level, positive
from bns.observation.history import frame_by_step, measure_named
from bns.observation.series import history_of, sample_of

if TYPE_CHECKING:
    import pandas as pd


class LogLikelihood(float):
    """A log-likelihood, as `log_likelihood` returns it: a float with an estimate of its numerical `error`.

    That estimate is the change under the next coarser quadrature. The true error is mostly well below it.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
    >>> bns.log_likelihood(model, [0.01, -0.03, 0.02]).error < 0.01
    True
    """

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> Self:
        number = super().__new__(cls, value)
        number.error = error
        return number


def log_likelihood(
    model: Model,
    x: ArrayLike,
    v: ArrayLike | None = None,
    dt: float | None = None,
    *,
    measure: str | None = None,
    scale: float | None = None,
    noise: float | None = None,
    tolerance: float | None = None,
) -> LogLikelihood:
    """Return the log-likelihood of returns: alone, with a noisy measure of the variance, or with the variance itself.

    A hidden V starts from its stationary law, and a value that is NaN is missing. With an observed V, the likelihood
    is conditional on v[0]. docs/likelihood.md has the method.

    Parameters
    ----------
    model : Model
    x : array or Series
        n log returns, not in percent.
    v : array or Series, optional
        Without `measure`, the n + 1 exact variances, as in `fit`. With it, n readings of the measure.
    dt : float, optional
        The step Δ, in the model's unit of time. By default that is a year, and the step is chosen as in `fit`.
    measure : {"spot", "realised", "realised-with-jumps"}, optional
        Whether a reading is of V at the step's end, of its mean Y/Δ over the step, or of (Y + ρ²Z²)/Δ. The
        likelihood is then that of the returns and the readings' logarithms.
    scale, noise : float, optional
        A reading is that variance over `scale`, 1 by default, times a lognormal factor with the mean 1 and the
        standard deviation `noise`.
    tolerance : float, optional
        The numerical error to aim for. The default is 0.1, or 0.1 for every 5,000 steps of a longer series.

    Returns
    -------
    LogLikelihood
        A float with an `error`. It is −∞ for exact variances that are impossible under the model.

    Raises
    ------
    InputError
        An argument cannot be used, or the finest quadrature leaves an error above both 2 and five times `tolerance`.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
    >>> path = bns.simulate(model, n=500, dt=1 / 250, seed=1)
    >>> round(bns.log_likelihood(model, path.x, dt=1 / 250))
    1571
    >>> round(bns.log_likelihood(model, path.x, path.v, dt=1 / 250))
    1597
    """
    if v is not None and measure is None and scale is None and noise is None:
        sample, model = sample_of(x, v, dt, fewest=1), _checked_model(model)
        *_, coarser, finest = RULE_SIZES
        value, rougher = (float(transition_log_densities(model, sample, size).sum()) for size in (finest, coarser))
        error = abs(value - rougher) if np.isfinite(value) else 0.0
        if not is_usable(error, _tolerance(tolerance, sample)):
            cause = (
                f"at lambda dt = {model.lam * sample.dt:.3g} and rho = {model.rho:.3g}, the jumps move returns far "
                "more than the diffusion does."
            )
            raise too_inaccurate(error, cause)
        return LogLikelihood(value, error)
    checked, _ = _filter(model, x, v, dt, measure, scale, noise, tolerance)
    return LogLikelihood(checked.log_densities.sum(), checked.error)


def filter_variance(
    model: Model,
    x: ArrayLike,
    v: ArrayLike | None = None,
    dt: float | None = None,
    *,
    measure: str | None = None,
    scale: float | None = None,
    noise: float | None = None,
    tolerance: float | None = None,
    level: float = 0.95,
) -> "pd.DataFrame":
    """Return the filtered law of the hidden variance: its law after each step, given the data up to that step.

    Parameters
    ----------
    model, x, v, dt, measure, scale, noise, tolerance
        As in `log_likelihood`, and refused in the same cases with an `InputError`. A `v` needs its `measure`.
    level : float
        The probability of the band.

    Returns
    -------
    DataFrame
        A row for each step, labelled as a Series `x` is, or else from 1. `mean`, `lower` and `upper` describe V at the
        step's end, per unit of time. The band's ends are interpolated, and mostly right to 5%. `log_density` is the
        predictive log density of the step's data, with a numerical correction that makes it sum to the log-likelihood.
        `pit` is the predictive distribution function at the return, which is uniform if the model holds.
        `attrs["error"]` is the numerical error of the log-likelihood.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7)
    >>> filtered = bns.filter_variance(model, [0.002, -0.004, -0.06], dt=1 / 250)
    >>> (filtered["mean"] ** 0.5).round(2).tolist()  # the volatility
    [0.15, 0.14, 0.29]
    """
    level = confidence_level(level)
    checked, parameters = _filter(model, x, v, dt, measure, scale, noise, tolerance)
    frame = filtered_frame(checked.filter, parameters, level)
    frame.attrs["error"] = checked.error
    return frame


def filtered_frame(filter_: QuadratureFilter, parameters: FilterParameters, level: float) -> "pd.DataFrame":
    return frame_by_step(filter_.history, predictions(filter_, parameters, level)._asdict())


def _filter(
    model: Model,
    x: ArrayLike,
    v: ArrayLike | None,
    dt: float | None,
    measure: str | None,
    scale: float | None,
    noise: float | None,
    tolerance: float | None,
) -> tuple[CheckedLikelihood, FilterParameters]:
    """Check the user's arguments, and run the filter to the tolerance."""
    parameters = FilterParameters(_checked_model(model))
    if not (v is None and measure is None and scale is None and noise is None):
        if v is None or measure is None or noise is None:
            raise InputError('a noisy measure needs its readings v, measure="spot" or "realised", and its noise')
        parameters = FilterParameters(
            model, 1.0 if scale is None else positive("scale", scale), positive("noise", noise)
        )
    history = history_of(x, v, dt, measure_named(measure))
    return likelihood_at(history, parameters, _tolerance(tolerance, history), offers_tolerance=True), parameters


def _tolerance(given: float | None, steps: Sized) -> float:
    return tolerance_for(steps) if given is None else positive("tolerance", given)


def _checked_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model must be a bns.Model, such as a fit's .model, not {type(model).__name__}")
    return model
