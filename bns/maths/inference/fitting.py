"""Fit the model to what was observed."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import BNSWarning, InputError
from bns.maths.estimators import IMPLIED, build, method_named
from bns.maths.estimators.base import Estimator
from bns.maths.inference.intervals import interval_kind as error_kind
from bns.maths.inference.result import Fit
from bns.maths.numerics.checks import positive
from bns.maths.observed.sample import BEFORE, Sample, X
from bns.maths.observed.series import history_of, intraday_sample_of, sample_of
from bns.maths.options.curves import IMPLIED_MEASURES, doubt_of_maturity
from bns.maths.process.laws import Law, law_named

_SUSPECT_RATIO = 50
_SUSPECT_IMPLIED_RATIO = 4  # Here a wrong unit passes for a premium, and a volatility is some 5 times its square.


def fit(
    x: ArrayLike,
    v: ArrayLike | None = None,
    dt: float = 1 / 250,
    law: str | type[Law] = "gamma",
    method: str | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    proxy: bool = False,
    errors: str = "model",
    intraday: int | None = None,
    measure: str | None = None,
    maturity: float | None = None,
) -> Fit:
    """Estimate the parameters from log returns, with variances, a noisy measure of them or an implied one, or alone.

    Arrays pair by position. Two pandas Series are aligned by their index instead, with each return labelled by the end
    of its step.

    Parameters
    ----------
    x : array or Series
        n log returns, not in percent. For "bipower", intra-day returns: a Series indexed by time, an array with one
        row a day, or a flat array.
    v : array or Series
        n + 1 variances per unit of time, the first at the start of the first return. With time in years, 0.04 is a
        volatility of 20%. "bipower" takes none. For "filter", n readings of a `measure` in any unit, or none. It
        carries on through a value that is NaN. For "implied", n + 1 squared implied volatilities: 0.04 for a VIX of 20.
    dt : float
        The step Δ, which sets the unit of time: 1/250 for daily data and estimates per year. For "bipower", the length
        of a day.
    law : {"gamma", "ig"} or the law's class
        The stationary law of the variance.
    method : str, optional
        By default "simple", the paper's explicit estimator, or "implied" with a `maturity`, or else "filter" for
        returns alone or with a `measure`. docs/estimators.md compares them with "quadratic", "cubic", "quartic",
        "trigonometric", "gmm", "support", "ml", "lagged" and "bipower".
    fixed : mapping, optional
        Values for some parameters, such as {"beta": 0}.
    proxy : bool
        Whether `v` is only proportional to the variance. The estimates then gain its `scale`.
    errors : {"model", "robust"}
        The kind of `std_errors` and intervals. They are robust in any case where the model gives none.
    intraday : int, optional
        For "bipower" with a flat array, the number of returns in a day.
    measure : {"spot", "realised", "realised-with-jumps", "index", "call"}, optional
        For "filter", whether `v` is a noisy reading of the variance at each step's end, which is the default, or of
        its mean over the step, or of that mean and the price's squared jumps, as a sum of squared returns is. The
        estimates gain its `scale` and `noise`. For "implied", whether `v` is a `variance_index`, which is the default,
        or the squared Black-Scholes volatility of a call struck at the forward. The estimates gain the `premium`.
    maturity : float, optional
        For "implied", which needs it: that of the index or call, in the unit of `dt`. The VIX has 30/365 years.

    Returns
    -------
    Fit
        Estimates in the units of `Model`, with standard errors, intervals and diagnostics. "ml" gives a
        `LikelihoodFit`, "filter" a `FilterFit` with the filtered variance and forecasts, and "implied" an `ImpliedFit`
        with the states.

    Raises
    ------
    InputError
        An argument cannot be used.
    EstimationError
        The sample admits no estimate. Its `status` names the reason.

    Warns
    -----
    BNSWarning
        The estimate is doubtful, the data reject the measure or the implied states, or the units of `x`, `v` and `dt`
        do not agree.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250, fixed={"beta": -0.5})
    >>> print(f"{fit.params['lambda']:.1f} ({fit.std_errors['lambda']:.1f})")
    240.6 (6.8)
    """
    if method is None and (maturity is not None or measure in IMPLIED_MEASURES):
        method = IMPLIED
    elif method is None:
        method = "filter" if v is None or measure is not None else "simple"
    if method_named(method).hides_variance and measure is None and (v is not None or proxy):
        measure = "spot"
    estimator = build(method, law_named(law), fixed, proxy=proxy, measure=measure, maturity=maturity)
    dt = positive("dt", dt)
    if intraday is not None and (estimator.needs_variance or estimator.hides_variance):
        raise InputError(f"intraday is for bipower. For {method}, give the width of one step as dt.")
    if estimator.hides_variance:
        from bns.maths.inference.likelihood.fits import rejections_of_measure  # slow to load

        result = fit_sample(method, estimator, history_of(x, v, dt, measure), errors)
        doubts = [result.estimate.doubt, *rejections_of_measure(result)]
    elif method == IMPLIED:
        sample = sample_of(x, v, dt)
        units = _doubt_of_units(sample, 0, _SUSPECT_IMPLIED_RATIO, "Give the square of an implied volatility.")
        for doubt in filter(None, (units, doubt_of_maturity(maturity, dt))):
            warnings.warn(doubt, BNSWarning, stacklevel=2)  # first, since wrong units often leave no estimate
        result = fit_sample(method, estimator, sample, errors)
        doubts = result.rejections()
    else:
        sample = sample_of(x, v, dt, proxy=proxy) if estimator.needs_variance else intraday_sample_of(x, intraday, dt)
        result = fit_sample(method, estimator, sample, errors)
        lam, _, eta, _, _, rho = result.estimate.theta[:6].tolist()
        doubts = [result.estimate.doubt]
        if not proxy:
            remedy = "For a series of unknown scale, give proxy=True."
            doubts.append(_doubt_of_units(sample, 2 * lam * eta * rho * rho, _SUSPECT_RATIO, remedy))
    for doubt in filter(None, doubts):
        warnings.warn(doubt, BNSWarning, stacklevel=2)
    return result


def fit_sample(method: str, estimator: Estimator, sample: Any, errors: str = "model") -> Fit:
    """`sample` is a `History` if the estimator hides the variance, and otherwise a `Sample`."""
    errors = error_kind(errors)
    with np.errstate(all="ignore"):
        estimate = estimator.estimate(sample)
    if isinstance(sample, Sample) and not sample.moments[1][X][X] > 0:
        raise InputError(f"the returns are constant: each is {sample.x[0]:g}")
    if method == IMPLIED:
        from bns.maths.inference.implied import ImpliedFit  # slow to load

        return ImpliedFit(method, cast(Any, estimator), sample, estimate, errors)
    if estimate.maximum is None:
        return Fit(method, estimator, sample, estimate, errors)
    from bns.maths.inference.likelihood.fits import FilterFit, LikelihoodFit  # slow to load

    kind: type[Fit] = FilterFit if estimator.hides_variance else LikelihoodFit
    return kind(method, estimator, sample, estimate, errors)


def _doubt_of_units(sample: Sample, leverage: float, ratio: float, remedy: str) -> str:
    """`leverage` is what the price's jumps add to the returns' variance."""
    mean, covariance = sample.moments
    realised = covariance[X][X] / sample.dt
    with_leverage = mean[BEFORE] + (0 if math.isnan(leverage) else leverage)
    if realised / ratio < with_leverage and mean[BEFORE] < realised * ratio:
        return ""
    return (
        f"the mean of v is {mean[BEFORE]:.3g}, but the returns' variance per unit of time is {realised:.3g}. "
        f"Check dt and the units: neither may be in percent. {remedy}"
    )
