"""The joint cumulant generating function of a return and the variance at its end."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import InputError
from bns.models.dynamics import dynamics_of
from bns.models.model import Model
from bns.numerics.checks import positive


def cumulant_generating_function(model: Model, dt: float, a: ArrayLike, b: ArrayLike, v: ArrayLike) -> Any:
    """Return log E[exp(aX₁ + bV₁) | V₀ = v], for a step's log return X₁ and the variance V₁ at its end.

    It is linear in v. With imaginary a and b it is the logarithm of the characteristic function, on the branch that is
    continuous in the step.

    Parameters
    ----------
    model : Model
        The true parameters.
    dt : float
        The step Δ, of any length, in the model's unit of time.
    a, b : complex or array
        The arguments. a has no unit, and b has that of 1/V.
    v : float or array
        The variance per unit of time at the start, zero or more. It broadcasts against `a` and `b`.

    Returns
    -------
    float, complex or array
        It is real if `a` and `b` are.

    Raises
    ------
    InputError
        The mean is infinite at the real parts of `a` and `b`. The message names the bound.

    Examples
    --------
    >>> model = bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=0.95), lam=6, mu=0.2, beta=3, rho=-3)
    >>> round(bns.cumulant_generating_function(model, dt=1, a=1, b=0, v=0.02), 4)  # log E of a year's gross return
    -0.0442
    >>> bns.cumulant_generating_function(model, dt=1 / 250, a=[50j, 100j], b=0, v=0.02).round(3).tolist()
    [(-0.23+0.011j), (-0.881+0.141j)]
    """
    if not isinstance(model, Model):
        raise InputError(f"model must be a bns.Model, such as a fit's `model`, not {model!r}")
    dt, a, b, v = positive("dt", dt), _numbers("a", a), _numbers("b", b), _numbers("v", v)
    if np.iscomplexobj(v) or (v < 0).any():
        raise InputError("v must be real, and zero or more")
    try:
        np.broadcast_shapes(a.shape, b.shape, v.shape)
    except ValueError:
        raise InputError(f"the shapes do not broadcast: a {a.shape}, b {b.shape}, v {v.shape}") from None
    a, b = np.broadcast_arrays(a, b)
    _require_finite_mean(model, dt, a.real.ravel(), b.real.ravel())
    with np.errstate(all="ignore"):
        (constant,), (slope,) = dynamics_of(model.law).transform(model, a, b, np.array([dt]))
        values = a * model.mu * dt + constant + slope * v
    if not np.isfinite(values).all():
        raise InputError("the cumulant generating function is beyond double precision at these a and b")
    values = values if np.iscomplexobj(a) or np.iscomplexobj(b) else values.real
    return values if values.ndim else values.item()


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    values = np.asarray(given)
    if values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise InputError(f"{name} must hold finite numbers, not {given!r:.60}")
    return values.astype(complex if values.dtype.kind == "c" else float)


def _require_finite_mean(model: Model, dt: float, a: np.ndarray, b: np.ndarray) -> None:
    dynamics = dynamics_of(model.law)
    times = dynamics.explosion_time(model, a, b)
    if not (times <= dt).any():
        return
    worst, bound = times.argmin(), dynamics.pricing_measure.jump_bound(model.law)
    cause = (
        f"dt must be below {times[worst]:.6g}"
        if times[worst] > 0
        else f"rho * a + b = {model.rho * a[worst] + b[worst]:.6g} must be below {bound:.6g}"
    )
    raise InputError(f"E exp(aX + bV) is infinite at the real parts a = {a[worst]:.6g} and b = {b[worst]:.6g}: {cause}")
