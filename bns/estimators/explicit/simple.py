"""The estimator `simple`: the paper's explicit estimator (its Proposition 2), computed from centred sums."""

import math
from typing import Any

import numpy as np

from bns.errors import EstimationError, Status
from bns.estimators.explicit.formula import FormulaEstimator
from bns.estimators.explicit.simple_covariance import simple_covariance
from bns.estimators.restriction import Restriction
from bns.models.parameter_sets import basic_names
from bns.observation.sample import AFTER, BEFORE, X

_LEAST_VARIANCE = 1e-200  # A smaller variance of V would underflow to zero in the divisors.


class Simple(FormulaEstimator):
    def formula(self, mean: Any, cov: Any, dt: float, third: Any = None) -> tuple[Any, ...]:
        return solve(mean, cov, dt, self.restriction, third)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        return simple_covariance(self.restriction, theta, dt)


def require(holds: bool, status: Status, name: str, value: Any) -> None:
    """Raise an `EstimationError` with this status and the offending value, unless the condition holds."""
    if not holds:
        finite = math.isfinite(value.real)
        raise EstimationError(f"{name} = {value.real:.6g}", status if finite else Status.NOT_FINITE)


def rate_from_decay(decay: Any, dt: float) -> Any:
    require(decay.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "decay", decay)
    require(decay.real < 1, Status.NO_MEAN_REVERSION, "decay", decay)
    return -(np.log(decay) if isinstance(decay, complex) else math.log(decay)) / dt


def solve(mean: Any, cov: Any, dt: float, restriction: Restriction, third: Any = None) -> tuple[Any, ...]:
    """Return the root (λ, ζ, η, μ, β, ρ) of the six estimating equations. Fixing a parameter drops its equation.

    The equations are centred first (see docs/method.md). That does not change the root of all six. But once one is
    dropped, the uncentred equations would pass its noise on to the others.

    `mean` and `cov` are the moments of (Xᵢ, Vᵢ, Vᵢ₋₁). The result is analytic in them, for complex-step derivatives.

    Under self-exciting jumps φ follows ρ, and the other six do not depend on it. If `restriction.estimates_phi`, give
    `third` too: `third_moments(sample)`, or what `formula_influence` and `limit_and_covariance` pass `with_third`.
    That φ may lie outside [0, 1], and `restriction.project` moves it to the nearer end.
    """
    fixed = restriction.known()
    var_v = cov[BEFORE][BEFORE]
    require(var_v.real > _LEAST_VARIANCE, Status.CONSTANT_VARIANCE, "its variance", var_v)

    if "lambda" in fixed:
        lam = fixed["lambda"]
        decay, reversion = math.exp(-lam * dt), -math.expm1(-lam * dt)
    else:
        decay = cov[AFTER][BEFORE] / var_v
        if "zeta" in fixed:
            after, before = (mean[column] - fixed["zeta"] for column in (AFTER, BEFORE))
            decay = (cov[AFTER][BEFORE] + after * before) / (var_v + before * before)
        lam, reversion = rate_from_decay(decay, dt), 1 - decay
    # Without this, the rounding errors of a pure decay would pass for tiny positive ζ and η.
    unexplained = cov[AFTER][AFTER] - cov[AFTER][BEFORE] * (cov[AFTER][BEFORE] / var_v)
    require(unexplained.real > 1e-13 * cov[AFTER][AFTER].real, Status.NO_JUMPS, "decay", decay)

    zeta = fixed["zeta"] if "zeta" in fixed else (mean[AFTER] - decay * mean[BEFORE]) / reversion
    require(zeta.real > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
    mean_d = mean[BEFORE] - zeta
    mean_u = mean[AFTER] - zeta - decay * mean_d if "zeta" in fixed else 0
    var_u = cov[AFTER][AFTER] - decay * decay * var_v + mean_u * (mean_u + 2 * decay * mean_d)
    eta = var_u / (reversion * (1 + decay))
    require(eta.real > 0, Status.NONPOSITIVE_ETA, "eta", eta)

    eps = reversion / lam
    mean_y = dt * zeta + eps * mean_d
    if not fixed:
        beta = cov[X][BEFORE] / (eps * var_v)
        rho = (cov[X][AFTER] - beta * eps * (eta * reversion + decay * var_v)) / (2 * reversion * eta)
        mu = (mean[X] - beta * mean_y) / dt - lam * rho * zeta
    else:
        # Equations 4 to 6 are linear in (μ, β, ρ). The sixth keeps the sample's η, whose error cancels its own.
        levels = np.array([1, mean_d, mean_u])
        matrix = np.outer(levels, [dt, mean_y, lam * dt * zeta])
        matrix[1:, 1:] += [[eps * var_v, 0], [eps * (reversion * eta - mean_u * mean_d), 2 * reversion * eta]]
        target = levels * mean[X] + [0, cov[X][BEFORE], cov[X][AFTER] - decay * cov[X][BEFORE]]
        mu, beta, rho = _solve_free(matrix, target, fixed)
        eta = implied_eta(restriction, zeta) or eta
    require(math.isfinite((eta + mu + beta + rho).real), Status.NOT_FINITE, "mu", mu)
    is_free = restriction.estimates_phi
    extra = (_excitation(mean, cov, third, decay, unexplained),) if is_free else restriction.fixed_extra
    return lam, zeta, eta, mu, beta, rho, *extra


def _excitation(mean: Any, cov: Any, third: Any, decay: Any, unexplained: Any) -> Any:
    """Return φ from the regression of V's squared residuals on Vᵢ₋₁. Their mean is `unexplained`.

    Var(V₁ | V₀ = v) has the mean (1 − γ²)η and the slope 2φγ(1 − γ)η/ζ. The sample's own means stand for η and ζ even
    if those are fixed, since their errors cancel as φ nears 1.
    """
    var_v = cov[BEFORE][BEFORE]
    coefficient = cov[AFTER][BEFORE] / var_v
    slope = (third[2] - coefficient * (2 * third[1] - coefficient * third[0])) / var_v
    phi = slope / unexplained * mean[BEFORE] * (1 + decay) / (2 * decay) if decay else math.nan
    require(math.isfinite(phi.real), Status.NOT_FINITE, "phi", phi)
    return phi


def implied_eta(restriction: Restriction, zeta: Any) -> Any:
    """Return η if it is fixed, or if it follows from ζ and a fixed parameter of the law. Otherwise return None."""
    fixed, law = restriction.known(), restriction.law
    if "eta" in fixed:
        return fixed["eta"]
    for name, unit, (by_zeta, by_eta) in zip(
        basic_names(law), law.own_parameters(1.0, 1.0), law.elasticities(), strict=True
    ):
        if name in fixed:
            return (fixed[name] / unit / zeta**by_zeta) ** (1 / by_eta)
    return None


def _solve_free(matrix: np.ndarray, target: np.ndarray, fixed: dict[str, float]) -> np.ndarray:
    for row, name in enumerate(("mu", "beta", "rho")):
        if name in fixed:
            matrix[row], target[row] = np.eye(3)[row], fixed[name]
    size = np.abs(matrix).max(axis=1)
    try:
        return np.linalg.solve(matrix / size[:, None], target / size)
    except np.linalg.LinAlgError:
        raise EstimationError(status=Status.SINGULAR_EQUATIONS) from None
