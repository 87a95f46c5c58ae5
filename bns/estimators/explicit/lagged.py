"""The estimators `lagged` and `bipower`, for a variance that is observed with serially independent noise.

Such noise inflates the series' variance but none of its autocovariances, so they use the autocovariances alone.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from bns.errors import Status
from bns.estimators.explicit.formula import FormulaEstimator, formula_influence
from bns.estimators.explicit.simple import implied_eta, rate_from_decay, require
from bns.models.model import Model
from bns.models.parameters import SIGNED
from bns.observation.noise import EXACT, Noise
from bns.observation.sample import AFTER, BEFORE, EARLIER, Sample, X


class Lagged(FormulaEstimator):
    size = 4

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        """Return the influence function of the telescoped formula, whose terms are less autocorrelated."""
        return formula_influence(partial(self.formula, dt=sample.dt, telescoped=True), sample.columns_of(self.size))

    def formula(self, mean: Any, cov: Any, dt: float, third: Any = None, telescoped: bool = False) -> tuple[Any, ...]:
        fixed = self.restriction.known()
        lam, zeta, eta, eps, plain_eta, end_effect = self.variance_parameters(mean, cov, dt, telescoped)
        beta = fixed.get("beta", cov[X][BEFORE] / (eps * plain_eta))
        rho = fixed.get("rho", (cov[X][AFTER] - beta * eps * plain_eta) / (2 * lam * eps * eta))
        mu = fixed.get("mu", (mean[X] - beta * eps * end_effect) / dt - (beta + lam * rho) * zeta)
        require(math.isfinite((eta + mu + beta + rho).real), Status.NOT_FINITE, "mu", mu)
        return lam, zeta, eta, mu, beta, rho, *self.restriction.fixed_extra

    def first_autocovariance(self, decay: Any, eps: Any, dt: float) -> Any:
        """Return the observed series' autocovariance at lag 1, divided by η."""
        return decay

    def variance_parameters(self, mean: Any, cov: Any, dt: float, telescoped: bool) -> tuple[Any, ...]:
        """Return λ, ζ, η, ε = (1 − γ)/λ, η without telescoping, and the mean of Vᵢ₋₁ less the telescoped mean.

        Telescoping replaces a sum of aᵢ by that of (aᵢ − c aᵢ₋₁)/(1 − c), where c is the autocorrelation of a.
        """
        fixed, var_v, lag_one = self.restriction.known(), cov[BEFORE][BEFORE], cov[BEFORE][EARLIER]
        require(var_v.real > 0, Status.CONSTANT_VARIANCE, "its variance", var_v)
        require(lag_one.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "at lag 1 it is", lag_one / var_v)
        decay = math.exp(-fixed["lambda"] * dt) if "lambda" in fixed else cov[AFTER][EARLIER] / lag_one
        lam = fixed["lambda"] if "lambda" in fixed else rate_from_decay(decay, dt)
        eps = (1 - decay) / lam
        level, end_effect = mean[AFTER], 0.0
        if telescoped:
            level = level + decay / (1 - decay) * (mean[AFTER] - mean[BEFORE])
            end_effect = mean[BEFORE] - level
        zeta = fixed.get("zeta", level)
        require(telescoped or zeta.real > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
        eta = plain_eta = implied_eta(self.restriction, zeta)
        if eta is None:
            factor = self.first_autocovariance(decay, eps, dt)
            require(factor.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "decay", decay)
            eta = plain_eta = cov[AFTER][BEFORE] / factor
            if telescoped:
                eta = plain_eta + decay**2 / (1 - decay**2) * (cov[AFTER][BEFORE] - lag_one) / factor
        require(plain_eta.real > 0, Status.NONPOSITIVE_ETA, "eta", plain_eta)
        return lam, zeta, eta, eps, plain_eta, end_effect


class Bipower(Lagged):
    """The estimator of λ, ζ and η from intra-day returns. A day's bipower variation measures its integrated V."""

    def formula(self, mean: Any, cov: Any, dt: float, third: Any = None, telescoped: bool = False) -> tuple[Any, ...]:
        fixed = self.restriction.known()
        return *self.variance_parameters(mean, cov, dt, telescoped)[:3], *(fixed.get(name, math.nan) for name in SIGNED)

    def first_autocovariance(self, decay: Any, eps: Any, dt: float) -> Any:
        return (eps / dt) ** 2

    def limit_and_covariance(self, model: Model, dt: float, noise: Noise = EXACT) -> tuple[np.ndarray, np.ndarray]:
        return np.full_like(model.theta, np.nan), np.full((len(model.theta),) * 2, np.nan)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """Return NaN, since the error of bipower variation has no model, and theta may lack μ, β and ρ."""
        return np.full((*theta.shape, theta.shape[1]), np.nan)
