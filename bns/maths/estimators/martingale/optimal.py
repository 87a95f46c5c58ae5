"""Godambe and Heyde's optimal estimating functions, with the weights ḟᵀC⁻¹. They differ only in their bases."""

import numpy as np

from bns.maths.estimators.martingale.basis import Basis, Frame, Monomials
from bns.maths.estimators.martingale.equations import Equations, whitener
from bns.maths.estimators.martingale.estimators import MartingaleEstimator
from bns.maths.estimators.martingale.trigonometric import Waves


class Optimal(MartingaleEstimator):
    def weights(self, basis: Basis, v: np.ndarray) -> np.ndarray:
        theta, white = basis.frame.theta, whitener(basis.covariance(v))
        return (white @ basis.mean(theta, v)[1] @ self.restriction.tangent(theta)).swapaxes(1, 2) @ white

    def spread(self, equations: Equations) -> np.ndarray:
        """For these weights it equals the derivative. It only sets the solver's units, since G has a root."""
        theta = equations.basis.frame.theta
        information = equations.at(theta)[1] @ self.restriction.tangent(theta)
        return (information + information.T) / 2

    def expectations(self, basis: Basis, v: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta = basis.frame.theta
        slopes = np.sqrt(mass)[:, None, None] * whitener(basis.covariance(v)) @ basis.mean(theta, v)[1]
        rows = slopes.reshape(-1, len(theta))
        information, chain = rows.T @ rows, self.restriction.tangent(theta)
        return chain.T @ information, chain.T @ information @ chain


class Quadratic(Optimal):
    degree = 2

    def basis(self, frame: Frame) -> Basis:
        return Monomials(frame, self.degree)


class Cubic(Quadratic):
    degree = 3


class Quartic(Quadratic):
    degree = 4


class Trigonometric(Optimal):
    # Of (w, u), in the frame's units. Those of u alone resolve the edge of its law, which is what tells λ.
    frequencies = np.array([[0, 1], [0, 2], [0, 3], [1, 0], [1, 1], [1, -1]], dtype=float)

    def basis(self, frame: Frame) -> Basis:
        return Waves(frame, self.frequencies)
