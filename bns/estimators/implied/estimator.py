"""The estimator `implied`, which takes an index or a call's implied variance for V, and adds the parameter `premium`.

A fixed premium is imposed by minimum distance, in the metric of the covariance of the estimate with a free premium.
Dropping an equation would not do: the index's level would then have to give ζ, and under a premium that level first
falls and then rises with ζ. So a sample would have two roots or none.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Self

import numpy as np

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.estimators.base import Estimate, MomentEstimator
from bns.estimators.explicit.simple import require
from bns.estimators.implied import sandwich
from bns.estimators.implied.equations import PREMIUM_INDEX, Equations, find_theta, states_of
from bns.estimators.restriction import Restriction
from bns.models.laws import GammaHawkes, Law
from bns.models.parameters import ETA, LAMBDA, PREMIUM, ZETA
from bns.numerics.checks import positive
from bns.observation.sample import Sample
from bns.options.curves import curve_of, implied_measure_named
from bns.words import spell

_ON_LOGS = [LAMBDA, ZETA, ETA]  # These are adjusted on the log scale, so that they stay positive.


class Implied(MomentEstimator):
    added_names = (PREMIUM,)

    def __init__(self, equations: Equations) -> None:
        super().__init__(equations.restriction)
        self.equations, self.fixed_premium = equations, equations.restriction.added_values.get(PREMIUM)

    @classmethod
    def create(
        cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None, maturity: float | None = None
    ) -> Self:
        if maturity is None:
            raise InputError("implied needs the maturity of the index or call, such as 30/365 years for the VIX")
        form = implied_measure_named("index" if measure is None else measure)
        if law.extra and not issubclass(law, GammaHawkes):
            raise InputError(f"{law.title} has no option prices")
        if law.extra and form == "call":
            raise InputError(
                f"implied takes only a variance index under the {law.name} law, since phi would depend on the "
                f"curvature of a call's implied variance in V. Give an index, or use {spell('law', 'gamma')}."
            )
        return cls(Equations(Restriction(law, fixed, cls.added_names), form, positive("maturity", maturity)))

    def estimate(self, sample: Sample) -> Estimate:
        root = find_theta(self.equations, sample)
        if self.fixed_premium is not None:
            try:
                root = self._with_premium(root, self.fixed_premium, sample.dt)
            except (InputError, np.linalg.LinAlgError) as error:
                raise EstimationError(str(error), Status.NO_PREMIUM) from None
        return Estimate(self.restriction.project(root), unconstrained=root if self.restriction.estimates_phi else None)

    def with_fixed(self, values: Mapping[str, float]) -> Self:
        return self.create(self.law, self.fixed | dict(values), self.equations.measure, self.equations.maturity)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        covariances = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            with suppress(BNSError, np.linalg.LinAlgError):  # An extreme estimate leaves only its own row NaN.
                free = sandwich.model_covariance(self.equations, at, dt)
                covariances[row] = free if self.fixed_premium is None else _projection(free) @ free
        return covariances

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        try:
            if self.fixed_premium is None:
                return sandwich.influence(self.equations, sample, theta)
            free = find_theta(self.equations, sample)
            covariance = sandwich.model_covariance(self.equations, free, sample.dt)
            terms = _projection(covariance) @ sandwich.influence(self.equations, sample, free)
            terms[_ON_LOGS] *= (theta[_ON_LOGS] / free[_ON_LOGS])[:, None]
            return terms
        except (InputError, np.linalg.LinAlgError):
            raise EstimationError(status=Status.SINGULAR_EQUATIONS) from None

    def observation_function(self, theta: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        equations = self.equations
        return curve_of(equations.measure, equations.pricing(theta), equations.maturity).observed

    def variances_of(self, sample: Sample, theta: np.ndarray) -> Sample:
        return states_of(sample, self.equations.curve(theta))

    def _with_premium(self, free: np.ndarray, premium: float, dt: float) -> np.ndarray:
        """Return the theta with this premium that is nearest to the estimate `free`, whose premium is estimated."""
        covariance, estimated = sandwich.model_covariance(self.equations, free, dt), free[PREMIUM_INDEX]
        change = _slopes(covariance) * (premium - estimated)
        theta = free + change
        theta[_ON_LOGS] = free[_ON_LOGS] * np.exp(change[_ON_LOGS] / free[_ON_LOGS])
        require(bool(np.isfinite(theta).all()), Status.NOT_FINITE, "with nothing fixed, the premium", estimated)
        theta = np.append(self.restriction.impose(theta[:PREMIUM_INDEX]), premium)
        self.equations.pricing(theta)  # This refuses a premium beyond its upper bound.
        return theta


def _slopes(covariance: np.ndarray) -> np.ndarray:
    """Return the slopes of the regressions of the estimates on the estimated premium."""
    return covariance[:, PREMIUM_INDEX] / covariance[PREMIUM_INDEX, PREMIUM_INDEX]


def _projection(covariance: np.ndarray) -> np.ndarray:
    """Return the matrix that takes the estimate's error with a free premium to its error with a fixed one."""
    identity = np.eye(len(covariance))
    return identity - np.outer(_slopes(covariance), identity[PREMIUM_INDEX])
