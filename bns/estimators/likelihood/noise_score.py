"""A score test for slight noise in the variance, and the bias from such noise, for a law without an atom.

Noise with the variance s² in u adds s² f″/2f to a step's log density. The part of that term which the parameters'
scores explain biases the estimate. The rest gives the locally most powerful test for the noise.
"""

import math

import numpy as np

from bns.estimators.likelihood.exact_density import innovation_log_densities, innovation_rule
from bns.models.model import Model
from bns.observation.sample import Sample

_INCREMENT = 1e-3  # the relative change of u for finite differences


class NoiseScore:
    """The derivative of the log-likelihood by the noise's variance, at the model that fits the variances best."""

    def __init__(self, model: Model, sample: Sample, u: np.ndarray) -> None:
        self._decay, self._before = math.exp(-model.lam * sample.dt), sample.before / model.law.zeta
        nodes, masses = innovation_rule(model, sample.dt, depth=22, spacing=0.3)
        self._unit = nodes[masses.argmax()]
        self._observed, at_nodes = (self._functions(model, sample.dt, at) for at in (u, nodes))
        self._products = (at_nodes * masses) @ at_nodes.T

    def statistic(self) -> float:
        """Return the statistic for noise proportional to V. Without noise its SD is at most 1, but it is skewed."""
        weights = self._before**2
        factors, covariance = self._covariance(weights)
        explained = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
        sums = (factors * self._observed).sum(axis=1)
        # A V that is observed too high raises one u and lowers the next.
        serial = -(weights[1:] * self._observed[1, 1:] * self._observed[1, :-1]).sum() / self._decay
        serial_variance = (weights**2).mean() * (self._products[1, 1] / self._decay) ** 2
        variance = covariance[0, 0] - explained @ covariance[0, 1:] + serial_variance
        return float((sums[0] - explained @ sums[1:] + serial) / np.sqrt(len(weights) * variance))

    def bias(self, variances: np.ndarray) -> float:
        """Return the bias of λ, in standard errors, from noise that adds these variances to the steps' u."""
        covariance = self._covariance(variances / self._unit**2 / 2)[1]
        inverse = np.linalg.inv(covariance[1:, 1:])
        return float(abs(inverse[0] @ covariance[0, 1:]) * np.sqrt(len(variances) / inverse[0, 0]))

    def _functions(self, model: Model, dt: float, u: np.ndarray) -> np.ndarray:
        """Return f″/f, and three functions that span the scores: f′/f for λ, a change of scale, and a tilt."""
        up, here, down = (innovation_log_densities(model, dt, u * (1 + sign * _INCREMENT)) for sign in (1, 0, -1))
        scaled = u / self._unit
        slope = (up - down) / (2 * _INCREMENT * scaled)
        curvature = (up - 2 * here + down) / (_INCREMENT * scaled) ** 2
        excess = u + math.expm1(-model.lam * dt) * model.law.zeta
        return np.array([curvature + slope**2, slope, slope * scaled + 1, excess / math.sqrt(model.law.eta)])

    def _covariance(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each function's factor, which depends on V₀ alone, and the covariance of the products."""
        ones = np.ones_like(weights)
        factors = np.array([weights, self._before, ones, ones])
        return factors, factors @ factors.T / len(weights) * self._products
