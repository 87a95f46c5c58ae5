"""The sandwich covariance of `implied`, which allows for the states' dependence on the estimated parameters.

Let G(theta) be the equations. At the true theta the states are the true V, so G is the error of an explicit
formula, whose covariance is known. The estimate's error is −(∂G/∂theta)⁻¹ G. The inversion of prices enters through
that derivative: a change of theta moves each state by some h(V), which changes the states' moments and so the formula.
"""

from functools import partial

import numpy as np
from numpy.polynomial.polynomial import polyfit

from bns.estimators.explicit.formula import formula_derivatives, formula_influence, limit_and_covariance
from bns.estimators.implied.equations import EXTRA, PREMIUM_INDEX, Equations, states_of
from bns.models.cumulants import stationary_moments
from bns.models.dynamics import conditional_cumulants, premium_bound
from bns.models.model import Model
from bns.models.moments import moment_table
from bns.models.parameters import ETA, LAMBDA, RHO, ZETA
from bns.observation.sample import AFTER, BEFORE, Sample, X
from bns.options.curves import Curve

_STEP = 1e-6  # the relative step of a finite difference
_DEGREE = 4  # the degree of the polynomials in `model_derivative`


def influence(equations: Equations, sample: Sample, theta: np.ndarray) -> np.ndarray:
    states = states_of(sample, equations.curve(theta))
    formula, with_third = partial(equations.formula, dt=sample.dt), equations.restriction.estimates_phi
    terms = formula_influence(formula, states.columns_of(3), with_third=with_third)
    return -np.linalg.solve(sample_derivative(equations, sample, theta), terms)


def model_covariance(equations: Equations, theta: np.ndarray, dt: float) -> np.ndarray:
    formula, model = partial(equations.formula, dt=dt), equations.pricing(theta).model
    inverse = np.linalg.inv(model_derivative(equations, theta, dt))
    _, covariance = limit_and_covariance(formula, 3, model, dt, with_third=equations.restriction.estimates_phi)
    return inverse @ covariance @ inverse.T


def sample_derivative(equations: Equations, sample: Sample, theta: np.ndarray) -> np.ndarray:
    """Return ∂G/∂theta in the sample, by finite differences."""
    moments = [np.array(each) for each in equations.moments(states_of(sample, equations.curve(theta)))]
    changes = {}
    for index, (step, curve) in perturbed_curves(equations, theta).items():
        moved = equations.moments(states_of(sample, curve))
        changes[index] = [(new - old) / step for new, old in zip(moved, moments, strict=True)]
    return _derivative(equations, moments, changes, sample.dt)


def model_derivative(equations: Equations, theta: np.ndarray, dt: float) -> np.ndarray:
    """Return ∂G/∂theta under the model, with each h projected on polynomials in V, whose moments are exact.

    For an index h is linear. For a call, the residual of that projection enters only multiplied by the like residuals
    of E[V₀ | V₁] and E[X | V₁], so the error is of second order. Third moments are needed only for an index.
    """
    model, own_curve = equations.pricing(theta).model, equations.curve(theta)
    (nodes, weights), zeta = model.law.quadrature(), model.law.zeta
    observed = own_curve.observed(nodes)
    states, (mean, covariance, of_powers, with_powers) = own_curve.states(observed), _moments_of_powers(model, dt)
    third, changes = [_third_moments(model, dt)] if equations.restriction.estimates_phi else [], {}
    for index, (step, curve) in perturbed_curves(equations, theta).items():
        moves = (curve.states(observed) - states) / step
        coefficients = polyfit(nodes / zeta, moves, _DEGREE, w=np.sqrt(weights)) / zeta ** np.arange(_DEGREE + 1)
        one_side = with_powers @ coefficients
        changes[index] = [np.array([0, 1, 1]) * (of_powers @ coefficients), one_side + one_side.T]
        changes[index] += [3 * coefficients[1] * each for each in third]
    return _derivative(equations, [mean, covariance, *third], changes, dt)


def perturbed_curves(equations: Equations, theta: np.ndarray) -> dict[int, tuple[float, Curve]]:
    """Return a small step in each parameter that prices depend on, and the curve after it, by index in theta."""
    model = equations.pricing(theta).model
    premium = theta[PREMIUM_INDEX]
    gap = min(premium_bound(model) - premium, model.law.exponent_bound + abs(premium))  # At φ = 1 there is no bound.
    share = min(1.0, gap / model.law.exponent_bound)
    # The steps shrink near the premium's upper bound, so that none crosses it.
    sizes = {index: share * theta[index] for index in (LAMBDA, ZETA, ETA)} | {RHO: gap, PREMIUM_INDEX: gap}
    sizes |= {index: share if phi < 0.5 else -share for index, phi in enumerate(theta[EXTRA], EXTRA.start)}
    theta = equations.restriction.project(theta)
    return {
        index: (_STEP * size, equations.curve(theta + _STEP * size * np.eye(len(theta))[index]))
        for index, size in sizes.items()
    }


def _derivative(
    equations: Equations, moments: list[np.ndarray], changes: dict[int, list[np.ndarray]], dt: float
) -> np.ndarray:
    """Return ∂G/∂theta, given the derivatives of the states' `moments` by each entry of theta."""
    slopes = formula_derivatives(partial(equations.formula, dt=dt), *moments)
    derivative = -np.eye(slopes[0].shape[1])
    derivative[PREMIUM_INDEX, PREMIUM_INDEX] = 0  # The last equation does not have theta itself on one side.
    for index, of_moments in changes.items():
        pairs = zip(of_moments, slopes, strict=True)
        derivative[:, index] += sum(np.tensordot(change, slope, change.ndim) for change, slope in pairs)
    return derivative


def _third_moments(model: Model, dt: float) -> np.ndarray:
    """Return the central moments of V₀³, V₁V₀² and V₁²V₀."""
    decay, variance_slope = conditional_cumulants(type(model.law), model.theta, dt, 2)[0, 1:, 1].real
    return model.law.cumulant(3) * decay ** np.arange(3) + [0, 0, variance_slope * model.law.eta]


def _moments_of_powers(model: Model, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean and covariance of the columns (X, V₁, V₀), the moments E V^q, and an array [i, j, q].

    That array has the covariance of column i to the power q with column j. It is 0 for X, which no curve changes.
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
