"""The estimator `support`. It reads λ from the steps without a jump, and estimates the rest as `simple` does."""

from dataclasses import replace

import numpy as np

from bns.errors import InputError, Status
from bns.estimators.base import Estimate, MomentEstimator
from bns.estimators.explicit.simple import Simple, rate_from_decay, require
from bns.estimators.restriction import Restriction
from bns.models.parameters import LAMBDA
from bns.observation.sample import BEFORE, Sample

_SMALLEST = 1e-290  # Below it, the next variance may have lost digits to underflow.


class Support(MomentEstimator):
    def __init__(self, restriction: Restriction) -> None:
        super().__init__(restriction)
        if not self.law.finite_activity:
            raise InputError(
                f"support needs steps without a jump, and {self.law.title} jumps in every step. "
                "Use the gamma law, or another estimator such as trigonometric."
            )
        if "lambda" in restriction.values or restriction.free == ["lambda"]:
            raise InputError("support must estimate lambda and at least one other parameter. Fix fewer, or use simple.")

    def estimate(self, sample: Sample) -> Estimate:
        var_v, usable = sample.moments[1][BEFORE][BEFORE], sample.before > _SMALLEST
        require(var_v > 0 and bool(usable.any()), Status.CONSTANT_VARIANCE, "its variance", var_v)
        ratios = sample.after[usable] / sample.before[usable]
        decay = float(ratios.min())
        estimate = self._at_lambda(rate_from_decay(decay, sample.dt)).estimate(sample)
        if np.count_nonzero(ratios <= decay * (1 + 1e-12)) > 1:
            return estimate
        warning = (
            f"only one step has the smallest ratio of variances, {decay:.6g}, so there may be no step without a jump, "
            "or V is noisy or rounded. Then lambda is biased, and its standard error of 0 is wrong. "
            "Use another estimator."
        )
        return replace(estimate, warning=warning)

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        covariance = self._at_lambda(1.0).covariance(theta, dt)  # The value at which λ is fixed does not matter.
        covariance[:, LAMBDA] = covariance[:, :, LAMBDA] = 0
        return covariance

    def influence(self, sample: Sample, theta: np.ndarray) -> np.ndarray:
        return self._at_lambda(theta[LAMBDA]).influence(sample, theta)

    def _at_lambda(self, lam: float) -> Simple:
        return Simple(Restriction(self.law, self.restriction.values | {"lambda": lam}))
