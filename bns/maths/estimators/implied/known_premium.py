"""`implied` with a fixed premium: the nearest theta that has it, in the metric of the free estimate's covariance.

No equation can simply be dropped for it. Without the returns' variance, the level of the index would have to give ζ,
and with a premium that level first falls and then rises with ζ. So a sample would have two roots or none.
"""

import numpy as np

from bns.errors import Status
from bns.maths.estimators.explicit.simple import require
from bns.maths.estimators.implied import sandwich
from bns.maths.estimators.implied.equations import THE_PREMIUM, Equations
from bns.maths.observed.sample import Sample
from bns.maths.process.parameters import ETA, LAMBDA, ZETA

_ON_LOGS = [LAMBDA, ZETA, ETA]  # These move on their logarithms, so they stay positive.


def moved(equations: Equations, free: np.ndarray, premium: float, dt: float) -> np.ndarray:
    change = _slopes(sandwich.model_covariance(equations, free, dt)) * (premium - free[THE_PREMIUM])
    theta = free + change
    theta[_ON_LOGS] = free[_ON_LOGS] * np.exp(change[_ON_LOGS] / free[_ON_LOGS])
    require(bool(np.isfinite(theta).all()), Status.NOT_FINITE, "with nothing fixed, the premium", free[THE_PREMIUM])
    theta = np.append(equations.restriction.impose(theta[:THE_PREMIUM]), premium)
    equations.pricing(theta)  # It refuses a premium past the bound.
    return theta


def projection(covariance: np.ndarray) -> np.ndarray:
    """Takes the free estimate's error to that of the moved one."""
    identity = np.eye(len(covariance))
    return identity - np.outer(_slopes(covariance), identity[THE_PREMIUM])


def influence(equations: Equations, sample: Sample, free: np.ndarray, theta: np.ndarray) -> np.ndarray:
    covariance = sandwich.model_covariance(equations, free, sample.dt)
    terms = projection(covariance) @ sandwich.influence(equations, sample, free)
    terms[_ON_LOGS] *= (theta[_ON_LOGS] / free[_ON_LOGS])[:, None]
    return terms


def _slopes(covariance: np.ndarray) -> np.ndarray:
    """Of the regression of each estimate on that of the premium."""
    return covariance[:, THE_PREMIUM] / covariance[THE_PREMIUM, THE_PREMIUM]
