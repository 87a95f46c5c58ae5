"""Any estimator, for a series τ that is proportional to the variance: V = cτ. Theta gains c as a seventh entry."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bns.errors import Status
from bns.maths.estimators.base import Estimate, Estimator
from bns.maths.estimators.explicit.formula import FormulaEstimator
from bns.maths.estimators.explicit.lagged import Lagged
from bns.maths.estimators.explicit.long_run import limit_and_covariance
from bns.maths.estimators.explicit.simple import Simple, require
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.sample import BEFORE, Sample, X, formula_influence
from bns.maths.process.model import Model

_NUDGE = 1e-3  # of the scale, relative, to differentiate by it


def variance_parts(theta: Sequence[Any], mean: Any, cov: Any, dt: float) -> tuple[Any, Any]:
    """What the jumps leave of a return's variance, and the series' mean integral over a step. For V they agree.

    `theta` is an explicit fit to the same moments, with nothing fixed.
    """
    lam, zeta, eta, _, beta, rho = theta
    eps, eps_twice = -np.expm1(-lam * dt) / lam, -np.expm1(-2 * lam * dt) / (2 * lam)
    unexplained = cov[X][X] - beta * eps * cov[X][BEFORE]
    integral = (beta / lam) ** 2 * (dt - 2 * eps + eps_twice) + 2 * beta * rho * (dt - eps) / lam + rho**2 * dt
    return unexplained - 2 * lam * eta * integral, eps * mean[BEFORE] + (dt - eps) * zeta


class Proxy(Estimator):
    """The scale comes from an unrestricted explicit fit to (X, τ), and the rest from `inner` on (X, cτ)."""

    def __init__(self, inner: Estimator) -> None:
        super().__init__(inner.restriction)
        self.inner, self.first = inner, (Lagged if isinstance(inner, Lagged) else Simple)(Restriction(self.law))
        self.has_model_errors = inner.has_model_errors and isinstance(inner, FormulaEstimator)
        self.allows_noise = inner.allows_noise

    def scale(self, mean: Any, cov: Any, dt: float) -> Any:
        """What the returns' variance leaves to the Brownian part, over the integrated proxy."""
        brownian, integrated = variance_parts(self.first.formula(mean, cov, dt), mean, cov, dt)
        scale = brownian / integrated
        require(scale.real > 0, Status.NONPOSITIVE_SCALE, "scale", scale)
        return scale

    def estimate(self, sample: Sample) -> Estimate:
        scale = self.scale(*sample.moments_of(self.first.size), sample.dt)
        estimate = self.inner.estimate(sample.scaled(scale))
        return replace(estimate, theta=np.append(estimate.theta, scale))

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        inner, size = self.inner, self.first.size
        if not isinstance(inner, FormulaEstimator):
            return np.full((len(theta), 7, 7), np.nan)

        def formula(mean: Any, cov: Any) -> tuple[Any, ...]:
            units = np.array([1, *[self.scale(mean, cov, dt)] * (size - 1)])
            return *inner.formula(mean * units, cov * np.outer(units, units), dt), units[1]

        # With V as its own proxy, the error of the scale is a relative one.
        relative = [limit_and_covariance(formula, size, Model.from_theta(self.law, at[:6]), dt)[1] for at in theta]
        units = np.where(np.arange(7) == 6, theta, 1)
        return np.array(relative) * units[:, None] * units[:, :, None]

    def observer(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda v: v / theta[6]

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        scale, columns = theta[6], sample.columns_of(self.first.size)
        own = formula_influence(lambda mean, cov: [self.scale(mean, cov, sample.dt)], columns)
        up, down = (self.inner.estimate(sample.scaled(scale * (1 + sign * _NUDGE))).theta for sign in (1, -1))
        by_scale = (up - down) / (2 * _NUDGE * scale)
        return np.vstack([self.inner.influence(sample.scaled(scale), theta[:6]) + by_scale[:, None] * own, own])
