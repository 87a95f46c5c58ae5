"""The cumulant generating function of the log return over a horizon t, given the variance v at its start.

With c = βa + a²/2 and ε(s) = (1 − exp(−λs))/λ,

    log E exp(aX) = aμt + cε(t)v + λ ∫₀ᵗ k(ρa + cε(s)) ds.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from bns.maths.process.model import Model

_TIMES, _TIME_WEIGHTS = leggauss(6)
_HALVINGS = 24  # of the first horizon, since at a high frequency the integrand changes at once


def return_transform(model: Model, a: np.ndarray, horizons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the integral and the coefficient of v, each with the rising horizons along a new first axis."""
    return _jump_exponent(model, a, horizons), np.array([_variance_slope(model, a, horizon) for horizon in horizons])


def _variance_slope(model: Model, a: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    return a * (model.beta + a / 2) * (-np.expm1(-model.lam * time) / model.lam)


def _jump_exponent(model: Model, a: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """λ ∫₀ᵗ k(ρa + cε(s)) ds with the horizons along a new first axis, over panels that at most double s."""
    doublings = np.arange(-_HALVINGS, math.log2(horizons[-1] / horizons[0]))
    ends = np.union1d(horizons, horizons[0] * 2.0**doublings)
    panels, a = np.empty((len(ends), *a.shape), complex), a[..., None]
    for panel, end, width in zip(panels, ends, np.diff(ends, prepend=0), strict=True):
        at = model.rho * a + _variance_slope(model, a, end - width * (_TIMES + 1) / 2)
        exponent = model.law.driver_exponent(at, model.law.zeta, model.law.eta, *model.law.extra_values)[0]
        panel[:] = exponent @ _TIME_WEIGHTS * (model.lam * width / 2)
    return panels.cumsum(axis=0)[np.searchsorted(ends, horizons)]
