"""The asymptotic covariance of the explicit estimator, for many parameter vectors at once.

The paper's Ξ − f is a fixed linear map of six centred terms. With u and x the deviations of V₁ and X₁ from their
conditional means, and d = V₀ − ζ, they are u, ud, u², x, xd and xu, each less its conditional mean. Working with those
avoids the cancellation of raw moments for small λΔ, and the estimator's response to them is in closed form.
Self-exciting jumps add the seventh term u²d, which gives φ.
"""

import numpy as np

from bns.estimators.restriction import Restriction
from bns.models.cumulants import moments_from_cumulants, stationary_moments
from bns.models.dynamics import conditional_cumulants
from bns.models.laws import Law
from bns.models.parameter_sets import stationary_cumulants
from bns.models.parameters import BETA, ETA, LAMBDA, MU, PHI_INDEX, RHO, ZETA

TERMS = ((0, 1, 0), (0, 1, 1), (0, 2, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0))  # each term's powers of x, u and d
_TERM_OF_PHI = (0, 2, 1)
_OWN_EQUATION = {"zeta": 0, "lambda": 1, "eta": 2, "mu": 3, "beta": 4, "rho": 5}


def step_constants(law: type[Law], theta: np.ndarray, dt: float) -> tuple[np.ndarray, ...]:
    """Return γ = exp(−λΔ), 1 − γ, ε = (1 − γ)/λ and Δ − ε for each row of theta."""
    unit = theta.copy()  # The cumulants' scalar arithmetic makes each row's bits independent of the other rows.
    unit[:, [ZETA, ETA, BETA]], unit[:, [MU, RHO]] = 1, 0
    cumulants = conditional_cumulants(law, unit, dt, 1).real
    return cumulants[:, 0, 1, 1], cumulants[:, 0, 1, 0], cumulants[:, 1, 0, 1], cumulants[:, 1, 0, 0]


def term_covariance(law: type[Law], theta: np.ndarray, dt: float) -> np.ndarray:
    """Return the mean conditional covariance of the terms, as (m, 6, 6), or (m, 7, 7) for a law with φ."""
    terms = (*TERMS, _TERM_OF_PHI) if law.extra else TERMS
    cumulants = conditional_cumulants(law, theta, dt, 4).real[:, :3]
    cumulants[:, 1, 0] = cumulants[:, 0, 1] = 0
    cumulants[..., 0] += cumulants[..., 1] * theta[:, ZETA, None, None]
    central = np.moveaxis(moments_from_cumulants(cumulants, 4).real[..., :3], 0, -1)  # [p, q, power of d, row]
    stationary = stationary_cumulants(law, theta, 4)
    stationary[:, 1] = 0
    powers = stationary_moments(stationary).real.T
    covariance = np.empty((len(theta), len(terms), len(terms)))
    for i, (p, q, r) in enumerate(terms):
        for j, (pp, qq, rr) in enumerate(terms[: i + 1]):
            a, b = central[p, q], central[pp, qq]
            product = (a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[1] * b[1])
            value = sum((central[p + pp, q + qq, k] - product[k]) * powers[r + rr + k] for k in range(3))
            covariance[:, i, j] = covariance[:, j, i] = value
    return covariance


