"""For a variance seen with serially independent noise, which spoils its variance but none of its autocovariances."""

import math
from typing import Any, NamedTuple

from bns.errors import Status
from bns.maths.estimators.explicit.formula import FormulaEstimator
from bns.maths.estimators.explicit.simple import implied_eta, rate_from_decay, require
from bns.maths.observed.sample import AFTER, BEFORE, EARLIER, X


class VarianceLaw(NamedTuple):
    lam: Any
    zeta: Any
    eta: Any
    eps: Any
    plain_eta: Any  # η without telescoping
    end_effect: Any  # the mean of Vᵢ₋₁ less the telescoped mean


class Lagged(FormulaEstimator):
    size = 4

    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        return self.solve(mean, cov, dt, telescoped=False)

    def influence_formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        return self.solve(mean, cov, dt, telescoped=True)

    def solve(self, mean: Any, cov: Any, dt: float, telescoped: bool) -> tuple[Any, ...]:
        fixed = self.restriction.known()
        lam, zeta, eta, eps, plain_eta, end_effect = self.variance_law(mean, cov, dt, telescoped)
        beta = fixed.get("beta", cov[X][BEFORE] / (eps * plain_eta))
        rho = fixed.get("rho", (cov[X][AFTER] - beta * eps * plain_eta) / (2 * lam * eps * eta))
        mu = fixed.get("mu", (mean[X] - beta * eps * end_effect) / dt - (beta + lam * rho) * zeta)
        require(math.isfinite((eta + mu + beta + rho).real), Status.NOT_FINITE, "mu", mu)
        return lam, zeta, eta, mu, beta, rho, *self.restriction.fixed_extra

    def first_autocovariance(self, decay: Any, eps: Any, dt: float) -> Any:
        """Of the observed series, over η."""
        return decay

    def variance_law(self, mean: Any, cov: Any, dt: float, telescoped: bool) -> VarianceLaw:
        """Telescoping replaces a sum of aᵢ by that of (aᵢ − c aᵢ₋₁)/(1 − c), where c is the persistence of a."""
        fixed, spread, first = self.restriction.known(), cov[BEFORE][BEFORE], cov[BEFORE][EARLIER]
        require(spread.real > 0, Status.CONSTANT_VARIANCE, "its variance", spread)
        require(first.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "at lag 1 it is", first / spread)
        decay = math.exp(-fixed["lambda"] * dt) if "lambda" in fixed else cov[AFTER][EARLIER] / first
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
            unit = self.first_autocovariance(decay, eps, dt)
            require(unit.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "decay", decay)
            eta = plain_eta = cov[AFTER][BEFORE] / unit
            if telescoped:
                eta = plain_eta + decay**2 / (1 - decay**2) * (cov[AFTER][BEFORE] - first) / unit
        require(plain_eta.real > 0, Status.NONPOSITIVE_ETA, "eta", plain_eta)
        return VarianceLaw(lam, zeta, eta, eps, plain_eta, end_effect)
