"""The diagnostics of a fit to an observed variance: residual autocorrelations, and checks of the variance's law."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from bns.estimators.explicit.lagged import Lagged
from bns.inference.estimates import Estimates
from bns.inference.persistence import memory_statistic, noise_statistic, share_falling_faster
from bns.models.dynamics import conditional_cumulants
from bns.models.model import Model
from bns.models.parameter_sets import generic_names
from bns.models.parameters import MU, PHI
from bns.numerics.normal import chi_square_tail
from bns.observation.sample import Sample

TESTED_LAGS = 10
_RESIDUAL_LAGS, _VARIANCE_LAGS = 20, (20, 250)  # The latter is the range of the number of lags.
_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class Autocorrelation:
    """The sample autocorrelations of one series of residuals, as `Diagnostics.residuals` has them.

    `values` are those at lags of 1, 2, ... steps, and are near zero if the model holds. Their `std_errors` are robust
    to heteroskedasticity.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> residuals = bns.fit(path.x, path.v).diagnostics().residuals["variance"]
    >>> len(residuals.values), round(residuals.p_value, 2)
    (20, 0.67)
    """

    values: np.ndarray
    std_errors: np.ndarray

    @property
    def p_value(self) -> float:
        """The p-value of a portmanteau test of the first ten lags. It ignores that the parameters are estimates."""
        z = (self.values / self.std_errors)[:TESTED_LAGS]
        z = z[np.isfinite(z)]
        return chi_square_tail(float(z @ z), len(z)) if len(z) else np.nan


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Checks of the fitted model against the data, as `Fit.diagnostics` returns them.

    Shares are fractions, and lags count steps. After "bipower", the checks that need V itself are empty or NaN.

    Attributes
    ----------
    residuals : dict of Autocorrelation
        The autocorrelations of the "variance", the "return" and the "squared return", each less its conditional mean.
    empirical_autocorrelation, fitted_autocorrelation : array
        The variance's autocorrelation function from lag 1, in the data and in the model.
    law_distance : float
        The Kolmogorov-Smirnov distance between the empirical and the fitted distribution of the variance.
    share_in_lower_tail, share_in_upper_tail : float
        The shares of the variances below the fitted 5% quantile and above the 95% quantile.
    share_too_fast, share_clearly_too_fast : float
        The share of the steps with Vᵢ < exp(−λΔ) Vᵢ₋₁, which the model rules out at the true λ. The first takes the
        estimate of λ, and the second adds three robust standard errors to it. Under self-exciting jumps the rate is
        λ/(1 − φ), and the second adds three to φ too.
    share_negative : float
        After "implied", the share of the implied states that are negative.
    noise_statistic, memory_statistic : float
        The z statistics of two tests in docs/intervals.md. Noise makes the first negative, and smoothing makes it
        positive. The second is positive if the autocorrelation decays more slowly than exponentially.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> checks = bns.fit(path.x, path.v).diagnostics()
    >>> checks.as_dict()["residuals"]["return"].keys()
    dict_keys(['autocorrelation', 'std_errors', 'p_value'])
    >>> print("{}: {:.3f} against {}".format(*checks.rows()[0]))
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
        """Return all attributes as plain numbers, lists and dicts."""
        plain = {name: np.asarray(value).tolist() for name, value in vars(self).items()}
        return plain | {"residuals": plain_residuals(self.residuals)}

    def rows(self) -> list[tuple[str, float, float]]:
        """Return each check's name, its value in the data, and its value under the model or else NaN."""
        rows = [row for name, each in self.residuals.items() for row in residual_rows(f"{name} residuals", each)]
        for lag in (1, 5, 20):
            if lag <= len(self.fitted_autocorrelation):
                values = self.empirical_autocorrelation[lag - 1], self.fitted_autocorrelation[lag - 1]
                rows.append((f"autocorrelation of V at lag {lag}", *values))
        rows += [
            ("Kolmogorov-Smirnov distance to the fitted law of V", self.law_distance, 0.0),
            ("share of V below the fitted 5% quantile", self.share_in_lower_tail, _TAIL),
            ("share of V above the fitted 95% quantile", self.share_in_upper_tail, _TAIL),
            ("share of steps in which V fell too fast", self.share_too_fast, 0.0),
            ("the same, with lambda 3 standard errors higher", self.share_clearly_too_fast, 0.0),
            ("share of implied states that are negative", self.share_negative, 0.0),
            ("z of the test for noise (below -5 rejects)", self.noise_statistic, 0.0),
            ("z of the test for a slower decay (above 3 rejects)", self.memory_statistic, 0.0),
        ]
        return [row for row in rows if not np.isnan(row[1])]


