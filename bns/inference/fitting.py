"""The function `bns.fit`, which fits the model to arrays or to pandas Series."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import BNSWarning, InputError
from bns.estimators.methods import Sees, method_named
from bns.inference.choices import plan_fit, run_plan
from bns.inference.data_screening import ScreenedData, screen
from bns.inference.intervals import interval_kind
from bns.inference.result import Fit, warn_if_unreliable
from bns.inference.specification import Specification
from bns.models.laws import Law
from bns.numerics.checks import positive
from bns.observation.pairing import name_of
from bns.observation.series import rows_of_days, rows_with_measure, rows_with_variance
from bns.observation.series_names import recognise


def fit(
    x: ArrayLike,
    v: ArrayLike | None = None,
    dt: float | None = None,
    law: str | type[Law] | None = None,
    method: str | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
    proxy: bool = False,
    errors: str | None = None,
    intraday: int | None = None,
    measure: str | None = None,
    maturity: float | None = None,
    drop: Any = (),
    accept: Any = (),
    zeros: str | None = None,
) -> Fit:
    """Estimate the parameters from log returns, alone or with an exact, a noisy or an implied variance.

    Arrays pair by position. Two pandas Series are aligned by their index instead, with each return labelled by the end
    of its step. Options that are None are chosen from the data, and the result's `choices` say how. docs/defaults.md
    has the rules, and the checks of the data that come first.

    Parameters
    ----------
    x : array or Series
        n log returns, not in percent. For "bipower", intra-day returns: a Series indexed by time, an array with one
        row a day, or a flat array.
    v : array or Series
        n + 1 variances per unit of time, the first at the start of the first return. With time in years, 0.04 is a
        volatility of 20%. "bipower" takes none. "filter" takes none, or n readings of a `measure` in any unit, which
        may be NaN. "implied" takes n + 1 squared implied volatilities: 0.04 for a VIX of 20.
    dt : float, optional
        The step Δ, which sets the unit of time. For "bipower", the length of a day. By default it is in years and
        comes from the dates of a Series: 1/250 for five days a week, and also without dates.
    law : {"gamma", "ig", "hawkes"} or the law's class, optional
        The stationary law of the variance. "hawkes" is the gamma law with self-exciting jumps. By default "filter"
        keeps the one with the lowest BIC. The other methods take "gamma", unless an exact variance clearly rejects it.
    method : str, optional
        The default is "simple", the paper's explicit estimator, for a variance without noise. It is "filter" for
        returns alone, a noisy variance, a proxy or a `measure`, and "implied" with a `maturity` or a Series named VIX.
        docs/estimators.md compares them with "quadratic", "cubic", "quartic", "trigonometric", "gmm", "support", "ml",
        "lagged" and "bipower".
    fixed : mapping, optional
        Values for some parameters, such as {"beta": 0}. Under "filter" they may be all of them.
    proxy : bool
        Whether `v` is only proportional to the variance. The factor is then estimated as the parameter `scale`.
    errors : {"model", "robust", "bootstrap"}, optional
        The kind of confidence intervals and standard errors. By default bns chooses one that is valid for the sample.
        A method without model-based standard errors always gives robust ones.
    intraday : int, optional
        For "bipower" with a flat array, the number of returns in a day.
    measure : {"spot", "realised-auto", "realised", "realised-with-jumps", "index", "call"}, optional
        For "filter", "spot" is a noisy reading of the variance at each step's end, and the default. "realised" is one
        of its mean over the step, as bipower variation is. "realised-with-jumps" includes the price's squared jumps,
        as a sum of squared returns does. With "realised-auto" the likelihood decides between those two. The measure's
        `scale` and `noise` are estimated. For "implied", `v` is a `variance_index`, which is the default, or the
        squared Black-Scholes volatility of a call struck at the forward. The `premium` is estimated.
    maturity : float, optional
        For "implied", the maturity of the index or call, in the unit of `dt`. The VIX has 30/365 years.
    drop : date or sequence of dates, optional
        Leave out the returns that end on these dates. Without dates, give their labels, or their positions in `x`.
    accept : date or sequence of dates, optional
        The moves or changes of level on these dates are real, though they look like errors.
    zeros : {"missing", "real"}, optional
        Whether returns of exactly zero are missing values or real. "filter" requires this if there are many.

    Returns
    -------
    Fit
        Estimates in the units of `Model`, with standard errors, intervals and diagnostics. "ml" gives a
        `LikelihoodFit`, "filter" a `FilterFit` with the filtered variance and forecasts, and "implied" an `ImpliedFit`
        with the states.

    Raises
    ------
    InputError
        An argument cannot be used, or the data are ambiguous or nearly surely mistaken.
    EstimationError
        The sample admits no estimate. Its `status` names the reason.

    Warns
    -----
    BNSWarning
        A value may be a typo, or the estimates are unreliable. `Fit.verdict` has the reservations about intervals.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, rho=-0.1), n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250, fixed={"beta": 0})
    >>> print(f"{fit.params['lambda']:.1f} ({fit.std_errors['lambda']:.1f})")
    240.6 (6.8)
    """
    specification = Specification(
        has_second=v is not None,
        method=method,
        law=law,
        dt=None if dt is None else positive("dt", dt),
        errors=interval_kind(errors),
        fixed=fixed,
        proxy=proxy,
        measure=measure,
        maturity=maturity,
        drop=as_labels(drop),
        accept=as_labels(accept),
        zeros=zeros,
        recognised=recognise(name_of(v)),
    )
    estimator, method = specification.check(), specification.first_choice[0]
    if intraday is not None and estimator.method.sees is not Sees.INTRADAY_RETURNS:
        raise InputError(f"intraday is for bipower. For {method}, give the width of one step as dt.")
    plan = plan_fit(_screened(x, v, intraday, method, specification), specification)
    if plan.method != method:  # The filter aligns the series differently from a method that sees the variance.
        plan = replace(plan, data=_screened(x, v, intraday, plan.method, specification))
    for warning in plan.data.warnings:
        warnings.warn(warning, BNSWarning, stacklevel=2)
    result = run_plan(plan)
    warn_if_unreliable(result)
    return result


def _screened(x: Any, v: Any, intraday: int | None, method: str, specification: Specification) -> ScreenedData:
    if method_named(method).hides_variance:
        rows = rows_with_measure(x, v, specification.measures(method)[0], specification.dt)
    elif method_named(method).needs_variance:
        rows = rows_with_variance(x, v, specification.dt)
    else:
        rows = rows_of_days(x, intraday)
    return screen(rows, specification)


def as_labels(given: Any) -> list[str]:
    """Convert one or several dates of any type to text, in their local time and without a time zone."""
    several = np.asarray(given).ravel() if hasattr(given, "shape") else given
    several = several if isinstance(several, Iterable) and not isinstance(several, str) else [several]
    return [str(each).replace(" ", "T")[:19].removesuffix("T00:00:00") for each in several if each is not None]
