"""The log-likelihood of a sample with exactly observed variances, in unit-free coordinates that suit a search."""

import math

import numpy as np

from bns.estimators.likelihood.exact_density import innovations, log_densities
from bns.estimators.likelihood.information import LAM_DT_RANGE
from bns.estimators.restriction import Restriction
from bns.models.model import Model
from bns.models.parameters import LAMBDA, SIGNED
from bns.numerics.hessian import inverse_information, observed_information
from bns.numerics.search import Box, LogDensities, SearchResult, maximise
from bns.observation.sample import Sample

_WIDTH = 15.0  # how far the search may move the logarithm of a positive parameter


def least_rate(sample: Sample) -> float:
    """Return the λ below which some step would fall faster than V can decay."""
    return -math.log((sample.after / sample.before).min()) / sample.dt


def regressors(sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return approximate regressors (3, n) for (μ, β, ρ) and the returns, all divided by the returns' SD."""
    lam_dt = theta[LAMBDA] * sample.dt
    u = np.maximum(sample.after - math.exp(-lam_dt) * sample.before, 0)
    r = u * math.tanh(lam_dt / 2)
    y = (r - math.expm1(-lam_dt) * sample.before) / theta[LAMBDA]
    return np.array([np.full(len(u), sample.dt), y, u + r]) / np.sqrt(y), sample.x / np.sqrt(y)


class ExactLikelihood:
    """The likelihood in coordinates centred on `theta`. A free λ enters as log(λ − `least_rate`), so each u is > 0."""

    def __init__(self, sample: Sample, restriction: Restriction, theta: np.ndarray) -> None:
        self.sample, self.restriction = sample, restriction
        self.origin = np.zeros(len(restriction.free))
        self._centre = restriction.coordinates(theta)
        sizes = dict(zip(SIGNED, np.sqrt((regressors(sample, theta)[0] ** 2).mean(axis=1)), strict=True))
        self._units = np.array([1 / sizes.get(name, 1.0) for name in restriction.free])
        widths = np.where(restriction.positive, _WIDTH, np.inf)
        self.box = Box(restriction.free, -widths, widths)

        self._lam_index = restriction.free.index("lambda") if "lambda" in restriction.free else None
        if self._lam_index is not None:
            self._least = least_rate(sample)
            self._gap = theta[LAMBDA] - self._least
            ratios = sample.after / sample.before
            self._decay = ratios.min()
            self._slack = (ratios - self._decay) * sample.before
            room = max(LAM_DT_RANGE[1] / sample.dt - self._least, self._gap)
            self.box.upper[self._lam_index] = math.log(room / self._gap)

    def theta_and_jacobian(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return theta at a point, and its derivatives by the coordinates."""
        theta, jacobian = self.restriction.to_theta(self._centre + self._units * point)
        if self._lam_index is None:
            theta[LAMBDA] = self.restriction.values["lambda"]
        else:
            gap = self._gap * math.exp(point[self._lam_index])
            theta[LAMBDA], jacobian[LAMBDA, self._lam_index] = self._least + gap, gap
        return theta, jacobian * self._units

    def model(self, point: np.ndarray) -> Model:
        return Model.from_theta(self.restriction.law, self.theta_and_jacobian(point)[0])

    def innovations(self, point: np.ndarray) -> np.ndarray:
        sample = self.sample
        if self._lam_index is None:
            decay = math.exp(-self.restriction.values["lambda"] * sample.dt)
            return innovations(sample, decay, self.restriction.law.finite_activity)
        # This is a sum of positive terms, since v₁ − γv₀ would lose the digits in which the smallest u changes.
        gap = self._gap * math.exp(point[self._lam_index])
        return self._slack - self._decay * math.expm1(-gap * sample.dt) * sample.before

    def with_nodes(self, points: int) -> LogDensities:
        """Return the log densities with `points` nodes for R. With 0 nodes they are those of the variances alone."""
        dt, x, before = self.sample.dt, self.sample.x, self.sample.before
        return lambda at: log_densities(self.model(at), dt, x, before, self.innovations(at), points)

    def maximise(self, points: int, start: np.ndarray) -> SearchResult:
        noisy = self.restriction.law.finite_activity  # Next to an atom, a tiny jump's density has few digits.
        return maximise(lambda _: self.with_nodes(points), start, self.box, noisy=noisy)

    def covariance_and_influence(self, result: SearchResult) -> tuple[np.ndarray, np.ndarray]:
        """Return the covariance of theta's estimate from the observed information, and the influence terms."""
        inverse = inverse_information(observed_information(result), self.box.names)
        jacobian = self.theta_and_jacobian(result.point)[1]
        return jacobian @ inverse @ jacobian.T, len(self.sample) * jacobian @ inverse @ result.scores
