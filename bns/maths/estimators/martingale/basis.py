"""Bases of functions of a transition, in coordinates that keep their covariance well conditioned."""

import math
from abc import ABC, abstractmethod

import numpy as np

from bns.maths.numerics.derivatives import value_and_jacobian
from bns.maths.process.cumulants import moments_from_cumulants
from bns.maths.process.dynamics import conditional_cumulants
from bns.maths.process.laws import Law
from bns.maths.process.parameters import BETA, LAMBDA, RHO, ZETA


class Frame:
    """Uncorrelated, standardised innovations (w, u) of (X₁, V₁) given V₀, at one parameter vector.

    u is that of V₁, and w that of X₁ − c(V₁ − V₀), which follows the model with β + cλ and ρ − c. Given V₀, their
    monomials span those of (X₁, V₁), so an optimal estimating function is the same in both.
    """

    def __init__(self, law: type[Law], theta: np.ndarray, dt: float) -> None:
        self.law, self.theta, self.dt = law, theta, dt
        plain = conditional_cumulants(law, theta, dt, 2).real
        self.shear = plain[1, 1, 0] / plain[0, 2, 0]
        self.cumulants = self.sheared_cumulants(theta, 3).real
        self.mean_w, self.mean_u = self.cumulants[1, 0], self.cumulants[0, 1]  # each a constant and a slope in V₀
        self.scale_w = np.sqrt(self.cumulants[2, 0] @ [1, theta[ZETA]])
        # Where jumps are rare, their size is a better unit than a step's tiny deviation.
        variance, third = self.cumulants[0, 2:, 0]
        self.scale_u = math.hypot(np.sqrt(variance), third / variance / 3)

    def sheared_cumulants(self, theta: np.ndarray, order: int) -> np.ndarray:
        sheared = theta.copy()
        sheared[..., BETA] += self.shear * theta[..., LAMBDA]
        sheared[..., RHO] -= self.shear
        return conditional_cumulants(self.law, sheared, self.dt, order)

    def innovations(self, x: np.ndarray, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w = x - self.shear * (after - before) - (self.mean_w[0] + self.mean_w[1] * before)
        return w / self.scale_w, (after - (self.mean_u[0] + self.mean_u[1] * before)) / self.scale_u

    def moments(self, theta: np.ndarray, order: int) -> np.ndarray:
        """[..., p, q, k]: the coefficient of vᵏ in E[wᵖ u^q | V₀ = v], if the parameters are theta."""
        cumulants, powers = self.sheared_cumulants(theta, order), np.arange(order + 1)
        cumulants[..., 1, 0, :] -= self.mean_w
        cumulants[..., 0, 1, :] -= self.mean_u
        return moments_from_cumulants(
            cumulants / np.outer(self.scale_w**powers, self.scale_u**powers)[..., None], order
        )


class Basis(ABC):
    """m functions h of the frame's (w, u). The argument v holds g values of V₀."""

    frame: Frame

    @abstractmethod
    def values(self, w: np.ndarray, u: np.ndarray) -> np.ndarray:
        """(m, n)."""

    @abstractmethod
    def mean(self, theta: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f = E[h | V₀] as (g, m), and its derivative by theta as (g, m, len(theta))."""

    @abstractmethod
    def covariance(self, v: np.ndarray) -> np.ndarray:
        """(g, m, m): C = Cov(h | V₀) at the frame's parameters."""


class Monomials(Basis):
    """u, w, u², wu, w², and so on up to a degree."""

    def __init__(self, frame: Frame, degree: int) -> None:
        self.frame, self.degree = frame, degree
        self.p, self.q = np.array([(p, total - p) for total in range(1, degree + 1) for p in range(total + 1)]).T

    def values(self, w: np.ndarray, u: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.p), len(w)))
        values[0], values[1] = u, w
        for row in range(2, len(values)):
            degree = self.p[row] + self.q[row]
            lower, factor = (row - degree, u) if self.q[row] else (row - degree - 1, w)
            np.multiply(values[lower], factor, out=values[row])
        return values

    def mean(self, theta: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, slopes = value_and_jacobian(lambda at: self.frame.moments(at, self.degree)[:, self.p, self.q], theta)
        powers = np.vander(v, self.degree + 1, increasing=True)
        return powers @ value.T, (powers @ slopes.T.reshape(self.degree + 1, -1)).reshape(len(v), -1, len(theta))

    def covariance(self, v: np.ndarray) -> np.ndarray:
        order = 2 * self.degree
        moments = self.frame.moments(self.frame.theta, order).real @ np.vander(v, order + 1, increasing=True).T
        mean = moments[self.p, self.q]
        products = moments[np.add.outer(self.p, self.p), np.add.outer(self.q, self.q)]
        return np.moveaxis(products - mean[:, None] * mean, -1, 0)
