"""Where data depart from a fitted model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.maths.estimators.base import Estimator
from bns.maths.estimators.explicit.lagged import Lagged
from bns.maths.inference.persistence import memory_statistic, noise_statistic, share_falling_faster
from bns.maths.numerics.normal import chi_square_tail
from bns.maths.observed.sample import Sample
from bns.maths.process.dynamics import conditional_cumulants
from bns.maths.process.model import Model
from bns.maths.process.parameters import MU

TESTED_LAGS = 10
_RESIDUAL_LAGS, _VARIANCE_LAGS = 20, (20, 250)
_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """Of one series of residuals, as `Diagnostics.residuals` has it.

    Attributes
    ----------
    values : array
        The autocorrelations at lags of 1, 2, ... steps. They are near zero if the model holds.
    std_errors : array
        Theirs, which hold for martingale differences of changing variance.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
    >>> residuals = fit.diagnostics().residuals["variance"]
    >>> len(residuals.values), round(residuals.p_value, 2)
    (20, 0.67)
    """

    values: np.ndarray
    std_errors: np.ndarray

    @property
    def p_value(self) -> float:
        """Of no autocorrelation in the first ten lags. It ignores that the parameters are estimates."""
        z = (self.values / self.std_errors)[:TESTED_LAGS]
        z = z[np.isfinite(z)]
        return chi_square_tail(float(z @ z), len(z)) if len(z) else np.nan


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Where the data depart from the fitted model, as `Fit.diagnostics` returns it.

    Shares are fractions, and lags count steps. What needs the variance itself is empty or NaN after a fit to returns
    alone.

    Attributes
    ----------
    residuals : dict of Autocorrelation
        Of the "variance", the "return" and the "squared return", each less its conditional mean.
    empirical_autocorrelation, fitted_autocorrelation : array
        Of the variance, from lag 1.
    law_distance : float
        The largest gap between the empirical and the fitted distribution function of the variance.
    share_in_lower_tail, share_in_upper_tail : float
        Of the variances, below the fitted 5% quantile and above the 95% quantile.
    share_too_fast : float
        Of the steps, with Vᵢ < exp(−λΔ) Vᵢ₋₁ at the estimate of λ. The model rules that out at the true λ.
    share_clearly_too_fast : float
        The same, with λ three robust standard errors higher.
    share_negative : float
        Of the states, after a fit with "implied".
    noise_statistic, memory_statistic : float
        The z of the test for noise, which noise makes negative and smoothing positive, and that of the test for a
        slower decay, which is then positive. docs/intervals.md has both tests.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250)
    >>> checks = fit.diagnostics()
    >>> round(checks.share_in_upper_tail, 2)
    0.05
    >>> checks.as_dict()["residuals"]["return"].keys()
    dict_keys(['autocorrelation', 'std_errors', 'p_value'])
    >>> name, found, expected = checks.rows()[0]
    >>> print(f"{name}: {found:.3f} against {expected}")
    variance residuals: autocorrelation at lag 1: -0.002 against 0.0
    """

    residuals: dict[str, Autocorrelation]
    empirical_autocorrelation: np.ndarray
    fitted_autocorrelation: np.ndarray
    law_distance: float = np.nan
    share_in_lower_tail: float = np.nan
    share_in_upper_tail: float = np.nan
    share_too_fast: float = np.nan
    share_clearly_too_fast: float = np.nan
    share_negative: float = np.nan
    noise_statistic: float = np.nan
    memory_statistic: float = np.nan

    def as_dict(self) -> dict[str, Any]:
        """All attributes as plain numbers, lists and dicts."""
        residuals = {
            name: {
                "autocorrelation": each.values.tolist(),
                "std_errors": each.std_errors.tolist(),
                "p_value": each.p_value,
            }
            for name, each in self.residuals.items()
        }
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()} | {"residuals": residuals}

    def rows(self) -> list[tuple[str, float, float]]:
        """Each check's name, its value in the data, and the model's value (NaN if there is no single one)."""
        rows = []
        for name, each in self.residuals.items():
            rows.append((f"{name} residuals: autocorrelation at lag 1", each.values[0], 0.0))
            rows.append(
                (f"{name} residuals: p-value of lags 1 to {min(TESTED_LAGS, len(each.values))}", each.p_value, np.nan)
            )
        for lag in (1, 5, 20):
            if lag <= len(self.fitted_autocorrelation):
                values = self.empirical_autocorrelation[lag - 1], self.fitted_autocorrelation[lag - 1]
                rows.append((f"autocorrelation of V at lag {lag}", *values))
        rows += [
            ("largest gap to the fitted distribution of V", self.law_distance, 0.0),
            ("share of V below the fitted 5% quantile", self.share_in_lower_tail, _TAIL),
            ("share of V above the fitted 95% quantile", self.share_in_upper_tail, _TAIL),
            ("share of steps in which V fell too fast", self.share_too_fast, 0.0),
            ("the same, with lambda 3 standard errors higher", self.share_clearly_too_fast, 0.0),
            ("share of implied states that are negative", self.share_negative, 0.0),
            ("z of the test for noise (below -5 rejects)", self.noise_statistic, 0.0),
            ("z of the test for a slower decay (above 3 rejects)", self.memory_statistic, 0.0),
        ]
        return [row for row in rows if not np.isnan(row[1])]


