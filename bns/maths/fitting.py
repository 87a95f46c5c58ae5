"""Fit the model to observed returns and variances."""

from numpy.typing import ArrayLike

from bns.maths.checks import positive
from bns.maths.estimators import build
from bns.maths.laws import Law, law_named
from bns.maths.result import Fit
from bns.maths.series import sample_of


def fit(x: ArrayLike, v: ArrayLike, dt: float = 1 / 250, law: str | type[Law] = "gamma", method: str = "simple") -> Fit:
    """Estimate the six parameters from n log returns `x` and n + 1 variances `v`, observed `dt` apart.

    A sample that admits no estimate raises an `EstimationError`, whose `status` names the reason.
    """
    estimator = build(method, law_named(law))
    sample = sample_of(x, v, positive("dt", dt))
    return Fit(method, estimator, sample, estimator.estimate(sample))
