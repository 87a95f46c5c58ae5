"""A sample's estimating equations under fixed weights, and their solution."""

from collections.abc import Callable, Iterator

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.estimators.martingale.basis import Basis
from bns.maths.estimators.martingale.interpolation import NODES, Cells
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.compiled import kernel
from bns.maths.observed.sample import Sample
from bns.maths.process.parameters import ZETA

Weights = Callable[[Basis, np.ndarray], np.ndarray]  # W at g values of V₀, as (g, k, m)
_ROWS_AT_A_TIME = 16_384
_MOST_STEPS = 300
_TOLERANCE = 1e-4  # in standard errors, of a last step that is still taken
_FARTHEST = 12  # A positive parameter that has moved by the factor e¹² is on its way to the boundary.
_LEAST_PIVOT = 1e-11


def whitener(covariance: np.ndarray) -> np.ndarray:
    """A with A C Aᵀ = I, for a stack of covariances. It refuses one whose inverse would be mostly rounding."""
    size = covariance.shape[-1]
    stack = np.moveaxis(covariance.reshape(-1, size, size), 0, -1).copy()
    white = np.zeros_like(stack)
    if not _invert_roots(stack, white):
        raise EstimationError(status=Status.SINGULAR_EQUATIONS)
    return np.ascontiguousarray(np.moveaxis(white, -1, 0)).reshape(covariance.shape)


@kernel("b1(f8[:, :, ::1], f8[:, :, ::1])")
def _invert_roots(root: np.ndarray, inverse: np.ndarray) -> bool:
    """Cholesky's factors in place, and their inverses. The stack is the last axis: LAPACK is slow on small matrices."""
    size, count = root.shape[1:]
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


def gain(jacobian: np.ndarray) -> np.ndarray:
    """(JᵀJ)⁻¹Jᵀ, without squaring the condition number."""
    scale = np.linalg.norm(jacobian, axis=0)
    if np.isfinite(scaled := jacobian / scale).all():
        left, sizes, right = np.linalg.svd(scaled, full_matrices=False)
        if sizes[-1] > _LEAST_PIVOT:
            return (right.T / sizes) @ left.T / scale[:, None]
    raise EstimationError(status=Status.SINGULAR_EQUATIONS)


class Equations:
    """G(θ) = Σ W(Vᵢ₋₁)(hᵢ − f(Vᵢ₋₁; θ)). After one pass over the sample, its cost does not depend on n."""

    def __init__(self, basis: Basis, weights: Weights, sample: Sample) -> None:
        self.basis, self.sample, frame = basis, sample, basis.frame
        at_zero, slope = frame.cumulants[2, 0]
        offset = np.clip(at_zero / slope, 1e-6 * frame.theta[ZETA], frame.theta[ZETA]) / 2
        if not sample.before.max() / offset < 1e30:
            raise EstimationError(status=Status.NOT_FINITE)
        self.cells = Cells(sample.before, offset)
        self.weights = weights(basis, self.cells.nodes)
        parts = [self.cells.sums(values, rows) for values, rows in self.values()]
        sums, gram = (sum(each) for each in zip(*parts, strict=True))
        self._observed = np.einsum("gkm,gm->k", self.weights, sums)
        spread = gram @ self.weights.reshape(self.cells.count, NODES, -1)
        self._on_mean = spread.reshape(self.weights.shape).swapaxes(0, 1).reshape(len(self._observed), -1)

    def at(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G and minus its derivative."""
        mean, slopes = self.basis.mean(theta, self.cells.nodes)
        return self._observed - self._on_mean @ mean.ravel(), self._on_mean @ slopes.reshape(-1, len(theta))

    def terms(self, theta: np.ndarray) -> Iterator[np.ndarray]:
        """The terms of G as (k, rows), some rows at a time."""
        mean = self.basis.mean(theta, self.cells.nodes)[0]
        return (self.cells.terms(self.weights, mean, values, rows) for values, rows in self.values())

    def values(self) -> Iterator[tuple[np.ndarray, slice]]:
        """The basis as (m, rows), some rows at a time."""
        sample = self.sample
        for start in range(0, len(sample), _ROWS_AT_A_TIME):
            rows = slice(start, start + _ROWS_AT_A_TIME)
            w, u = self.basis.frame.innovations(sample.x[rows], sample.before[rows], sample.after[rows])
            yield self.basis.values(w, u), rows


def minimise(equations: Equations, white: np.ndarray, restriction: Restriction) -> tuple[np.ndarray, float]:
    """The θ that minimises |white G(θ)|², and that minimum, by damped Gauss-Newton steps from the frame's θ.

    With as many equations as parameters, a step's length is that of the residual, so convergence means a root.
    """

    def evaluate(coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta, chain = restriction.chart(coordinates)
        value, slopes = equations.at(theta)
        return white @ value, white @ slopes @ chain

    start = here = restriction.coordinates(equations.basis.frame.theta)
    residual, jacobian = evaluate(here)
    for _ in range(_MOST_STEPS):
        step, objective = gain(jacobian) @ residual, residual @ residual
        length = np.linalg.norm(jacobian @ step)
        if length < _TOLERANCE * max(1, objective**0.5):
            return restriction.chart(here + step)[0], objective
        share = 1 / max(1, np.abs(step[restriction.positive]).max(initial=0))
        while True:
            residual, jacobian = evaluate(here + share * step)
            if residual @ residual <= objective - 0.2 * share * length**2:
                break
            if (share := share / 2) < 1e-5:
                raise EstimationError("no step improves the fit", Status.NO_CONVERGENCE)
        here = here + share * step
        if np.abs(here - start)[restriction.positive].max(initial=0) > _FARTHEST:
            raise EstimationError("it ran towards the boundary", Status.NO_CONVERGENCE)
    raise EstimationError(f"in {_MOST_STEPS} steps", Status.NO_CONVERGENCE)
