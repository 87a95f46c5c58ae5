"""The functions of a transition on which estimating functions are built, standardised to be well conditioned."""

import math

import numpy as np

from bns.models.cumulants import moments_from_cumulants
from bns.models.dynamics import conditional_cumulants
from bns.models.laws import Law
from bns.models.parameters import BETA, LAMBDA, RHO, ZETA
from bns.numerics.derivatives import value_and_jacobian


class Shocks:
    """The uncorrelated, standardised shocks (w, u) of (X₁, V₁) given V₀, at one parameter vector.

    u is the shock of V₁, and w that of X₁ − c(V₁ − V₀), where c is the `loading`. The latter follows the model with β +
    cλ and ρ − c. Given V₀, the monomials of (w, u) span those of (X₁, V₁), so both give the same optimal estimator.
    """

    def __init__(self, law: type[Law], theta: np.ndarray, dt: float) -> None:
        self.law, self.theta, self.dt = law, theta, dt
        at_mean = [1, theta[ZETA]]
        plain = conditional_cumulants(law, theta, dt, 2).real @ at_mean
        self.loading = plain[1, 1] / plain[0, 2]
        self.cumulants = self.joint_cumulants(theta, 3).real
        self.mean_w, self.mean_u = self.cumulants[1, 0], self.cumulants[0, 1]  # each a constant and a slope in V₀
        self.scale_w = np.sqrt(self.cumulants[2, 0] @ at_mean)
        # Where jumps are rare, their size is a better unit for u than its tiny standard deviation.
        variance, third = self.cumulants[0, 2:] @ at_mean
        self.scale_u = math.hypot(np.sqrt(variance), third / variance / 3)

    def joint_cumulants(self, theta: np.ndarray, order: int) -> np.ndarray:
        shifted = theta.copy()
        shifted[..., BETA] += self.loading * theta[..., LAMBDA]
        shifted[..., RHO] -= self.loading
        return conditional_cumulants(self.law, shifted, self.dt, order)

    def observed(self, x: np.ndarray, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        w = x - self.loading * (after - before) - (self.mean_w[0] + self.mean_w[1] * before)
        return w / self.scale_w, (after - (self.mean_u[0] + self.mean_u[1] * before)) / self.scale_u

    def moments(self, theta: np.ndarray, order: int) -> np.ndarray:
        """Return [..., p, q, k], the coefficient of vᵏ in E[wᵖ u^q | V₀ = v] if the true parameters are theta."""
        cumulants, powers = self.joint_cumulants(theta, order), np.arange(order + 1)
        cumulants[..., 1, 0, :] -= self.mean_w
        cumulants[..., 0, 1, :] -= self.mean_u
        scales = np.outer(self.scale_w**powers, self.scale_u**powers)
        return moments_from_cumulants(cumulants / scales[..., None], order)


class Basis:
    """A vector h of m functions of the shocks: u, w, u², wu, w², and so on up to a degree. A subclass may add others.

    In its methods, `v` holds g values of V₀.
    """

    def __init__(self, shocks: Shocks, degree: int) -> None:
        self.shocks, self.degree = shocks, degree
        self.p, self.q = np.array([(p, total - p) for total in range(1, degree + 1) for p in range(total + 1)]).T

    def values(self, w: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Return h at n pairs of shocks, as (m, n)."""
        values = np.empty((len(self.p), len(w)))
        values[0], values[1] = u, w
        for row in range(2, len(values)):
            degree = self.p[row] + self.q[row]
            lower, factor = (row - degree, u) if self.q[row] else (row - degree - 1, w)
            np.multiply(values[lower], factor, out=values[row])
        return values

    def mean(self, theta: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return f = E[h | V₀] as (g, m), and its derivative by theta as (g, m, len(theta))."""
        value, slopes = value_and_jacobian(lambda at: self.shocks.moments(at, self.degree)[:, self.p, self.q], theta)
        powers = np.vander(v, self.degree + 1, increasing=True)
        return powers @ value.T, (powers @ slopes.T.reshape(self.degree + 1, -1)).reshape(len(v), -1, len(theta))

    def covariance(self, v: np.ndarray) -> np.ndarray:
        """Return C = Cov(h | V₀) as (g, m, m), at the parameters of the shocks."""
        order = 2 * self.degree
        moments = self.shocks.moments(self.shocks.theta, order).real @ np.vander(v, order + 1, increasing=True).T
        mean = moments[self.p, self.q]
        products = moments[np.add.outer(self.p, self.p), np.add.outer(self.q, self.q)]
        return np.moveaxis(products - mean[:, None] * mean, -1, 0)
