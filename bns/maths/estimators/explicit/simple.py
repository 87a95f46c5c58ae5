"""The paper's explicit estimator (its Proposition 2), from centred sums."""

import math
from typing import Any

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.estimators.explicit.formula import FormulaEstimator
from bns.maths.estimators.explicit.simple_covariance import simple_covariance
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.sample import AFTER, BEFORE, X
from bns.maths.process.parameter_sets import basic_names

_LEAST_SPREAD = 1e-200  # A smaller variance of V would underflow to zero in the divisors.


class Simple(FormulaEstimator):
    def formula(self, mean: Any, cov: Any, dt: float) -> tuple[Any, ...]:
        return solve(mean, cov, dt, self.restriction)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        return simple_covariance(self.restriction, theta, dt)


def require(holds: bool, status: Status, name: str, value: Any) -> None:
    if not holds:
        finite = math.isfinite(value.real)
        raise EstimationError(f"{name} = {value.real:.6g}", status if finite else Status.NOT_FINITE)


def rate_from_decay(decay: Any, dt: float) -> Any:
    require(decay.real > 0, Status.NO_POSITIVE_AUTOCORRELATION, "decay", decay)
    require(decay.real < 1, Status.NO_MEAN_REVERSION, "decay", decay)
    return -(np.log(decay) if isinstance(decay, complex) else math.log(decay)) / dt


def solve(mean: Any, cov: Any, dt: float, restriction: Restriction) -> tuple[Any, ...]:
    """The root (λ, ζ, η, μ, β, ρ) of the six estimating equations. A fixed parameter takes the place of its own one.

    The equations are centred first (see docs/method.md). That changes no root of all six, but with one dropped, the
    raw ones would pass its noise on to the others.

    Analytic in `mean` and `cov`, the moments of (Xᵢ, Vᵢ, Vᵢ₋₁), so that a complex step differentiates it.
    """
    fixed = restriction.known()
    spread = cov[BEFORE][BEFORE]
    require(spread.real > _LEAST_SPREAD, Status.CONSTANT_VARIANCE, "its variance", spread)

    if "lambda" in fixed:
        lam = fixed["lambda"]
        decay, loss = math.exp(-lam * dt), -math.expm1(-lam * dt)
    else:
        decay = cov[AFTER][BEFORE] / spread
        if "zeta" in fixed:
            after, before = (mean[column] - fixed["zeta"] for column in (AFTER, BEFORE))
            decay = (cov[AFTER][BEFORE] + after * before) / (spread + before * before)
        lam, loss = rate_from_decay(decay, dt), 1 - decay
    # Without this, the rounding errors of a pure decay would pass for tiny positive ζ and η.
    unexplained = cov[AFTER][AFTER] - cov[AFTER][BEFORE] * (cov[AFTER][BEFORE] / spread)
    require(unexplained.real > 1e-13 * cov[AFTER][AFTER].real, Status.NO_JUMPS, "decay", decay)

    zeta = fixed["zeta"] if "zeta" in fixed else (mean[AFTER] - decay * mean[BEFORE]) / loss
    require(zeta.real > 0, Status.NONPOSITIVE_ZETA, "zeta", zeta)
    mean_d = mean[BEFORE] - zeta
    mean_u = mean[AFTER] - zeta - decay * mean_d if "zeta" in fixed else 0
    eta = (cov[AFTER][AFTER] - decay * decay * spread + mean_u * (mean_u + 2 * decay * mean_d)) / (loss * (1 + decay))
    require(eta.real > 0, Status.NONPOSITIVE_ETA, "eta", eta)

    eps = loss / lam
    mean_y = dt * zeta + eps * mean_d
    if not fixed:
        beta = cov[X][BEFORE] / (eps * spread)
        rho = (cov[X][AFTER] - beta * eps * (eta * loss + decay * spread)) / (2 * loss * eta)
        mu = (mean[X] - beta * mean_y) / dt - lam * rho * zeta
    else:
        # Equations 4 to 6 are linear in (μ, β, ρ). The sixth keeps the sample's η, whose error cancels its own.
        levels = np.array([1, mean_d, mean_u])
        matrix = np.outer(levels, [dt, mean_y, lam * dt * zeta])
        matrix[1:, 1:] += [[eps * spread, 0], [eps * (loss * eta - mean_u * mean_d), 2 * loss * eta]]
        target = levels * mean[X] + [0, cov[X][BEFORE], cov[X][AFTER] - decay * cov[X][BEFORE]]
        mu, beta, rho = _solve_free(matrix, target, fixed)
        eta = implied_eta(restriction, zeta) or eta
    require(math.isfinite((eta + mu + beta + rho).real), Status.NOT_FINITE, "mu", mu)
    return lam, zeta, eta, mu, beta, rho, *restriction.fixed_extra


def implied_eta(restriction: Restriction, zeta: Any) -> Any:
    """η where it is fixed, or follows from ζ and a fixed parameter of the law."""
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
