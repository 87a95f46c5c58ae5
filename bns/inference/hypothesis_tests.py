"""A fit's Wald test, which agrees with its confidence intervals, and the likelihood-ratio test of its fixed values."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bns.errors import EstimationError, InputError
from bns.estimators.base import Estimate, Estimator
from bns.estimators.restriction import Restriction
from bns.inference.intervals import Intervals
from bns.inference.wald import wald_statistics
from bns.models.parameter_sets import positive_names
from bns.numerics.normal import chi_square_tail


class WaldTest(NamedTuple):
    """The Wald test that some parameters have given values, as `Fit.wald_test` returns it.

    If the hypothesis holds, the `statistic` is asymptotically χ². Its `degrees_of_freedom` are the number of values in
    the hypothesis. A small `p_value` rejects the hypothesis.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> test = bns.fit(path.x, path.v).wald_test({"rho": 0})
    >>> test.degrees_of_freedom, test.p_value < 0.001
    (1, True)
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


def wald_test(intervals: Intervals, hypothesis: Mapping[str, float]) -> WaldTest:
    """Return the Wald test of a valid hypothesis, with the same kind of standard errors as the intervals."""
    found, drawn = intervals.estimates, intervals.bootstrap
    errors = "model" if drawn else intervals.kind
    for name in hypothesis:
        if not (deviation := found.std_errors(errors)[name]) > 0:
            missing = f"{found.method.name} gives it no {'model-based' if errors == 'model' else errors} standard error"
            raise InputError(f"{name} cannot be tested, since {'it is fixed or exact' if deviation == 0 else missing}")
    names, values = found.estimator.names, np.array([list(found.values.values())])
    on_logs = positive_names(found.estimator.law, names) if drawn or found.method.is_likelihood else []
    (statistic,) = wald_statistics(hypothesis, names, values, found.covariance(errors)[None], on_logs)
    if math.isnan(statistic):
        raise InputError(f"{' and '.join(hypothesis)} cannot be tested together, since one follows from the others")
    p_value = drawn.p_value(hypothesis, intervals.level) if drawn else chi_square_tail(statistic, len(hypothesis))
    return WaldTest(float(statistic), len(hypothesis), p_value)


class LRTest(NamedTuple):
    """The likelihood-ratio test of the fixed values, as a fit's `lr_test` has it. It assumes that the model holds.

    The `statistic` is twice the gain in log-likelihood when nothing is fixed, or NaN if that fit fails. Its
    `degrees_of_freedom` are the number of tested values. A small `p_value` rejects them.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=1000, dt=1 / 250, seed=1)
    >>> bns.fit(path.x, path.v, method="ml", fixed={"rho": 0}).lr_test.p_value < 0.001
    True
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


def tested_names(estimator: Estimator) -> list[str]:
    """Return the fixed parameters that the LR test covers. It omits λ if steps without a jump reveal λ exactly."""
    has_exact_decay = estimator.law.finite_activity and estimator.method.reads_decay
    return [name for name in estimator.fixed if name != "lambda" or not has_exact_decay]


@np.errstate(all="ignore")
def likelihood_ratio(estimator: Estimator, sample: Any, estimate: Estimate) -> LRTest | None:
    """Test the fixed values against a second fit with nothing fixed. Return None if there is nothing to test."""
    freedom = len(tested_names(estimator))
    if not freedom:
        return None
    kind: Any = type(estimator)
    try:
        if estimator.method.hides_variance:
            unrestricted = kind(Restriction(estimator.law), sample.measure)
            free = unrestricted.refine(sample, unrestricted.rough_maximum(sample, estimate.theta)).maximum
        else:
            free = kind(Restriction(estimator.law)).estimate(sample).maximum
    except EstimationError:
        return LRTest(math.nan, freedom, math.nan)
    assert estimate.maximum is not None
    statistic = max(2 * (free.log_likelihood - estimate.maximum.log_likelihood), 0.0)
    return LRTest(statistic, freedom, chi_square_tail(statistic, freedom))
