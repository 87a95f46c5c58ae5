"""The estimators `quadratic`, `cubic`, `quartic` and `gmm`, and their base class. Each is a basis and its weights."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bns.errors import EstimationError
from bns.estimators.base import Estimate, JTest, MomentEstimator
from bns.estimators.estimating_functions.basis import Basis, Shocks
from bns.estimators.estimating_functions.equations import Equations, left_inverse, minimise, whitening_matrix
from bns.estimators.explicit.simple import Simple
from bns.models.model import Model
from bns.models.parameters import PHI, PHI_INDEX, ZETA
from bns.numerics.normal import chi_square_tail
from bns.observation.sample import Sample

_STEP = 0.05  # the step of a finite difference in the first estimate, in standard errors
_CONDITIONS = 10  # the number of moment conditions of `gmm`


class MartingaleEstimator(MomentEstimator):
    """An estimator that solves martingale estimating equations. The explicit estimate gives its weights and start."""

    degree = 2

    def basis(self, shocks: Shocks) -> Basis:
        return Basis(shocks, self.degree)

    @abstractmethod
    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        """Return the weights W at g values of V₀, as (g, k, m)."""

    @abstractmethod
    def covariance_of_equations(self, equations: Equations) -> np.ndarray:
        """Estimate the covariance (k, k) of G. Its inverse is the weighting matrix of the search."""

    def estimate(self, sample: Sample) -> Estimate:
        """Return the root of the equations. If its φ is out of range, return the fit with φ at the nearer end."""
        found = self._refine(sample, Simple(self.restriction).estimate(sample).theta)[0]
        if not self.restriction.estimates_phi:
            return found
        phi, nearest = (theta[PHI_INDEX] for theta in (found.theta, self.restriction.project(found.theta)))
        within = found if phi == nearest else self.with_fixed({PHI: nearest}).estimate(sample)
        return replace(within, unconstrained=found.theta)

    def result(self, theta: np.ndarray, objective: float) -> Estimate:
        return Estimate(theta)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        """Return (JᵀS⁻¹J)⁻¹, with J = E[W ḟ] and S = E[W C Wᵀ] under the stationary law."""
        covariances = np.full((*theta.shape, theta.shape[1]), np.nan)
        for row, at in enumerate(theta):
            v, masses = Model.from_theta(self.law, at).law.quadrature()
            with suppress(EstimationError):
                jacobian, variance = self.expectations(self.basis(Shocks(self.law, at, dt)), v, masses)
                tangent = self.restriction.tangent(at)
                response = tangent @ left_inverse(whitening_matrix(variance) @ jacobian @ tangent)
                covariances[row] = response @ response.T
        return covariances

    def expectations(self, basis: Basis, v: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return J and S, by the quadrature rule with the nodes `v` and these masses."""
        weights, slopes = self.weights(basis, v), basis.mean(basis.shocks.theta, v)[1]
        variance = weights @ basis.covariance(v) @ weights.swapaxes(1, 2)
        return np.tensordot(masses, weights @ slopes, 1), np.tensordot(masses, variance, 1)

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        """Return the influence function. It includes the first estimate's, which matters if the model is wrong."""
        simple, tangent = Simple(self.restriction), self.restriction.tangent(theta)
        first = simple.estimate(sample).theta
        of_first = simple.influence(sample, first)
        _, equations, whiten = self._refine(sample, first)
        response = len(sample) * tangent @ left_inverse(whiten @ equations.at(theta)[1] @ tangent) @ whiten
        own = np.hstack([response @ terms for terms in equations.terms(theta)])
        return own + self._sensitivity(sample, first, of_first) @ of_first

    def _refine(self, sample: Sample, first: np.ndarray) -> tuple[Estimate, Equations, np.ndarray]:
        equations = Equations(self.basis(Shocks(self.law, first, sample.dt)), self.weights, sample)
        whiten = whitening_matrix(self.covariance_of_equations(equations))
        return self.result(*minimise(equations, whiten, self.restriction)), equations, whiten

    def _sensitivity(self, sample: Sample, first: np.ndarray, influence: np.ndarray) -> np.ndarray:
        """Return the derivative of the final estimate with respect to the first one."""
        restriction = self.restriction
        point, to_coordinates = restriction.coordinates(first), left_inverse(restriction.tangent(first))
        steps = _STEP * (to_coordinates @ influence).std(axis=1) / np.sqrt(len(sample))
        columns = []
        for step in np.diag(steps):
            starts = (restriction.project(restriction.to_theta(point + sign * step)[0]) for sign in (1, -1))
            up, down = (self._refine(sample, start)[0].theta for start in starts)
            columns.append((up - down) / (2 * step.sum()))
        return np.transpose(columns) @ to_coordinates


