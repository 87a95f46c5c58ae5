"""The likelihood-ratio test of a fit's fixed values."""

import math
from typing import Any, NamedTuple

import numpy as np

from bns.errors import EstimationError
from bns.maths.estimators.base import Estimate, Estimator
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.chi_square import chi_square_tail


class LRTest(NamedTuple):
    """The likelihood-ratio test of the fixed values, as a fit's `lr_test` has it. It supposes that the model holds.

    Attributes
    ----------
    statistic : float
        Twice what the log-likelihood gains when nothing is fixed. It is NaN if that fit fails.
    degrees_of_freedom : int
    p_value : float
        A small one speaks against the fixed values.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=1000, dt=1 / 250, seed=1)
    >>> bns.fit(path.x, path.v, method="ml", fixed={"rho": 0}).lr_test.p_value < 0.001
    True
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float


def tested_names(estimator: Estimator) -> list[str]:
    """A λ that the support gives has either its fixed value or no likelihood."""
    has_exact_decay = estimator.law.finite_activity and estimator.method.reads_decay
    return [name for name in estimator.fixed if name != "lambda" or not has_exact_decay]


def likelihood_ratio(estimator: Estimator, sample: Any, estimate: Estimate) -> LRTest | None:
    """It takes a second fit, with nothing fixed. None if there is nothing to test."""
    freedom = len(tested_names(estimator))
    if not freedom:
        return None
    try:
        with np.errstate(all="ignore"):
            free = _unrestricted(estimator, sample, estimate).maximum
    except EstimationError:
        return LRTest(math.nan, freedom, math.nan)
    assert free is not None and estimate.maximum is not None
    statistic = max(2 * (free.log_likelihood - estimate.maximum.log_likelihood), 0.0)
    return LRTest(statistic, freedom, chi_square_tail(statistic, freedom))


def _unrestricted(estimator: Estimator, sample: Any, estimate: Estimate) -> Estimate:
    kind: Any = type(estimator)
    if estimator.method.hides_variance:
        free = kind(Restriction(estimator.law), sample.measure)
        return free.refine(sample, free.rough_maximum(sample, estimate.theta))
    return kind(Restriction(estimator.law)).estimate(sample)
