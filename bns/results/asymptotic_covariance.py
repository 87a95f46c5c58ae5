"""Compute covariance.nc: the limit and the asymptotic covariance of each estimator, at the true parameters."""

from dataclasses import replace

import numpy as np
import xarray as xr

from bns.errors import EstimationError
from bns.estimators.base import SampleEstimator
from bns.estimators.explicit.formula import FormulaEstimator
from bns.models.parameter_sets import all_names, basic_names
from bns.models.parameters import GENERIC, PHI, PREMIUM
from bns.montecarlo import power
from bns.montecarlo.efficiency_bound import bound_covariance
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import EstimatorChoice
from bns.montecarlo.scenario import Scenario
from bns.observation.noise import Affine
from bns.options.curves import IndexLine
from bns.results.cubes import assemble

_VARIABLES = {
    "covariance": (("parameter", "parameter2"), "T, the covariance of sqrt(observations) times the estimation error"),
    "correlation": (("parameter", "parameter2"), "r, the correlations of T"),
    "s": (("parameter",), "the asymptotic standard deviations, the square roots of the diagonal of T"),
    "limit": (("parameter",), "the value that the estimate converges to"),
    "generic_covariance": (("generic", "generic2"), "T in the generic parameters"),
    "generic_s": (("generic",), "the square roots of the diagonal of generic_covariance"),
    "generic_limit": (("generic",), "the limit in the generic parameters"),
    "bound_covariance": (("parameter", "parameter2"), "the efficiency bound: T of ml, with V observed exactly"),
    "bound_s": (("parameter",), "the square roots of the diagonal of bound_covariance"),
    "generic_bound_s": (("generic",), "bound_s in the generic parameters"),
}


def covariance_cube(scenario: Scenario) -> xr.Dataset:
    with np.errstate(all="ignore"):
        cells = [
            _values_at(scenario, point, choice) for point in scenario.points.values() for choice in scenario.estimators
        ]
    names, generic = scenario.own_names, scenario.generic_names
    labels = {"parameter": names, "parameter2": names, "generic": generic, "generic2": generic}
    variables = _VARIABLES
    if scenario.tests:
        variables, labels["test"] = variables | power.VARIABLES, tuple(test.name for test in scenario.tests)
    cube = assemble(scenario, cells, variables, labels)
    return cube.assign_attrs(scenario.cube_attributes("Asymptotic covariance at the true parameters"))


def _values_at(scenario: Scenario, point: Point, choice: EstimatorChoice) -> dict[str, np.ndarray]:
    """Return the variables of covariance.nc for one estimator at one point."""
    names = list(point.truth_with_phi)
    bound = _placed(bound_covariance(point, choice), list(point.truth), names)
    equivalent = point.under_assumed_law(choice)
    at, fitted = (equivalent, replace(choice, law="")) if equivalent else (point, choice)
    limit, of_step = (_placed(each, list(at.truth), names) for each in _limit_and_covariance(at, fitted))

    def per_observation(of_step: np.ndarray) -> np.ndarray:
        return np.where(np.isinf(of_step), np.nan, of_step) * (point.observations / point.steps)

    covariance, bound = per_observation(of_step), per_observation(bound)
    tests = power.power_of_tests(scenario, at, fitted, power.NormalLimit(names, limit, covariance / point.observations))
    if choice.law:  # Such an estimator's values of the law's first two parameters are not stored.
        basic = slice(len(basic_names(scenario.family)))
        limit[basic] = covariance[basic] = covariance[:, basic] = np.nan
    s, bound_s = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(bound))
    own, generic = ([names.index(name) for name in each] for each in (scenario.own_names, scenario.generic_names))
    return tests | {
        "covariance": covariance[np.ix_(own, own)],
        "correlation": (covariance / np.outer(s, s))[np.ix_(own, own)],
        "s": s[own],
        "limit": limit[own],
        "generic_covariance": covariance[np.ix_(generic, generic)],
        "generic_s": s[generic],
        "generic_limit": limit[generic],
        "bound_covariance": bound[np.ix_(own, own)],
        "bound_s": bound_s[own],
        "generic_bound_s": bound_s[generic],
    }


def _placed(values: np.ndarray, names: list[str], wanted: list[str]) -> np.ndarray:
    """Arrange a vector or matrix over the first of the `names` by the `wanted` ones, with NaN for those it lacks."""
    places = [names.index(name) if name in names[: len(values)] else -1 for name in wanted]
    return np.pad(values, (0, 1), constant_values=np.nan)[np.ix_(*[places] * values.ndim)]


def _limit_and_covariance(point: Point, choice: EstimatorChoice) -> tuple[np.ndarray, np.ndarray]:
    """Return an estimator's limit, and its asymptotic covariance for one step. Each is NaN where it is unknown."""
    size = len(all_names(point.family))
    unknown = np.full(size, np.nan), np.full((size, size), np.nan)
    truth = np.array(list(point.truth.values()))
    if not point.has_model or choice.is_plugin or choice.traits.hides_variance or point.realised:
        return unknown
    if choice.law:
        # The formulas for (λ, ζ, η, μ, β, ρ) hold under any law, unless one of its own parameters is fixed.
        if not choice.traits.is_free_of_law or choice.fixed.keys() - {*GENERIC, PHI}:
            return unknown
        fixed = {name: value for name, value in choice.fixed.items() if name != PHI}
        fixed |= {each.name: point.truth[each.name] for each in point.model.law.extra}
        limit, covariance = _limit_and_covariance(point, replace(choice, law="", fixed=fixed))
        own = slice(len(point.model.law.names))
        limit[own] = covariance[own] = covariance[:, own] = np.nan
        return limit, covariance
    if choice.traits.is_likelihood:
        bound = bound_covariance(point, choice)
        return (truth, bound) if point.is_exact and np.isfinite(bound).all() else unknown
    (estimator,), theta = point.specification(choice).estimators(), point.model.theta
    assert isinstance(estimator, SampleEstimator)
    if choice.traits.sees_options:
        theta = np.append(theta, point.truth[PREMIUM])
    if choice.traits.needs_variance and point.is_observed_as_assumed(choice) and not point.wrongly_fixed(choice):
        covariance = estimator.covariance(theta[None], point.step_width)[0]
        return truth, estimator.all_covariances(theta, covariance)
    if not isinstance(estimator, FormulaEstimator):
        return unknown
    noise = point.noise
    if point.implied:
        if not isinstance(point.curve, IndexLine):  # A call's implied variance is not affine in V.
            return unknown
        noise = Affine(point.curve.intercept, point.curve.slope, noise)
    try:
        limit, covariance = estimator.limit_and_covariance(point.model, point.step_width, noise)
    except EstimationError:
        return unknown
    values = estimator.all_values(limit)
    truth = truth[: len(values)]
    return np.where(np.isclose(values, truth, 1e-9, 0), truth, values), estimator.all_covariances(limit, covariance)
