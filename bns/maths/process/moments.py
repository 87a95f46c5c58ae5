"""Conditional and unconditional joint moments of a return and the variance at its end."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.maths.numerics.checks import count, positive
from bns.maths.numerics.derivatives import value_and_jacobian
from bns.maths.process.cumulants import conditional_cumulants, moments_from_cumulants, stationary_moments
from bns.maths.process.laws import Law, law_named
from bns.maths.process.limits import MAX_MOMENT_ORDER
from bns.maths.process.model import Model


@dataclass(frozen=True, eq=False)
class MomentTable:
    """Moments for p + q ≤ order, and NaN above it. The derivatives add a last axis, over (λ, ζ, η, μ, β, ρ)."""

    conditional: np.ndarray  # [..., p, q, k]: the coefficient of vᵏ in E[XᵖV^q | V₀ = v]
    unconditional: np.ndarray  # [..., p, q]
    conditional_derivative: np.ndarray | None = None
    unconditional_derivative: np.ndarray | None = None


def conditional_moment(model: Model, dt: float, p: int, q: int) -> Polynomial:
    """E[X₁ᵖ V₁^q | V₀ = v], a polynomial of degree p + q in v."""
    return Polynomial(_one_moment(model, dt, p, q)[:-1])


def moment(model: Model, dt: float, p: int, q: int) -> float:
    """E[X₁ᵖ V₁^q] under the stationary law."""
    return float(_one_moment(model, dt, p, q)[-1])


def moment_table(
    law: str | type[Law], theta: ArrayLike, dt: float, order: int, *, derivatives: bool = False
) -> MomentTable:
    """All moments up to `order`, for parameter vectors (λ, ζ, η, μ, β, ρ) of the shape (..., 6)."""
    family, dt, order = law_named(law), positive("dt", dt), count("order", order, 0, MAX_MOMENT_ORDER)
    vectors = np.asarray(theta, dtype=float)
    if vectors.shape[-1:] != (6,) or not np.isfinite(vectors).all() or (vectors[..., :3] <= 0).any():
        raise InputError("theta must hold finite vectors (lambda, zeta, eta, mu, beta, rho), the first three positive")
    powers = np.arange(order + 1)
    known = np.where(powers[:, None] + powers <= order, 1.0, np.nan)[:, :, None]
    if not derivatives:
        table = _table(family, vectors, dt, order).real * known
        return MomentTable(table[..., :-1], table[..., -1])
    table, slopes = value_and_jacobian(lambda at: _table(family, at, dt, order), vectors)
    table, slopes = table * known, np.moveaxis(slopes * known, 0, -1)
    return MomentTable(table[..., :-1], table[..., -1], slopes[..., :-1, :], slopes[..., -1, :])


def _table(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """[..., p, q, :]: the coefficients of each conditional moment, followed by its stationary mean."""
    conditional = moments_from_cumulants(conditional_cumulants(law, theta, dt, order), order)
    powers = stationary_moments(law.cumulants(theta[..., 1], theta[..., 2], order))
    mean = (conditional * powers[..., None, None, :]).sum(axis=-1, keepdims=True)
    return np.concatenate([conditional, mean], axis=-1)


def _one_moment(model: Model, dt: float, p: int, q: int) -> np.ndarray:
    p, q = count("p", p, 0, MAX_MOMENT_ORDER), count("q", q, 0, MAX_MOMENT_ORDER)
    order = count("p + q", p + q, 0, MAX_MOMENT_ORDER)
    with np.errstate(over="ignore", invalid="ignore"):
        values = _table(type(model.law), model.theta, positive("dt", dt), order)[p, q].real
    if not np.isfinite(values).all():
        raise InputError(f"the moment of order p = {p}, q = {q} overflows double precision")
    return values
