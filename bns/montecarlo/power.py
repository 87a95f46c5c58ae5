"""Compute the asymptotic size and power of a scenario's tests."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from bns.estimators.methods import Sees
from bns.inference.wald import names_at_an_end, wald_statistics
from bns.models.parameter_sets import positive_names
from bns.models.parameters import PHI
from bns.montecarlo.efficiency_bound import bound_covariance
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import EXCITATION_TEST, J_TEST, LR_TEST, WALD, EstimatorChoice, Hypothesis
from bns.montecarlo.scenario import Scenario

VARIABLES = {
    "asymptotic_power": (("test",), "the asymptotic probability of a rejection, NaN where that is unknown"),
    "null_holds": (("test",), "1 where the null is true, 0 where it is false, and NaN where bns cannot tell"),
}
_MAX_NONCENTRALITY = 1e4  # Every test rejects from here on.


class NormalLimit(NamedTuple):
    """The normal approximation to the law of a sample's estimates. It is NaN where it is unknown."""

    names: list[str]
    mean: np.ndarray
    covariance: np.ndarray


def power_of_tests(
    scenario: Scenario, point: Point, choice: EstimatorChoice, limit: NormalLimit
) -> dict[str, np.ndarray]:
    """Return each test's asymptotic power and whether its null holds, from the estimates' limit and covariance."""
    powers = [_power(test, scenario.size, point, choice, limit) for test in scenario.tests]
    holds = [_null_holds(test, point, choice) for test in scenario.tests]
    return {"asymptotic_power": np.array(powers), "null_holds": np.array(holds, float)}  # None becomes NaN.


def _null_holds(test: Hypothesis, point: Point, choice: EstimatorChoice) -> bool | None:
    if test.kind in (WALD, EXCITATION_TEST):
        null, truth = test.values or {PHI: 0}, point.truth_with_phi
        known = [math.isclose(truth[name], value) for name, value in null.items() if not math.isnan(truth[name])]
        return None if all(known) and len(known) < len(null) else all(known)
    if choice.is_plugin:  # It may fix values of its own, or allow for noise.
        return None
    if point.wrongly_fixed(choice):
        return False
    if test.kind == J_TEST:
        return point.is_exact if point.has_model else None
    may_lack_truth = point.measure_for(choice) or not point.has_model
    has_no_truth = may_lack_truth and choice.fixed.keys() - point.truth_for(choice).keys()
    return None if has_no_truth else True


def _power(test: Hypothesis, size: float, point: Point, choice: EstimatorChoice, limit: NormalLimit) -> float:
    if choice.is_plugin or not choice.can_test(test, point.law):
        return math.nan
    is_one_sided = names_at_an_end(choice.family(point.law), test.values)  # Its statistic is not noncentral χ².
    if test.kind == WALD and np.isfinite(limit.mean).any() and not is_one_sided:
        # Model-based standard errors converge to that covariance only if the model holds.
        is_robust = choice.errors == "robust" or not choice.traits.has_model_errors
        if not ((is_robust and not choice.draws) or _model_holds(point, choice)):
            return math.nan
        return _wald_power(test.values, size, point, limit, on_logs=choice.has_own_intervals)
    free = choice if test.kind != LR_TEST else replace(choice, fixed={})
    if not _model_holds(point, free):
        return math.nan
    if _null_holds(test, point, choice):
        return size
    if choice.is_exact_likelihood and test.kind != WALD:  # Near the null, it equals the unrestricted Wald test.
        truth, bound = np.array(list(point.truth.values())), bound_covariance(point, free) / point.steps
        return _wald_power(choice.fixed, size, point, NormalLimit(list(point.truth), truth, bound), on_logs=True)
    return math.nan


def _model_holds(point: Point, choice: EstimatorChoice) -> bool:
    """Return whether all the assumptions of the estimator hold at this point."""
    if not point.has_model or choice.law or choice.traits.sees is Sees.INTRADAY_RETURNS or point.wrongly_fixed(choice):
        return False
    if choice.traits.hides_variance:
        return not point.measure_for(choice) or bool(point.measure_truth)
    return point.is_observed_as_assumed(choice)


def _wald_power(null: dict[str, float], size: float, point: Point, limit: NormalLimit, *, on_logs: bool) -> float:
    """Return a Wald test's power. The statistic is noncentral χ², and its noncentrality is its value at the limit."""
    logged = positive_names(point.family, null) if on_logs else []
    (shift,) = wald_statistics(null, limit.names, limit.mean[None], limit.covariance[None], logged)
    if shift == 0:
        return size
    critical_value = special.chdtri(len(null), size)
    return float(1 - special.chndtr(critical_value, len(null), np.minimum(shift, _MAX_NONCENTRALITY)))
