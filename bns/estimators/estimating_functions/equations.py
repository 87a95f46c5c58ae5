"""The estimating equations of a sample under fixed weights, and their solution."""

from collections.abc import Callable, Iterator

import numpy as np

from bns.errors import EstimationError, Status
from bns.estimators.estimating_functions.basis import Basis
from bns.estimators.estimating_functions.interpolation import NODES, Interpolation
from bns.estimators.restriction import Restriction
from bns.models.parameters import ZETA
from bns.numerics.compiled import kernel
from bns.observation.sample import Sample

Weights = Callable[[Basis, np.ndarray], np.ndarray]  # W at g values of V₀, as (g, k, m)
_ROWS_AT_A_TIME = 16_384
_MOST_STEPS = 300
_TOLERANCE = 1e-4  # The search ends after a step of fewer standard errors than this.
_LARGEST_LOG_CHANGE = 12  # A positive parameter that has moved by the factor e¹² is on its way to the boundary.
_LEAST_PIVOT = 1e-11


def whitening_matrix(covariance: np.ndarray) -> np.ndarray:
    """Return A with A C Aᵀ = I for each covariance C of a stack, or fail if one is numerically singular."""
    size = covariance.shape[-1]
    stack = np.moveaxis(covariance.reshape(-1, size, size), 0, -1).copy()
    whiten = np.zeros_like(stack)
    if not _invert_roots(stack, whiten):
        raise EstimationError(status=Status.SINGULAR_EQUATIONS)
    return np.ascontiguousarray(np.moveaxis(whiten, -1, 0)).reshape(covariance.shape)


@kernel("b1(f8[:, :, ::1], f8[:, :, ::1])")
def _invert_roots(root: np.ndarray, inverse: np.ndarray) -> bool:
    """Compute the Cholesky factors in place, and invert them. LAPACK would be slow on so many small matrices."""
    size, count = root.shape[1:]  # The last axis runs over the matrices.
    for i in range(size):
        least = _LEAST_PIVOT * np.abs(root[i, i])
        for j in range(i + 1):
            for k in range(j):
                for g in range(count):
                    root[i, j, g] -= root[i, k, g] * root[j, k, g]
            if j == i:
                for g in range(count):
                    if not root[i, i, g] > least[g]:
                        return False
                    inverse[i, i, g] = 1 / np.sqrt(root[i, i, g])
            for g in range(count):
                root[i, j, g] *= inverse[j, j, g]
        for j in range(i):
            for k in range(j, i):
                for g in range(count):
                    inverse[i, j, g] -= root[i, k, g] * inverse[k, j, g] * inverse[i, i, g]
    return True


def left_inverse(jacobian: np.ndarray) -> np.ndarray:
    """Return (JᵀJ)⁻¹Jᵀ, without squaring the condition number of J."""
    scale = np.linalg.norm(jacobian, axis=0)
    if np.isfinite(scaled := jacobian / scale).all():
        left, sizes, right = np.linalg.svd(scaled, full_matrices=False)
        if sizes[-1] > _LEAST_PIVOT:
            return (right.T / sizes) @ left.T / scale[:, None]
    raise EstimationError(status=Status.SINGULAR_EQUATIONS)


class Equations:
    """The estimating function G(θ) = Σ W(Vᵢ₋₁)(hᵢ − f(Vᵢ₋₁; θ)). After one pass, its cost does not depend on n."""

    def __init__(self, basis: Basis, weights: Weights, sample: Sample) -> None:
        self.basis, self.sample, shocks = basis, sample, basis.shocks
        at_zero, slope = shocks.cumulants[2, 0]
        offset = np.clip(at_zero / slope, 1e-6 * shocks.theta[ZETA], shocks.theta[ZETA]) / 2
        if not sample.before.max() / offset < 1e30:
            raise EstimationError(status=Status.NOT_FINITE)
        self.pieces = Interpolation(sample.before, offset)
        self.weights = weights(basis, self.pieces.nodes)
        parts = [self.pieces.sums(values, rows) for values, rows in self.values()]
        sums, gram = (sum(each) for each in zip(*parts, strict=True))
        self._observed = np.einsum("gkm,gm->k", self.weights, sums)
        by_node = gram @ self.weights.reshape(self.pieces.count, NODES, -1)
        self._on_mean = by_node.reshape(self.weights.shape).swapaxes(0, 1).reshape(len(self._observed), -1)

    def at(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return G(θ) and minus its derivative."""
        mean, slopes = self.basis.mean(theta, self.pieces.nodes)
        return self._observed - self._on_mean @ mean.ravel(), self._on_mean @ slopes.reshape(-1, len(theta))

    def terms(self, theta: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the summands of G as (k, rows), for one block of rows at a time."""
        mean = self.basis.mean(theta, self.pieces.nodes)[0]
        return (self.pieces.terms(self.weights, mean, values, rows) for values, rows in self.values())

    def values(self) -> Iterator[tuple[np.ndarray, slice]]:
        """Yield the basis functions' values as (m, rows), for one block of rows at a time."""
        sample = self.sample
        for start in range(0, len(sample), _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            w, u = self.basis.shocks.observed(sample.x[rows], sample.before[rows], sample.after[rows])
            yield self.basis.values(w, u), rows


def minimise(equations: Equations, whiten: np.ndarray, restriction: Restriction) -> tuple[np.ndarray, float]:
    """Return the θ that minimises |whiten G(θ)|², and the minimum, by damped Gauss-Newton steps.

    With as many equations as parameters, a step's length is that of the residual, so convergence means a root.
    """

    def evaluate(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta, tangent = restriction.to_theta(coordinates)
        value, slopes = equations.at(theta)
        return whiten @ value, whiten @ slopes @ tangent

    start = point = restriction.coordinates(equations.basis.shocks.theta)
    residual, jacobian = evaluate(point)
    for _ in range(_MOST_STEPS):
        step, objective = left_inverse(jacobian) @ residual, residual @ residual
        length = np.linalg.norm(jacobian @ step)
        if length < _TOLERANCE * max(1, objective**0.5):
            return restriction.to_theta(point + step)[0], objective
        damping = 1 / max(1, np.abs(step[restriction.positive]).max(initial=0))
        while True:
            residual, jacobian = evaluate(point + damping * step)
            if residual @ residual <= objective - 0.2 * damping * length**2:
                break
            if (damping := damping / 2) < 1e-5:
                raise EstimationError("no step improves the fit", Status.NO_CONVERGENCE)
        point = point + damping * step
        if np.abs(point - start)[restriction.positive].max(initial=0) > _LARGEST_LOG_CHANGE:
            raise EstimationError("the search ran towards the boundary", Status.NO_CONVERGENCE)
    raise EstimationError(f"in {_MOST_STEPS} steps", Status.NO_CONVERGENCE)
