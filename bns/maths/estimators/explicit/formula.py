"""Estimators that are explicit formulas in a sample's means and covariances."""

from abc import abstractmethod
from typing import Any

import numpy as np

from bns.maths.estimators.base import Estimate, SampleEstimator
from bns.maths.estimators.explicit.long_run import limit_and_covariance
from bns.maths.observed.noise import EXACT, Noise
from bns.maths.observed.sample import Sample, formula_influence
from bns.maths.process.model import Model


class FormulaEstimator(SampleEstimator):
    size = 3  # It reads this many of the columns Xᵢ, Vᵢ, Vᵢ₋₁, Vᵢ₋₂.

    @abstractmethod
    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        """Theta. It is analytic in the moments, so that a complex step differentiates it."""

    def influence_formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        """One that differs by end effects alone, but whose influence terms are less persistent."""
        return self.formula(mean, cov, dt)

    def estimate(self, sample: Sample) -> Estimate:
        return Estimate(np.array(self.formula(*sample.moments_of(self.size), sample.dt)))

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        return np.array([self.limit_and_covariance(Model.from_theta(self.law, at), dt)[1] for at in theta])

    def limit_and_covariance(self, model: Model, dt: float, noise: Noise = EXACT) -> tuple[np.ndarray, np.ndarray]:
        """Even where the estimator is not consistent."""
        return limit_and_covariance(lambda mean, cov: self.formula(mean, cov, dt), self.size, model, dt, noise)

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        columns = sample.columns_of(self.size)
        return formula_influence(lambda mean, cov: self.influence_formula(mean, cov, sample.dt), columns)