class Quadratic(MartingaleEstimator):
    """Godambe and Heyde's optimal estimating function, with the weights ḟᵀC⁻¹. Subclasses enlarge its basis."""

    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        theta, whiten = basis.shocks.theta, whitening_matrix(basis.covariance(v))
        return (whiten @ basis.mean(theta, v)[1] @ self.restriction.tangent(theta)).swapaxes(1, 2) @ whiten

    def covariance_of_equations(self, equations: Equations) -> np.ndarray:
        """Return −∂G/∂θ, which under optimal weights equals the covariance. It only sets the solver's units."""
        theta = equations.basis.shocks.theta
        information = equations.at(theta)[1] @ self.restriction.tangent(theta)
        return (information + information.T) / 2

    def expectations(self, basis: Basis, v: np.ndarray, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta = basis.shocks.theta
        slopes = np.sqrt(masses)[:, None, None] * whitening_matrix(basis.covariance(v)) @ basis.mean(theta, v)[1]
        rows = slopes.reshape(-1, len(theta))
        information, tangent = rows.T @ rows, self.restriction.tangent(theta)
        return tangent.T @ information, tangent.T @ information @ tangent


class Cubic(Quadratic):
    degree = 3


class Quartic(Quadratic):
    degree = 4


class GMM(MartingaleEstimator):
    """Two-step efficient GMM on the martingale differences of V, X, V², XV and X², with the instruments 1 and V₀."""

    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        return np.moveaxis(_conditions(basis.shocks, v, np.eye(5)[:, :, None] * np.ones(len(v))), -1, 0)

    def covariance_of_equations(self, equations: Equations) -> np.ndarray:
        """Return the sample's sum of outer products of the moment conditions, at the first estimate."""
        shocks, total = equations.basis.shocks, np.zeros((_CONDITIONS, _CONDITIONS))
        quadratic = shocks.moments(shocks.theta, 2).real[[0, 1, 2], [2, 1, 0]]  # linear in V₀, as u and w are centred
        for values, rows in equations.values():
            before = equations.sample.before[rows]
            values[2:] -= quadratic[:, :1] + quadratic[:, 1:2] * before
            terms = _conditions(shocks, before, values)
            total += terms @ terms.T
        return total

    def result(self, theta: np.ndarray, objective: float) -> Estimate:
        freedom = _CONDITIONS - len(self.restriction.free)
        return Estimate(theta, JTest(float(objective), freedom, chi_square_tail(objective, freedom)))


def _conditions(shocks: Shocks, v: np.ndarray, differences: np.ndarray) -> np.ndarray:
    """Return the ten moment conditions from the martingale differences of u, w, u², wu and w², in another basis.

    Up to constants, V₁ is u + a and X₁ − cV₁ is w + b, with a and b linear in V₀. So V₁² gives u² + 2au, and so on.
    Under the instrument 1, such extra terms are among the other conditions already.
    """
    (u, w, uu, wu, ww), deviation = differences, v - shocks.theta[ZETA]
    a = deviation * (shocks.mean_u[1] / shocks.scale_u)
    b = deviation * ((shocks.mean_w[1] - shocks.loading) / shocks.scale_w)
    raw = (u, w, uu + 2 * a * u, wu + a * w + b * u, ww + 2 * b * w)
    return np.array([*differences, *(deviation * each for each in raw)])