@np.errstate(all="ignore")
def diagnose(fit: Estimates, sample: Sample, shifted: Sample | None = None) -> Diagnostics:
    """Check the fit against a sample that holds V itself. The tests of V's decay take `shifted`, if it is given."""
    estimator = getattr(fit.estimator, "inner", fit.estimator)  # A proxy's estimator wraps another.
    theta, tested = fit.estimate.theta[: len(generic_names(estimator.law))], shifted or sample
    (lam, _, eta), dt, after, before = theta[:MU], sample.dt, sample.after, sample.before
    decay, most = np.exp(-lam * dt), max(1, len(sample) // 4)
    lags = min(most, int(np.clip(5 / (lam * dt), *_VARIANCE_LAGS)))
    first = decay
    if isinstance(estimator, Lagged):  # Noise adds to the variance alone, and so lowers each autocorrelation.
        first = estimator.first_autocovariance(decay, -np.expm1(-lam * dt) / lam, dt) * eta / after.var()
    memory = autocorrelation(after, sample.offsets, lags).values, first * decay ** np.arange(lags)
    if not estimator.method.needs_variance:
        return Diagnostics({}, *memory, memory_statistic=memory_statistic(sample))

    cumulants = conditional_cumulants(estimator.law, theta, dt, 2).real
    of_return = sample.x - polyval(before, cumulants[1, 0])
    residuals = {
        "variance": after - polyval(before, cumulants[0, 1]),
        "return": of_return,
        "squared return": of_return**2 - polyval(before, cumulants[2, 0]),
    }
    pit = Model.from_theta(estimator.law, theta).law.distribution(np.sort(np.maximum(after, 0)))
    phi, errors = fit.values.get(PHI, 0), fit.std_errors("robust")
    return Diagnostics(
        {name: autocorrelation(each, sample.offsets, min(most, _RESIDUAL_LAGS)) for name, each in residuals.items()},
        *memory,
        kolmogorov_smirnov(pit),
        float(np.mean(pit < _TAIL)),
        float(np.mean(pit > 1 - _TAIL)),
        share_too_fast=share_falling_faster(tested, lam, phi),
        share_clearly_too_fast=share_falling_faster(tested, lam + 3 * errors["lambda"], phi + 3 * errors.get(PHI, 0)),
        noise_statistic=noise_statistic(tested),
        memory_statistic=memory_statistic(tested),
    )


def autocorrelation(series: np.ndarray, steps: np.ndarray, lags: int) -> Autocorrelation:
    """Return the autocorrelations of a series that is observed in these steps, from the pairs that are complete."""
    standard, present = np.zeros((2, steps[-1] + 1))
    standard[steps], present[steps] = (series - series.mean()) / series.std(), 1
    products, squares, pairs = (
        np.array([each[lag:] @ each[:-lag] for lag in range(1, lags + 1)]) for each in (standard, standard**2, present)
    )
    return Autocorrelation(products / pairs, np.sqrt(squares) / pairs)


def kolmogorov_smirnov(pit: np.ndarray) -> float:
    """Return the Kolmogorov-Smirnov statistic of sorted values against the uniform law."""
    gaps = np.arange(1, len(pit) + 1) / len(pit) - pit
    return float(max(gaps.max(), 1 / len(pit) - gaps.min()))


def plain_residuals(residuals: dict[str, Autocorrelation]) -> dict[str, Any]:
    return {
        name: dict(autocorrelation=each.values.tolist(), std_errors=each.std_errors.tolist(), p_value=each.p_value)
        for name, each in residuals.items()
    }


def residual_rows(label: str, found: Autocorrelation) -> Iterator[tuple[str, float, float]]:
    yield f"{label}: autocorrelation at lag 1", float(found.values[0]), 0.0
    yield f"{label}: p-value of lags 1 to {min(TESTED_LAGS, len(found.values))}", found.p_value, np.nan
