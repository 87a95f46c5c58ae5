"""The cube of analytic covariances."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bns.errors import EstimationError
from bns.maths.estimators import build
from bns.maths.estimators.explicit.formula import FormulaEstimator
from bns.maths.process.model import GENERIC, all_names, own_names
from bns.study.design.choice import EstimatorChoice
from bns.study.design.scenario import Point, Scenario
from bns.study.results import power
from bns.study.results.bound import BOUND_METHOD, bound_covariance
from bns.study.results.cubes import assemble

_FREE_OF_LAW = ("simple", "lagged")
_VARIABLES = {
    "covariance": (("parameter", "parameter2"), "T, the covariance of sqrt(observations) times the estimation error"),
    "correlation": (("parameter", "parameter2"), "r, the correlations of T"),
    "s": (("parameter",), "the root of the diagonal of T"),
    "limit": (("parameter",), "the value that the estimate converges to"),
    "generic_covariance": (("generic", "generic2"), "T in (lambda, zeta, eta, mu, beta, rho)"),
    "generic_s": (("generic",), "the root of the diagonal of generic_covariance"),
    "generic_limit": (("generic",), "the limit in (lambda, zeta, eta, mu, beta, rho)"),
    "bound_covariance": (("parameter", "parameter2"), "the efficiency bound: T of ml, with the variance seen exactly"),
    "bound_s": (("parameter",), "the root of the diagonal of bound_covariance"),
    "generic_bound_s": (("generic",), "the same in (lambda, zeta, eta, mu, beta, rho)"),
}


def covariance_cube(scenario: Scenario) -> xr.Dataset:
    with np.errstate(all="ignore"):
        cells = [_cell(scenario, point, choice) for point in scenario.points.values() for choice in scenario.estimators]
    names = own_names(scenario.family)
    labels = {"parameter": names, "parameter2": names, "generic": GENERIC, "generic2": GENERIC}
    variables = _VARIABLES
    if scenario.tests:
        variables, labels["test"] = variables | power.VARIABLES, tuple(test.name for test in scenario.tests)
    cube = assemble(scenario, cells, variables, labels)
    return cube.assign_attrs(scenario.cube_attributes("Asymptotic covariance at the true parameters"))


def _cell(scenario: Scenario, point: Point, choice: EstimatorChoice) -> dict[str, np.ndarray]:
    law = type(point.model.law)
    limit, covariance = _limit_and_covariance(point, choice)
    covariance, bound = (_per_observation(point, each) for each in (covariance, bound_covariance(point, choice)))
    bound_s = np.sqrt(np.diag(bound))
    s, generic = np.sqrt(np.diag(covariance)), [all_names(law).index(name) for name in GENERIC]
    return power.of_tests(scenario, point, choice, limit, covariance / point.observations) | {
        "covariance": covariance[:6, :6],
        "correlation": (covariance / np.outer(s, s))[:6, :6],
        "s": s[:6],
        "limit": limit[:6],
        "generic_covariance": covariance[np.ix_(generic, generic)],
        "generic_s": s[generic],
        "generic_limit": limit[generic],
        "bound_covariance": bound[:6, :6],
        "bound_s": bound_s[:6],
        "generic_bound_s": bound_s[generic],
    }


def _per_observation(point: Point, covariance: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(covariance), np.nan, covariance) * (point.observations / point.steps)


def _limit_and_covariance(point: Point, choice: EstimatorChoice) -> tuple[np.ndarray, np.ndarray]:
    """Over `all_names`, for one simulated step. NaN where no formula is known, or the estimator has no limit."""
    unknown = np.full(8, np.nan), np.full((8, 8), np.nan)
    if choice.is_plugin or choice.hides_variance or point.realised:
        return unknown
    if choice.law:
        # The explicit formulas in (λ, ζ, η, μ, β, ρ) know no law, unless one of its own parameters is fixed.
        if choice.method not in _FREE_OF_LAW or choice.fixed.keys() - set(GENERIC):
            return unknown
        limit, covariance = _limit_and_covariance(point, replace(choice, law=""))
        limit[:2] = covariance[:2] = covariance[:, :2] = np.nan
        return limit, covariance
    if choice.method == BOUND_METHOD:
        bound = bound_covariance(point, choice)
        return (np.array(list(point.truth.values())), bound) if point.is_exact and np.isfinite(bound).all() else unknown
    estimator, theta = build(choice.method, type(point.model.law), choice.fixed), point.model.theta
    if estimator.needs_variance and point.is_exact and not point.wrongly_fixed(choice):
        covariance = estimator.covariance(theta[None], point.step_width)[0]
        return np.array(list(point.truth.values())), estimator.all_covariances(theta, covariance)
    if not isinstance(estimator, FormulaEstimator):
        return unknown
    try:
        limit, covariance = estimator.limit_and_covariance(point.model, point.step_width, point.noise)
    except EstimationError:
        return unknown
    values, truth = estimator.all_values(limit), list(point.truth.values())
    return np.where(np.isclose(values, truth, 1e-9, 0), truth, values), estimator.all_covariances(limit, covariance)