def diagnose(estimator: Estimator, sample: Sample, theta: np.ndarray, lambda_error: float) -> Diagnostics:
    """`sample` holds variances, not a proxy."""
    (lam, _, eta), dt, after, before = theta[:MU], sample.dt, sample.after, sample.before
    decay, most = np.exp(-lam * dt), max(1, len(sample) // 4)
    lags = min(most, int(np.clip(5 / (lam * dt), *_VARIANCE_LAGS)))
    first = decay
    if isinstance(estimator, Lagged):  # Noise adds to the variance alone, and so lowers each autocorrelation.
        first = estimator.first_autocovariance(decay, -np.expm1(-lam * dt) / lam, dt) * eta / after.var()
    memory = _autocorrelation(after, sample, lags).values, first * decay ** np.arange(lags)
    if not estimator.method.needs_variance:
        return Diagnostics({}, *memory, memory_statistic=memory_statistic(sample))

    cumulants = conditional_cumulants(estimator.law, theta, dt, 2).real
    surprise = sample.x - np.polynomial.polynomial.polyval(before, cumulants[1, 0])
    residuals = {
        "variance": after - np.polynomial.polynomial.polyval(before, cumulants[0, 1]),
        "return": surprise,
        "squared return": surprise**2 - np.polynomial.polynomial.polyval(before, cumulants[2, 0]),
    }
    levels = Model.from_theta(estimator.law, theta).law.distribution(np.sort(np.maximum(after, 0)))
    gaps = np.arange(1, len(levels) + 1) / len(levels) - levels
    return Diagnostics(
        {name: _autocorrelation(series, sample, min(most, _RESIDUAL_LAGS)) for name, series in residuals.items()},
        *memory,
        max(gaps.max(), 1 / len(levels) - gaps.min()),
        float(np.mean(levels < _TAIL)),
        float(np.mean(levels > 1 - _TAIL)),
        share_too_fast=share_falling_faster(sample, lam),
        share_clearly_too_fast=share_falling_faster(sample, lam + 3 * lambda_error),
        noise_statistic=noise_statistic(sample),
        memory_statistic=memory_statistic(sample),
    )


def _autocorrelation(series: np.ndarray, sample: Sample, lags: int) -> Autocorrelation:
    """Over the pairs of transitions that are both there."""
    position = sample.offsets
    standard, present = np.zeros((2, position[-1] + 1))
    standard[position], present[position] = (series - series.mean()) / series.std(), 1
    products, squares, pairs = (
        np.array([each[lag:] @ each[:-lag] for lag in range(1, lags + 1)]) for each in (standard, standard**2, present)
    )
    return Autocorrelation(products / pairs, np.sqrt(squares) / pairs)
