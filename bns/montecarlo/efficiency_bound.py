"""The efficiency bound: the asymptotic covariance of maximum likelihood, when V is observed exactly."""

from functools import lru_cache
from typing import Any

import numpy as np

from bns.errors import BNSError
from bns.estimators.construction import build
from bns.models.laws import LAWS
from bns.models.parameter_sets import all_names
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import EstimatorChoice

BOUND_METHOD = "ml"


def bound_covariance(point: Point, choice: EstimatorChoice) -> np.ndarray:
    """Return the inverse Fisher information of one step, given the estimator's fixed values, or NaN if unknown."""
    fixed = choice.fixed_in_model
    if not point.has_model or fixed.keys() & set(point.wrongly_fixed(choice)) or fixed.keys() - point.truth.keys():
        return _unknown(point.law)
    return _bound(point.law, tuple(point.model.theta), point.step_width, tuple(fixed.items()))


@lru_cache(maxsize=1024)  # A bound is slow to compute, and most estimators and sample sizes share one.
def _bound(law: str, theta: tuple[float, ...], dt: float, fixed: tuple[tuple[str, float], ...]) -> np.ndarray:
    at = np.array(theta)
    try:
        estimator: Any = build(BOUND_METHOD, LAWS[law], dict(fixed))
        return estimator.all_covariances(at, estimator.covariance(at[None], dt)[0])
    except (BNSError, ArithmeticError, np.linalg.LinAlgError):  # A study is worth having without its bound.
        return _unknown(law)


def _unknown(law: str) -> np.ndarray:
    return np.full((len(all_names(LAWS[law])),) * 2, np.nan)