def response(restriction: Restriction, theta: np.ndarray, dt: float) -> np.ndarray:
    """Return the matrices (m, 6, 6) that take the sample mean of the terms to θ̂ − θ, to first order."""
    lam, zeta, eta, _, beta, rho, *_ = theta.T
    decay, reversion, eps, rest = step_constants(restriction.law, theta, dt)
    u, ud, uu, x, xd, xu = np.eye(len(TERMS))[:, :, None]
    d_decay = ud / eta
    d_lam = -d_decay / (decay * dt)
    d_eps = (rest - dt * reversion) / lam * d_lam
    d_zeta = u / reversion
    d_eta = (uu + 2 * decay * eta * d_decay) / (reversion * (1 + decay))
    d_slope = xd / eta  # the error of βε
    d_beta = (d_slope - beta * d_eps) / eps
    # Cov(X, V | V₀) = (1 − γ) η (βε + 2ρ), and E X = (μ + (β + λρ) ζ) Δ.
    d_rho = (xu / (reversion * eta) - d_slope - (beta * eps + 2 * rho) * (d_eta / eta - d_decay / reversion)) / 2
    d_mu = x / dt - (beta * rest / dt + lam * rho) * d_zeta - zeta * (d_beta + lam * d_rho + rho * d_lam)
    matrix = np.ascontiguousarray(np.moveaxis(np.array([d_lam, d_zeta, d_eta, d_mu, d_beta, d_rho]), -1, 0))
    if not restriction.fixed_names:
        return matrix
    # Each dropped equation gains a slack, just large enough to keep the fixed parameters in place.
    # Column j of `directions` is the change of the terms that moves equation j alone.
    directions = np.tile(np.eye(len(TERMS)), (len(theta), 1, 1))
    directions[:, 2, 1], directions[:, 5, 1] = -2 * decay, -beta * eps
    directions[:, 5, 2] = (beta * eps + 2 * rho) / (1 + decay)
    slack = matrix @ directions[:, :, _dropped_equations(restriction)]
    gradients = restriction.constraint_gradients(theta)
    return matrix - slack @ np.linalg.solve(gradients @ slack, gradients @ matrix)


def _response_with_phi(restriction: Restriction, theta: np.ndarray, dt: float) -> np.ndarray:
    """Return the matrices (m, 7, 7) of `response` under self-exciting jumps.

    The conditional means of u² and xu then rise with d, so their sample means also move with that of d, which is the
    mean of u over 1 − γ. With the slope s of the first and its mean σ², the estimate of φ is sζ(1 + γ)/(2γσ²).
    """
    zeta, eta, phi = theta[:, ZETA], theta[:, ETA], theta[:, PHI_INDEX]
    decay, reversion, _, _ = step_constants(restriction.law, theta, dt)
    slopes = conditional_cumulants(restriction.law, theta, dt, 2).real[..., 1]
    matrix = np.pad(response(restriction, theta, dt), [(0, 0), (0, 1), (0, 1)])
    u, _, uu, _, _, xu, uud = range(len(TERMS) + 1)
    if restriction.estimates_phi:
        variance = reversion * (1 + decay) * eta
        matrix[:, -1] = (phi * dt / (1 + decay))[:, None] * matrix[:, LAMBDA]
        matrix[:, -1, u] += phi / (zeta * reversion)
        matrix[:, -1, uu] -= phi / variance
        matrix[:, -1, uud] = zeta / (2 * decay * reversion * eta * eta)
    for term, slope in ((uu, slopes[:, 0, 2]), (xu, slopes[:, 1, 1])):
        matrix[:, :, u] += matrix[:, :, term] * (slope / reversion)[:, None]
    return matrix


def raw_from_terms(law: type[Law], theta: np.ndarray, dt: float) -> np.ndarray:
    """Return the matrices (m, 6, 6) that take the terms to the paper's Ξ − f."""
    lam, zeta, _, mu, beta, rho, *_ = theta.T
    decay, _, eps, _ = step_constants(law, theta, dt)
    matrix = np.tile(np.eye(len(TERMS)), (len(theta), 1, 1))
    matrix[:, 1, 0] = matrix[:, 4, 3] = matrix[:, 5, 3] = zeta
    matrix[:, 2, 0], matrix[:, 2, 1] = 2 * zeta, 2 * decay
    matrix[:, 5, 0], matrix[:, 5, 1], matrix[:, 5, 4] = (mu + (beta + lam * rho) * zeta) * dt, beta * eps, decay
    return matrix


def simple_covariance(restriction: Restriction, theta: np.ndarray, dt: float) -> np.ndarray:
    """Return the asymptotic covariance, which the paper calls T, at each row of theta."""
    matrix = (_response_with_phi if restriction.law.extra else response)(restriction, theta, dt)
    return matrix @ term_covariance(restriction.law, theta, dt) @ matrix.swapaxes(1, 2)


def _dropped_equations(restriction: Restriction) -> list[int]:
    # One parameter of the law replaces the equation of η, and the second that of ζ.
    for_the_law = iter((_OWN_EQUATION["eta"], _OWN_EQUATION["zeta"]))
    return [_OWN_EQUATION[name] if name in _OWN_EQUATION else next(for_the_law) for name in restriction.fixed_names]
