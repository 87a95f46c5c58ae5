"""An estimator from a basis and weights: its estimate, its asymptotic covariance and its influence."""

from abc import abstractmethod
from contextlib import suppress

import numpy as np

from bns.errors import EstimationError
from bns.maths.estimators.base import Estimate, SampleEstimator
from bns.maths.estimators.explicit.simple import Simple
from bns.maths.estimators.martingale.basis import Basis, Frame
from bns.maths.estimators.martingale.equations import Equations, gain, minimise, whitener
from bns.maths.observed.sample import Sample
from bns.maths.process.model import Model

_NUDGE = 0.05  # of a first estimate, in standard errors, to differentiate by it


class MartingaleEstimator(SampleEstimator):
    """The weights are fixed at the explicit estimate, which is also where the search starts."""

    @abstractmethod
    def basis(self, frame: Frame) -> Basis: ...

    @abstractmethod
    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        """(g, k, m): W at g values of V₀."""

    @abstractmethod
    def spread(self, equations: Equations) -> np.ndarray:
        """(k, k): an estimate of the covariance of G, whose inverse weighs the equations."""

    def estimate(self, sample: Sample) -> Estimate:
        return self._refine(sample, Simple(self.restriction).estimate(sample).theta)[0]

    def conclude(self, theta: np.ndarray, objective: float) -> Estimate:
        return Estimate(theta)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """(JᵀS⁻¹J)⁻¹, with J = E[W ḟ] and S = E[W C Wᵀ] under the stationary law."""
        covariances = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            v, mass = Model.from_theta(self.law, at).law.quadrature()
            with suppress(EstimationError):
                jacobian, spread = self.expectations(self.basis(Frame(self.law, at, dt)), v, mass)
                chain = self.restriction.tangent(at)
                response = chain @ gain(whitener(spread) @ jacobian @ chain)
                covariances[row] = response @ response.T
        return covariances

    def expectations(self, basis: Basis, v: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """J and S, from a quadrature rule."""
        weights, slopes = self.weights(basis, v), basis.mean(basis.frame.theta, v)[1]
        spread = weights @ basis.covariance(v) @ weights.swapaxes(1, 2)
        return np.tensordot(mass, weights @ slopes, 1), np.tensordot(mass, spread, 1)

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        """Where the model is wrong, the error of the estimate that set the weights passes on to first order."""
        simple, chain = Simple(self.restriction), self.restriction.tangent(theta)
        first = simple.estimate(sample).theta
        earlier = simple.influence(sample, first)
        _, equations, white = self._refine(sample, first)
        response = len(sample) * chain @ gain(white @ equations.at(theta)[1] @ chain) @ white
        own = np.hstack([response @ terms for terms in equations.terms(theta)])
        return own + self._sensitivity(sample, first, earlier) @ earlier

    def _refine(self, sample: Sample, first: np.ndarray) -> tuple[Estimate, Equations, np.ndarray]:
        equations = Equations(self.basis(Frame(self.law, first, sample.dt)), self.weights, sample)
        white = whitener(self.spread(equations))
        return self.conclude(*minimise(equations, white, self.restriction)), equations, white

    def _sensitivity(self, sample: Sample, first: np.ndarray, influence: np.ndarray) -> np.ndarray:
        """Return the derivative of the estimate by the first one."""
        restriction = self.restriction
        here, to_coordinates = restriction.coordinates(first), gain(restriction.tangent(first))
        nudges = _NUDGE * (to_coordinates @ influence).std(axis=1) / np.sqrt(len(sample))
        columns = []
        for nudge in np.diag(nudges):
            up, down = (self._refine(sample, restriction.chart(here + sign * nudge)[0])[0].theta for sign in (1, -1))
            columns.append((up - down) / (2 * nudge.sum()))
        return np.transpose(columns) @ to_coordinates
