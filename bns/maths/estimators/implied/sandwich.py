"""The error of `implied`, with that of the inversion.

Let G(theta) be the seven equations. At the true theta the states are the true V, so G is the error of an explicit
formula, whose covariance Ω is known. The estimate's error is −(∂G/∂theta)⁻¹ G. That derivative holds the inversion:
a change of theta moves each state by some h(V), which moves the states' moments, which move the formula.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyfit

from bns.maths.estimators.explicit.long_run import limit_and_covariance
from bns.maths.estimators.implied.equations import THE_PREMIUM, Equations, states_of
from bns.maths.observed.sample import AFTER, BEFORE, Sample, X, formula_derivatives, formula_influence
from bns.maths.options.curves import Curve
from bns.maths.process.cumulants import stationary_moments
from bns.maths.process.levy.pricing_measure import premium_bound
from bns.maths.process.model import Model
from bns.maths.process.moments import moment_table
from bns.maths.process.parameters import ETA, LAMBDA, RHO, ZETA

_NUDGE = 1e-6
_DEGREE = 4


def influence(equations: Equations, sample: Sample, theta: np.ndarray) -> np.ndarray:
    states = states_of(sample, equations.curve(theta))
    terms = formula_influence(partial(equations.formula, dt=sample.dt), states.columns_of(3))
    return -np.linalg.solve(sample_derivative(equations, sample, theta), terms)


def model_covariance(equations: Equations, theta: np.ndarray, dt: float) -> np.ndarray:
    formula, model = partial(equations.formula, dt=dt), equations.pricing(theta).model
    inverse = np.linalg.inv(model_derivative(equations, theta, dt))
    return inverse @ limit_and_covariance(formula, 3, model, dt)[1] @ inverse.T


def sample_derivative(equations: Equations, sample: Sample, theta: np.ndarray) -> np.ndarray:
    mean, covariance = map(np.array, states_of(sample, equations.curve(theta)).moments)
    changes = {}
    for place, (nudge, curve) in nudged_curves(equations, theta).items():
        new_mean, new_covariance = states_of(sample, curve).moments
        changes[place] = (new_mean - mean) / nudge, (new_covariance - covariance) / nudge
    return _derivative(equations, mean, covariance, changes, sample.dt)


def model_derivative(equations: Equations, theta: np.ndarray, dt: float) -> np.ndarray:
    """With each h replaced by its nearest polynomial under the law of V, whose moments are exact.

    For an index h is a line. For a call, what is left of h matters only through what is left of E[V₀ | V₁] and
    E[X | V₁] by their own nearest polynomials, so the error is a product of two small ones.
    """
    model, own_curve = equations.pricing(theta).model, equations.curve(theta)
    (nodes, weights), zeta = model.law.quadrature(), model.law.zeta
    observed = own_curve.observed(nodes)
    states, (mean, covariance, of_powers, with_powers) = own_curve.states(observed), _moments_of_powers(model, dt)
    changes = {}
    for place, (nudge, curve) in nudged_curves(equations, theta).items():
        moves = (curve.states(observed) - states) / nudge
        coefficients = polyfit(nodes / zeta, moves, _DEGREE, w=np.sqrt(weights)) / zeta ** np.arange(_DEGREE + 1)
        one_side = with_powers @ coefficients
        changes[place] = np.array([0, 1, 1]) * (of_powers @ coefficients), one_side + one_side.T
    return _derivative(equations, mean, covariance, changes, dt)


def nudged_curves(equations: Equations, theta: np.ndarray) -> dict[int, tuple[float, Curve]]:
    """A small step in each parameter that prices depend on, and the curve after it. No step reaches the bound."""
    model = equations.pricing(theta).model
    room = premium_bound(model) - theta[THE_PREMIUM]
    share = min(1.0, room / model.law.exponent_bound)
    sizes = {place: share * theta[place] for place in (LAMBDA, ZETA, ETA)} | {RHO: room, THE_PREMIUM: room}
    return {
        place: (_NUDGE * size, equations.curve(theta + _NUDGE * size * np.eye(len(theta))[place]))
        for place, size in sizes.items()
    }


def _derivative(
    equations: Equations, mean: Any, covariance: Any, changes: dict[int, tuple[np.ndarray, np.ndarray]], dt: float
) -> np.ndarray:
    """∂G/∂theta, from the derivatives of the states' means and covariances by each entry of theta."""
    by_mean, by_covariance = formula_derivatives(partial(equations.formula, dt=dt), mean, covariance)
    derivative = -np.eye(THE_PREMIUM + 1)
    derivative[THE_PREMIUM, THE_PREMIUM] = 0  # Only the first six equations have theta itself on one side.
    for place, (of_mean, of_covariance) in changes.items():
        derivative[:, place] += of_mean @ by_mean + np.tensordot(of_covariance, by_covariance)
    return derivative


def _moments_of_powers(model: Model, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The mean and covariance of (X, V₁, V₀), E V^q, and [i, j, q]: the covariance of column i to the q with column j.

    That last is zero for i = X, which no curve changes.
    """
    law, table = model.law, moment_table(type(model.law), model.theta, dt, _DEGREE + 1)
    powers = stationary_moments(law.cumulants(law.zeta, law.eta, _DEGREE + 1)).real
    of_powers, mean_x = powers[:-1], table.unconditional[1, 0]
    with_itself = powers[1:] - of_powers * law.zeta
    with_powers = np.zeros((3, 3, _DEGREE + 1))
    with_powers[AFTER, X] = table.unconditional[1, :-1] - of_powers * mean_x
    with_powers[AFTER, AFTER] = with_powers[BEFORE, BEFORE] = with_itself
    with_powers[AFTER, BEFORE] = table.conditional[0, :-1, :-1] @ with_itself
    with_powers[BEFORE, X] = table.conditional[1, 0, 1] * with_itself
    with_powers[BEFORE, AFTER] = table.conditional[0, 1, 1] * with_itself
    covariance = with_powers[:, :, 1].copy()
    covariance[X] = table.unconditional[2, 0] - mean_x**2, covariance[AFTER, X], covariance[BEFORE, X]
    return np.array([mean_x, law.zeta, law.zeta]), covariance, of_powers, with_powers
