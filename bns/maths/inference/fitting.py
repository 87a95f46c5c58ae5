"""Fit the model to what was observed."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import BNSWarning, InputError
from bns.maths.estimators.methods import Sees, method_named
from bns.maths.inference.choices import plan_fit, run_plan
from bns.maths.inference.data_screening import Screened, screen
from bns.maths.inference.intervals import interval_kind
from bns.maths.inference.result import Fit, warn_if_doubtful
from bns.maths.inference.specification import Specification
from bns.maths.numerics.checks import positive
from bns.maths.observed.labels import name_of
from bns.maths.observed.names import recognise
from bns.maths.observed.series import rows_of_days, rows_with_measure, rows_with_variance
from bns.maths.process.laws import Law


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
    """Estimate the parameters from log returns, with variances, a noisy measure of them or an implied one, or alone.

    Arrays pair by position. Two pandas Series are aligned by their index instead, with each return labelled by the end
    of its step. What is None is chosen from the data, and the result's `choices` say how. docs/defaults.md has the
    rules, and the checks that come before any search.

    Parameters
    ----------
    x : array or Series
        n log returns, not in percent. For "bipower", intra-day returns: a Series indexed by time, an array with one
        row a day, or a flat array.
    v : array or Series
        n + 1 variances per unit of time, the first at the start of the first return. With time in years, 0.04 is a
        volatility of 20%. "bipower" takes none. For "filter", n readings of a `measure` in any unit, or none. It
        carries on through a value that is NaN. For "implied", n + 1 squared implied volatilities: 0.04 for a VIX of 20.
    dt : float, optional
        The step Δ, which sets the unit of time. For "bipower", the length of a day. By default it is in years and
        comes from the dates of a Series: 1/250 for five days a week, and also without dates.
    law : {"gamma", "ig"} or the law's class, optional
        The stationary law of the variance. By default "filter" keeps the one with the lower BIC, and the other
        methods take "gamma".
    method : str, optional
        By default a variance gets "simple", the paper's explicit estimator, unless it has noise. Then it gets
        "filter", as returns alone, a proxy and a `measure` do. A `maturity`, or a Series named VIX, gives "implied".
        docs/estimators.md compares them with "quadratic", "cubic", "quartic", "trigonometric", "gmm", "support", "ml",
        "lagged" and "bipower".
    fixed : mapping, optional
        Values for some parameters, such as {"beta": 0}.
    proxy : bool
        Whether `v` is only proportional to the variance. The estimates then gain its `scale`.
    errors : {"model", "robust", "bootstrap"}, optional
        The kind of intervals, and of the `std_errors` that they rest on. By default it is the kind that holds for this
        sample. They are robust in any case where the model gives no errors.
    intraday : int, optional
        For "bipower" with a flat array, the number of returns in a day.
    measure : {"spot", "realised-auto", "realised", "realised-with-jumps", "index", "call"}, optional
        For "filter", "spot" is a noisy reading of the variance at each step's end, and the default. "realised" is one
        of its mean over the step, as bipower variation is. "realised-with-jumps" holds the price's squared jumps too,
        as a sum of squared returns does. With "realised-auto" the likelihood decides between those two. The estimates
        gain the measure's `scale` and `noise`. For "implied", `v` is a `variance_index`, which is the default, or the
        squared Black-Scholes volatility of a call struck at the forward. The estimates gain the `premium`.
    maturity : float, optional
        For "implied": that of the index or call, in the unit of `dt`. The VIX has 30/365 years.
    drop : date or sequence of dates, optional
        Leave out the returns that end on these dates. Without dates, give their labels, or their positions in `x`.
    accept : date or sequence of dates, optional
        The moves or changes of level on these dates are real, though they look like errors.
    zeros : {"missing", "real"}, optional
        What returns of exactly zero are. "filter" asks for this if there are many.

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
        A move may be a typo, or the estimates themselves are not to be relied on. `Fit.verdict` has the other limits.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=2.56, alpha=64), lam=256, mu=1.2, beta=-0.5, rho=-0.1)
    >>> path = bns.simulate(model, n=8000, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, path.v, dt=1 / 250, fixed={"beta": -0.5})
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
        drop=_keys(drop),
        accept=_keys(accept),
        zeros=zeros,
        recognised=recognise(name_of(v)),
    )
    estimator, method = specification.check(), specification.first_choice[0]
    if intraday is not None and estimator.method.sees is not Sees.INTRADAY_RETURNS:
        raise InputError(f"intraday is for bipower. For {method}, give the width of one step as dt.")
    plan = plan_fit(_screened(x, v, intraday, method, specification), specification)
    if plan.method != method:  # The filter reads the rows otherwise than a method that sees the variance.
        plan = replace(plan, data=_screened(x, v, intraday, plan.method, specification))
    for warning in plan.data.warnings:
        warnings.warn(warning, BNSWarning, stacklevel=2)
    result = run_plan(plan)
    warn_if_doubtful(result)
    return result


def _screened(x: Any, v: Any, intraday: int | None, method: str, specification: Specification) -> Screened:
    if method_named(method).hides_variance:
        rows = rows_with_measure(x, v, specification.measures(method)[0], specification.dt)
    elif method_named(method).needs_variance:
        rows = rows_with_variance(x, v, specification.dt)
    else:
        rows = rows_of_days(x, intraday)
    return screen(rows, specification)


def _keys(given: Any) -> list[str]:
    """Dates of any type are written as the clock on the wall shows them."""
    several = np.asarray(given).ravel() if hasattr(given, "shape") else given
    several = several if isinstance(several, Iterable) and not isinstance(several, str) else [several]
    return [str(each).replace(" ", "T")[:19].removesuffix("T00:00:00") for each in several if each is not None]
