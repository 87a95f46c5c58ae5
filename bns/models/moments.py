"""Conditional and unconditional joint moments of a return and the variance at its end."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.models.cumulants import moments_from_cumulants, stationary_moments
from bns.models.dynamics import conditional_cumulants
from bns.models.laws import Law, law_named
from bns.models.limits import MAX_MOMENT_ORDER
from bns.models.model import Model
from bns.models.parameter_sets import generic_names, stationary_cumulants
from bns.models.parameters import MU
from bns.numerics.checks import count, positive
from bns.numerics.derivatives import value_and_jacobian


@dataclass(frozen=True, eq=False)
class MomentTable:
    """`moment_table` returns this table of the moments with p + q ≤ order. Entries of a higher order are NaN.

    X is a step's log return, and V the variance per unit of time at its end. The leading axes are those of `theta`.

    Attributes
    ----------
    conditional : (..., p, q, k) array
        The coefficient of vᵏ in E[XᵖV^q | V₀ = v].
    unconditional : (..., p, q) array
        E[XᵖV^q] under the stationary law.
    conditional_derivative, unconditional_derivative : array or None
        The same with a last axis of derivatives by the entries of `theta`, if they were asked for.

    Examples
    --------
    >>> table = bns.moment_table("gamma", [256, 0.04, 0.000625, 1.2, -0.5, -0.1], 1 / 250, order=2, derivatives=True)
    >>> table.conditional.shape, table.unconditional_derivative.shape
    ((3, 3, 3), (3, 3, 6))
    """

    conditional: np.ndarray
    unconditional: np.ndarray
    conditional_derivative: np.ndarray | None = None
    unconditional_derivative: np.ndarray | None = None


def conditional_moment(model: Model, dt: float, p: int, q: int) -> Polynomial:
    """Return the exact conditional moment E[X₁ᵖ V₁^q | V₀ = v], as a polynomial in v.

    Parameters
    ----------
    model : Model
        The true parameters.
    dt : float
        The step Δ, in the model's unit of time: 1/250 for daily steps and parameters per year.
    p, q : int
        The powers of the step's log return and of the variance at its end. Both are ≥ 0, and p + q ≤ 100.

    Returns
    -------
    numpy.polynomial.Polynomial
        Its degree is p + q, and v is the variance per unit of time at the start of the step.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> mean = bns.conditional_moment(model, 1 / 250, p=0, q=1)
    >>> mean.coef.round(4).tolist()  # ζ(1 − γ) + γv, with γ = exp(−λΔ)
    [0.0256, 0.3592]
    """
    return Polynomial(_one_moment(model, dt, p, q)[:-1])


def moment(model: Model, dt: float, p: int, q: int) -> float:
    """Return the exact moment E[X₁ᵖ V₁^q] under the stationary law.

    Parameters
    ----------
    model, dt, p, q
        As in `conditional_moment`.

    Returns
    -------
    float
        The moment for one step. The return is not in percent, and the variance is per unit of time.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> round(250 * bns.moment(model, 1 / 250, p=1, q=0), 6)  # the mean return of a year, μ + (β + λρ)ζ
    0.156
    """
    return float(_one_moment(model, dt, p, q)[-1])


def moment_table(
    law: str | type[Law], theta: ArrayLike, dt: float, order: int, *, derivatives: bool = False
) -> MomentTable:
    """Return all moments of a step's log return and the variance at its end, for many parameter vectors at once.

    Parameters
    ----------
    law : {"gamma", "ig", "hawkes"} or the law's class
    theta : (..., 6) or (..., 7) array
        Vectors (λ, ζ, η, μ, β, ρ), in the units of `Model`. For the hawkes law, φ follows.
    dt : float
        The step Δ, in the model's unit of time: 1/250 for daily steps and parameters per year.
    order : int
        The largest p + q, from 0 to 100.
    derivatives : bool
        Whether to add the exact derivatives by the entries of `theta`.

    Returns
    -------
    MomentTable
        Conditional and unconditional moments, indexed by [..., p, q].

    Examples
    --------
    >>> theta = [[256, 0.04, 0.000625, 0, 0, 0], [256, 0.09, 0.000625, 0, 0, 0]]
    >>> table = bns.moment_table("gamma", theta, 1 / 250, order=2)
    >>> table.unconditional[:, 0, 2].round(6).tolist()  # E V² = ζ² + η
    [0.002225, 0.008725]
    """
    family, dt, order = law_named(law), positive("dt", dt), count("order", order, 0, MAX_MOMENT_ORDER)
    vectors = np.asarray(theta, dtype=float)
    names = generic_names(family)
    if vectors.shape[-1:] != (len(names),) or not np.isfinite(vectors).all() or (vectors[..., :MU] <= 0).any():
        raise InputError(f"theta must hold finite vectors ({', '.join(names)}), the first three positive")
    powers = np.arange(order + 1)
    known = np.where(powers[:, None] + powers <= order, 1.0, np.nan)[:, :, None]
    if not derivatives:
        table = _table(family, vectors, dt, order).real * known
        return MomentTable(table[..., :-1], table[..., -1])
    table, slopes = value_and_jacobian(lambda at: _table(family, at, dt, order), vectors)
    table, slopes = table * known, np.moveaxis(slopes * known, 0, -1)
    return MomentTable(table[..., :-1], table[..., -1], slopes[..., :-1, :], slopes[..., -1, :])


def _table(law: type[Law], theta: np.ndarray, dt: float, order: int) -> np.ndarray:
    """Return an array [..., p, q, :] with the coefficients of each conditional moment, and then its stationary mean."""
    conditional = moments_from_cumulants(conditional_cumulants(law, theta, dt, order), order)
    powers = stationary_moments(stationary_cumulants(law, theta, order))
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
