"""What slight noise in the variance does to the likelihood of a law without an atom.

Noise of variance s² in u adds s² f″/2f to a step's log density. The part of that term which the parameters' scores
explain is a bias of the estimate. The rest is the locally most powerful test for the noise.
"""

import math

import numpy as np

from bns.maths.likelihood.exact import innovation_log_densities, innovation_rule
from bns.maths.observed.sample import Sample
from bns.maths.process.model import Model

_NUDGE = 1e-3  # of u, relative


class NoiseScore:
    """At the model that fits the variances best."""

    def __init__(self, model: Model, sample: Sample, u: np.ndarray) -> None:
        self._decay, self._before = math.exp(-model.lam * sample.dt), sample.before / model.law.zeta
        nodes, masses = innovation_rule(model, sample.dt, depth=22, spacing=0.3)
        self._unit = nodes[masses.argmax()]
        self._seen, at_nodes = (self._functions(model, sample.dt, at) for at in (u, nodes))
        self._products = (at_nodes * masses) @ at_nodes.T

    def statistic(self) -> float:
        """For noise in proportion to V. Without noise its deviation is at most 1, but its right tail is long."""
        weights = self._before**2
        factors, covariance = self._covariance(weights)
        explained = np.linalg.solve(covariance[1:, 1:], covariance[0, 1:])
        sums = (factors * self._seen).sum(axis=1)
        # A V that is seen too high raises one u and lowers the next.
        serial = -(weights[1:] * self._seen[1, 1:] * self._seen[1, :-1]).sum() / self._decay
        serial_variance = (weights**2).mean() * (self._products[1, 1] / self._decay) ** 2
        variance = covariance[0, 0] - explained @ covariance[0, 1:] + serial_variance
        return float((sums[0] - explained @ sums[1:] + serial) / np.sqrt(len(weights) * variance))

    def bias(self, variances: np.ndarray) -> float:
        """Of λ, in standard errors, from noise that adds these variances to the steps' u."""
        covariance = self._covariance(variances / self._unit**2 / 2)[1]
        inverse = np.linalg.inv(covariance[1:, 1:])
        return float(abs(inverse[0] @ covariance[0, 1:]) * np.sqrt(len(variances) / inverse[0, 0]))

    def _functions(self, model: Model, dt: float, u: np.ndarray) -> np.ndarray:
        """(4, k): f″/f, then what spans the scores: f′/f for λ, and the effects of a change of scale and of a tilt."""
        up, here, down = (innovation_log_densities(model, dt, u * (1 + sign * _NUDGE)) for sign in (1, 0, -1))
        scaled = u / self._unit
        slope, bend = (up - down) / (2 * _NUDGE * scaled), (up - 2 * here + down) / (_NUDGE * scaled) ** 2
        excess = u + math.expm1(-model.lam * dt) * model.law.zeta
        return np.array([bend + slope**2, slope, slope * scaled + 1, excess / math.sqrt(model.law.eta)])

    def _covariance(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each function's factor, which depends on V₀ alone, and the covariance of the products."""
        ones = np.ones_like(weights)
        factors = np.array([weights, self._before, ones, ones])
        return factors, factors @ factors.T / len(weights) * self._products
