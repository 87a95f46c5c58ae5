"""The explicit estimator under self-exciting jumps, in the paper's terms: as a function of the means of raw statistics.

Raw moments cancel for a small λΔ, so only `covariance_parts` uses them.
"""

import math

import numpy as np

from bns.estimators.explicit.simple import solve
from bns.estimators.restriction import Restriction
from bns.models.cumulants import moments_from_cumulants, stationary_moments
from bns.models.dynamics import conditional_cumulants
from bns.models.model import Model
from bns.models.parameter_sets import stationary_cumulants
from bns.numerics.derivatives import value_and_jacobian

# Each statistic's powers of X₁, V₁ and V₀: the paper's six, and then the three that φ needs.
_POWERS = ((0, 1, 0), (0, 1, 1), (0, 2, 0), (1, 0, 0), (1, 0, 1), (1, 1, 0), (0, 3, 0), (0, 1, 2), (0, 2, 1))
_DEGREE = 3


def raw_parts(model: Model, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the paper's Υ and P for the nine statistics, and the Jacobian of theta with respect to their means."""
    law, order = type(model.law), 2 * _DEGREE
    table = moments_from_cumulants(conditional_cumulants(law, model.theta, dt, order), order).real
    of_powers = stationary_moments(stationary_cumulants(law, model.theta, order)).real

    def conditional_mean(p: int, q: int, r: int) -> np.ndarray:
        """Return the coefficients of E[X₁ᵖ V₁^q V₀ʳ | V₀ = v] in the powers of v."""
        return np.pad(table[p, q], (r, 0))[: order + 1]

    means = np.array([conditional_mean(*each) for each in _POWERS])[:, : _DEGREE + 1]
    products = np.array([[conditional_mean(*np.add(a, b)) @ of_powers for b in _POWERS] for a in _POWERS])
    degrees = np.arange(_DEGREE + 1)
    upsilon = products - means @ of_powers[np.add.outer(degrees, degrees)] @ means.T
    p = np.eye(len(_POWERS))
    p[:, [_POWERS.index((0, q, 0)) for q in degrees[1:]]] -= means[:, 1:]

    def estimates(rows: np.ndarray) -> np.ndarray:
        return np.array([_estimate(row, dt, Restriction(law)) for row in rows])

    return upsilon, p, value_and_jacobian(estimates, means @ of_powers[: _DEGREE + 1])[1].T


def _estimate(means: np.ndarray, dt: float, restriction: Restriction) -> np.ndarray:
    """Return theta from the statistics' means. The means of the powers of V₀ are those of V₁, up to end effects."""
    v, v_v0, square, x, x_v0, x_v, cube, v_v0_v0, v_v_v0 = means
    variance, lagged, with_after, with_before = square - v * v, v_v0 - v * v, x_v - x * v, x_v0 - x * v
    cov = [[math.nan, with_after, with_before], [with_after, variance, lagged], [with_before, lagged, variance]]
    third = [cube - 3 * v * variance, *(each - v * (variance + 2 * lagged) for each in (v_v0_v0, v_v_v0))]
    return np.array(solve([x, v, v], cov, dt, restriction, np.array(third) - v**3))
