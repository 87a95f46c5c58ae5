"""Estimation from a proxy τ that is proportional to the variance, V = cτ. The factor c is the parameter `scale`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from bns.errors import InputError, Status
from bns.estimators.base import Estimate, MomentEstimator
from bns.estimators.explicit.formula import FormulaEstimator, formula_influence, limit_and_covariance
from bns.estimators.explicit.lagged import Lagged
from bns.estimators.explicit.simple import Simple, require
from bns.estimators.restriction import Restriction
from bns.models.laws import Gamma
from bns.models.model import Model
from bns.models.parameters import GENERIC, SCALE
from bns.observation.sample import BEFORE, Sample, X
from bns.words import spell

_SCALE = -1  # the scale's position in theta
_STEP = 1e-3  # the relative step of a finite difference in the scale


def variance_parts(theta: Sequence[Any], mean: Any, cov: Any, dt: float) -> tuple[Any, Any]:
    """Return the variance of a return's Brownian part, and the series' mean integral over a step.

    The two are equal if the series is V itself. `theta` is the unrestricted explicit estimate from the same moments.
    Neither part depends on the law, or on φ.
    """
    lam, zeta, eta, _, beta, rho = theta[: len(GENERIC)]
    eps, eps_twice = -np.expm1(-lam * dt) / lam, -np.expm1(-2 * lam * dt) / (2 * lam)
    unexplained = cov[X][X] - beta * eps * cov[X][BEFORE]
    integral = (beta / lam) ** 2 * (dt - 2 * eps + eps_twice) + 2 * beta * rho * (dt - eps) / lam + rho**2 * dt
    return unexplained - 2 * lam * eta * integral, eps * mean[BEFORE] + (dt - eps) * zeta


class Proxy(MomentEstimator):
    """An estimator in two steps: an unrestricted explicit fit to (X, τ) gives c, and `inner` then fits (X, cτ)."""

    added_names = (SCALE,)

    def __init__(self, inner: MomentEstimator) -> None:
        if not inner.method.needs_variance:
            raise InputError(f"{inner.method.name} works from returns alone, and takes no proxy")
        if inner.method.sees_options:
            raise InputError(f"{inner.method.name} needs the implied variance in its own unit, and takes no proxy")
        if inner.method.is_likelihood:
            raise InputError(
                f"{inner.method.name} needs the variance itself, observed exactly, and takes no proxy. Use "
                f"{spell('method', 'filter')}, which estimates the scale and the noise of a measure, or "
                f"{spell('method', 'lagged')}."
            )
        super().__init__(inner.restriction)
        self.inner, self.first = inner, (Lagged if isinstance(inner, Lagged) else Simple)(Restriction(Gamma))
        self.method = inner.method

    def with_fixed(self, values: Mapping[str, float]) -> Self:
        return type(self)(self.inner.with_fixed(values))

    @property
    def has_model_errors(self) -> bool:
        return self.inner.has_model_errors and isinstance(self.inner, FormulaEstimator)

    def scale(self, mean: Any, cov: Any, dt: float) -> Any:
        """Estimate c as the variance of the returns' Brownian part over the integrated proxy."""
        brownian, integrated = variance_parts(self.first.formula(mean, cov, dt), mean, cov, dt)
        scale = brownian / integrated
        require(scale.real > 0, Status.NONPOSITIVE_SCALE, "scale", scale)
        return scale

    def estimate(self, sample: Sample) -> Estimate:
        scale = self.scale(*sample.moments_of(self.first.size), sample.dt)
        estimate = self.inner.estimate(sample.scaled(scale))
        root = None if estimate.unconstrained is None else np.append(estimate.unconstrained, scale)
        return replace(estimate, theta=np.append(estimate.theta, scale), unconstrained=root)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        inner, size = self.inner, self.first.size
        if not isinstance(inner, FormulaEstimator):
            return np.full((*theta.shape, theta.shape[1]), np.nan)

        def formula(mean: Any, cov: Any, third: Any = None) -> tuple[Any, ...]:
            units = np.array([1, *[self.scale(mean, cov, dt)] * (size - 1)])
            third = None if third is None else third * units[1] ** 3
            return *inner.formula(mean * units, cov * np.outer(units, units), dt, third), units[1]

        # The formula is evaluated at c = 1, so it gives the relative error of the scale.
        models, with_third = (Model.from_theta(self.law, at) for at in theta), self.restriction.estimates_phi
        relative = [limit_and_covariance(formula, size, model, dt, with_third=with_third)[1] for model in models]
        units = np.where(np.equal(self.theta_names, SCALE), theta, 1)
        return np.array(relative) * units[:, None] * units[:, :, None]

    def observation_function(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda v: v / theta[_SCALE]

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        scale, columns = theta[_SCALE], sample.columns_of(self.first.size)
        own = formula_influence(lambda mean, cov: [self.scale(mean, cov, sample.dt)], columns)
        up, down = (self.inner.estimate(sample.scaled(scale * (1 + sign * _STEP))).theta for sign in (1, -1))
        by_scale = (up - down) / (2 * _STEP * scale)
        return np.vstack([self.inner.influence(sample.scaled(scale), theta[:_SCALE]) + by_scale[:, None] * own, own])
