"""Fit the model to observed returns and variances."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import BNSWarning, InputError
from bns.maths.estimators import build
from bns.maths.estimators.base import Estimator
from bns.maths.inference.result import Fit, error_kind
from bns.maths.numerics.checks import positive
from bns.maths.observed.sample import BEFORE, Sample, X
from bns.maths.observed.series import intraday_sample_of, sample_of
from bns.maths.process.laws import Law, law_named

_SUSPECT_RATIO = 50


def fit(
    x: ArrayLike,
    v: ArrayLike | None = None,
    dt: float = 1 / 250,
    law: str | type[Law] = "gamma",
    method: str = "simple",
    *,
    fixed: Mapping[str, float] | None = None,
    proxy: bool = False,
    errors: str = "model",
    intraday: int | None = None,
) -> Fit:
    """Estimate the parameters from n log returns `x` and n + 1 variances `v`, observed `dt` apart.

    Two pandas Series are aligned by their index instead, with each return labelled by the end of its step.

    fixed: values for some parameters, such as {"beta": 0}.
    proxy: `v` is only proportional to the variance, and the estimates gain its `scale`.
    errors: whether `std_errors` and intervals are the "model"'s or "robust".
    intraday: for method="bipower", the number of returns in a day. There, `dt` is the length of a day.

    A sample that admits no estimate raises an `EstimationError`, whose `status` names the reason.
    """
    estimator, dt = build(method, law_named(law), fixed, proxy=proxy), positive("dt", dt)
    if estimator.needs_variance and intraday is not None:
        raise InputError(f"intraday is for bipower. For {method}, give the width of one step as dt.")
    sample = sample_of(x, v, dt, proxy=proxy) if estimator.needs_variance else intraday_sample_of(x, intraday, dt)
    result = fit_sample(method, estimator, sample, errors)
    for doubt in (result.estimate.doubt, "" if proxy else _doubt_of_units(sample, result.estimate.theta)):
        if doubt:
            warnings.warn(doubt, BNSWarning, stacklevel=2)
    return result


def fit_sample(method: str, estimator: Estimator, sample: Sample, errors: str = "model") -> Fit:
    with np.errstate(all="ignore"):
        estimate = estimator.estimate(sample)
    if not sample.moments[1][X][X] > 0:
        raise InputError(f"the returns are constant: each is {sample.x[0]:g}")
    return Fit(method, estimator, sample, estimate, error_kind(errors))


def _doubt_of_units(sample: Sample, theta: np.ndarray) -> str:
    mean, covariance = sample.moments
    realised = covariance[X][X] / sample.dt
    lam, _, eta, _, _, rho = theta.tolist()
    leverage = 2 * lam * eta * rho * rho
    with_leverage = mean[BEFORE] + (0 if math.isnan(leverage) else leverage)
    if realised / _SUSPECT_RATIO < with_leverage and mean[BEFORE] < realised * _SUSPECT_RATIO:
        return ""
    return (
        f"the mean of v is {mean[BEFORE]:.3g}, but the returns' variance per unit of time is {realised:.3g}. "
        "Check dt and the units: neither may be in percent. For a series of unknown scale, give proxy=True."
    )
