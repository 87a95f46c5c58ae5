"""A fit's tests: the Wald test, the test of self-excitation, and the likelihood-ratio test of its fixed values."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bns.errors import BNSError, EstimationError, InputError
from bns.estimators.base import Estimate, Estimator, SampleEstimator
from bns.estimators.restriction import Restriction
from bns.inference.excitation import excitation_score, regression_score
from bns.inference.intervals import Intervals
from bns.inference.wald import names_at_an_end, p_value_of, wald_tests
from bns.models.laws import Gamma
from bns.models.parameter_sets import positive_names
from bns.models.parameters import PHI, PHI_INDEX


class WaldTest(NamedTuple):
    """The Wald test that some parameters have given values, as `Fit.wald_test` returns it.

    If the hypothesis holds, the `statistic` is asymptotically χ². Its `degrees_of_freedom` are the number of values in
    the hypothesis. A small `p_value` rejects the hypothesis. If it has φ at 0 or 1, that value is tested from one side,
    and the statistic is an even mixture of χ² laws with those degrees of freedom and with one fewer.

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
    if test := wald_test_under_null(found.estimator, found.sample, found.estimate, hypothesis):
        return test
    for name in hypothesis:
        if not (deviation := found.std_errors(errors)[name]) > 0:
            missing = f"{found.method.name} gives it no {'model-based' if errors == 'model' else errors} standard error"
            raise InputError(f"{name} cannot be tested, since {'it is fixed or exact' if deviation == 0 else missing}")
    names, values = found.estimator.names, np.array([list(found.values.values())])
    law = found.estimator.law
    transformed = positive_names(law, names) if drawn else names if found.method.is_likelihood else ()
    (statistic,), (p_value,) = wald_tests(law, hypothesis, names, values, found.covariance(errors)[None], transformed)
    if math.isnan(statistic):
        raise InputError(f"{' and '.join(hypothesis)} cannot be tested together, since one follows from the others")
    p_value = drawn.p_value(hypothesis, intervals.level) if drawn else float(p_value)
    return WaldTest(float(statistic), len(hypothesis), p_value)


def has_test_under_null(estimator: Estimator, hypothesis: Mapping[str, float]) -> bool:
    """Tell whether the hypothesis is an end of φ's range alone, at which this estimator has a test of its own."""
    ends = ({PHI: 0}, {PHI: 1}) if estimator.method.hides_variance else ({PHI: 0},)
    return hypothesis in ends and estimator.restriction.estimates_phi


def wald_test_under_null(
    estimator: Estimator, sample: Any, estimate: Estimate, hypothesis: Mapping[str, float]
) -> WaldTest | None:
    """Return the test of an end of φ's range that looks at the model under that null, if it applies.

    A standard error at the estimate would give the wrong size. That of an observed variance falls steeply as φ rises,
    so the test takes the explicit estimate's variance at φ = 0. The filter's likelihood can be far from quadratic in φ,
    so its test is the likelihood ratio.
    """
    if not has_test_under_null(estimator, hypothesis):
        return None
    if isinstance(estimator, SampleEstimator):
        z = regression_score(estimator.variances_of(sample, estimate.theta))
    else:
        z = _root_of_ratio(estimator, sample, estimate, hypothesis[PHI])
    statistic, p_value = _one_sided(z)
    return WaldTest(statistic, 1, p_value)


class ExcitationTest(NamedTuple):
    """The one-sided test of φ = 0, as `Fit.excitation_test` has it. A small `p_value` says that jumps excite jumps.

    If the paper's model holds, the `statistic` is asymptotically 0 in half the samples, and otherwise χ² with one
    degree of freedom. docs/intervals.md describes the test.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.GammaHawkes(nu=1.4, alpha=80, phi=0.8), lam=6), n=2500, dt=1 / 250, seed=1)
    >>> bns.fit(path.x, path.v, law="hawkes").excitation_test.p_value < 0.001
    True
    """

    statistic: float
    p_value: float


def excitation_test(estimator: Estimator, sample: Any, estimate: Estimate) -> ExcitationTest | None:
    """Test φ = 0, by the likelihood ratio if the variance is hidden. Return None unless φ is estimated."""
    if not estimator.restriction.estimates_phi:
        return None
    if not isinstance(estimator, SampleEstimator):
        return ExcitationTest(*_one_sided(_root_of_ratio(estimator, sample, estimate, 0)))
    return ExcitationTest(*_one_sided(excitation_score(estimator.variances_of(sample, estimate.theta))))


def _root_of_ratio(estimator: Estimator, history: Any, estimate: Estimate, phi: float) -> float:
    """Return the root of a filter's likelihood-ratio statistic for this φ, or NaN if the search there fails."""
    assert estimate.maximum is not None
    if estimate.theta[PHI_INDEX] == phi:
        return 0.0
    law, fixed = (estimator.law, estimator.fixed | {PHI: phi}) if phi else (Gamma, estimator.fixed)  # Gamma is faster.
    restricted: Any = type(estimator).create(law, fixed, history.measure)
    try:
        return math.sqrt(2 * max(estimate.maximum.log_likelihood - restricted.highest_log_likelihood(history), 0.0))
    except EstimationError:
        return math.nan


def _one_sided(z: float) -> tuple[float, float]:
    """Return the statistic and the p-value of a test that rejects for a large z."""
    statistic = float(np.maximum(z, 0) ** 2)
    return statistic, p_value_of(statistic, 1, is_at_an_end=True)


class LRTest(NamedTuple):
    """The likelihood-ratio test of the fixed values, as a fit's `lr_test` has it. It assumes that the model holds.

    The `statistic` is twice the gain in log-likelihood when nothing is fixed, or NaN if that fit fails. Its
    `degrees_of_freedom` are the number of tested values. A small `p_value` rejects them. It allows for a φ that is
    fixed at 0 or 1, as in `WaldTest`.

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
    except BNSError:  # With all parameters fixed, the sample may also be too short for a search.
        return LRTest(math.nan, freedom, math.nan)
    assert estimate.maximum is not None
    statistic = max(2 * (free.log_likelihood - estimate.maximum.log_likelihood), 0.0)
    is_at_an_end = bool(names_at_an_end(estimator.law, estimator.fixed))
    return LRTest(statistic, freedom, p_value_of(statistic, freedom, is_at_an_end=is_at_an_end))
