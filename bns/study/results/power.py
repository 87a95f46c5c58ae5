"""The size and power that the asymptotic law gives a scenario's tests."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from bns.maths.estimators.methods import Sees
from bns.maths.inference.wald import wald_statistics
from bns.maths.process.parameter_sets import positive_names
from bns.study.design.choice import EstimatorChoice
from bns.study.design.hypotheses import J_TEST, WALD, Hypothesis
from bns.study.design.scenario import Point, Scenario
from bns.study.results.bound import BOUND_METHOD, bound_covariance

_BY_TEST = ("test",)
VARIABLES = {
    "asymptotic_power": (_BY_TEST, "the chance of a rejection under the asymptotic law, NaN where that is unknown"),
    "null_holds": (_BY_TEST, "1 where the hypothesis is true, 0 where it is false, and NaN where bns cannot tell"),
}
_SURE = 1e4  # a noncentrality from which every test rejects


def of_tests(
    scenario: Scenario, point: Point, choice: EstimatorChoice, limit: np.ndarray, covariance: np.ndarray
) -> dict[str, np.ndarray]:
    """`limit` and `covariance` are those of the estimates of the point's `truth`, or NaN."""
    powers = [_power(test, scenario.size, point, choice, limit, covariance) for test in scenario.tests]
    holds = [_holds(test, point, choice) for test in scenario.tests]
    return {
        "asymptotic_power": np.array(powers),
        "null_holds": np.array([math.nan if each is None else float(each) for each in holds]),
    }


def _holds(test: Hypothesis, point: Point, choice: EstimatorChoice) -> bool | None:
    if test.kind == WALD:
        return all(math.isclose(point.truth[name], value) for name, value in test.values.items())
    if choice.is_plugin:  # It may fix values of its own, or allow for noise.
        return None
    if point.wrongly_fixed(choice):
        return False
    if test.kind == J_TEST:
        return point.is_exact
    has_no_truth = point.measure_for(choice) and choice.fixed.keys() - point.truth_for(choice).keys()
    return None if has_no_truth else True


def _power(
    test: Hypothesis, size: float, point: Point, choice: EstimatorChoice, limit: np.ndarray, covariance: np.ndarray
) -> float:
    if choice.is_plugin or not choice.can_make(test, point.law):
        return math.nan
    if test.kind == WALD and np.isfinite(limit).any():
        # The model's errors tend to that covariance only where the model holds.
        if not ((choice.has_robust_errors and not choice.draws) or _model_holds(point, choice)):
            return math.nan
        return _against(test.values, size, point, limit, covariance, on_logs=choice.has_own_intervals)
    free = choice if test.kind in (WALD, J_TEST) else replace(choice, fixed={})
    if not _model_holds(point, free):
        return math.nan
    if _holds(test, point, choice):
        return size
    if choice.method == BOUND_METHOD and test.kind != WALD:  # Near its null, it is the free fit's Wald test.
        truth, bound = np.array(list(point.truth.values())), bound_covariance(point, free) / point.steps
        return _against(choice.fixed, size, point, truth, bound, on_logs=True)
    return math.nan


def _model_holds(point: Point, choice: EstimatorChoice) -> bool:
    """Whether all that the estimator supposes is true."""
    if choice.law or choice.traits.sees is Sees.INTRADAY_RETURNS or point.wrongly_fixed(choice):
        return False
    if choice.traits.hides_variance:
        return not point.measure_for(choice) or bool(point.measure_truth)
    return point.is_seen_as_supposed(choice)


def _against(
    null: dict[str, float], size: float, point: Point, limit: np.ndarray, covariance: np.ndarray, *, on_logs: bool
) -> float:
    """The statistic is noncentral χ², and its noncentrality is its own value at the limit."""
    logged = positive_names(type(point.model.law), null) if on_logs else []
    (shift,) = wald_statistics(null, list(point.truth), limit[None], covariance[None], logged)
    if shift == 0:
        return size
    return float(1 - special.chndtr(special.chdtri(len(null), size), len(null), np.minimum(shift, _SURE)))
