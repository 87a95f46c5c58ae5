"""Advice on a fit to files: warnings about options that look wrong, and remedies for data that admit no estimate."""

import math
from collections.abc import Iterator

import numpy as np

from bns.data.observations import Observations
from bns.data.options import ReadOptions
from bns.errors import BoundaryError, EstimationError, Status
from bns.estimators.methods import method_named
from bns.inference.choices import FitPlan
from bns.observation.series_names import OTHER_IMPLIED, REALISED, VIX, VIX_MATURITY
from bns.words import listed, sentence, spell

_LEAST_VOLATILITY = 0.01  # a year
_FEWEST_HALF_LIVES = 6  # in the window of --detrend. With 4, lambda is some 15% too high, and with 9 it is right.
_CRSP_RETURNS = ("RET", "RETX", "DlyRet", "DlyRetx", "vwretd", "vwretx", "ewretd", "ewretx", "sprtrn")
_RIGHT_COLUMN = "Is it the right column?"


def warnings_on(options: ReadOptions, found: Observations, *, is_applied: bool = False) -> list[str]:
    """Return warnings about options that bns obeys although they look wrong. A saved fit has settled the trend."""
    return [
        *_on_returns(options, found),
        *_on_second_series(options, found),
        *_on_vix(found.plan),
        *(() if is_applied else _on_trend(options, found)),
    ]


def _on_returns(options: ReadOptions, found: Observations) -> Iterator[str]:
    if options.returns in _CRSP_RETURNS:
        yield f"in CRSP, {options.returns} holds simple returns, not log ones. If so, give {spell('simple_returns')}."
    volatility = found.returns.std() / math.sqrt(found.plan.data.step.years or found.sample.dt)
    if not options.price and options.in_percent("returns") and volatility < _LEAST_VOLATILITY:
        percent = spell("percent")
        yield f"the returns' volatility is only {volatility:.2%}. If they are not in percent, leave out {percent}."


def _on_second_series(options: ReadOptions, found: Observations) -> Iterator[str]:
    plan, recognised = found.plan, found.plan.specification.recognised
    is_read_as_spot = plan.hides_variance and plan.specification.measures(plan.method) == ["spot"]
    if recognised in (VIX, OTHER_IMPLIED) and not method_named(plan.method).sees_options:
        yield (
            f"{plan.method} takes an implied volatility for the variance itself, so the estimates describe the index "
            f"and not the model. {spell('method', 'implied')} allows for its premium and its maturity."
        )
    elif options.realised and not plan.hides_variance:
        yield (
            f"{plan.method} takes the realised variance for the variance at the end of each step, but it is a noisy "
            f"average over the step. That biases the estimates. {spell('method', 'filter')} allows for both."
        )
    elif recognised == REALISED and options.variance and is_read_as_spot:
        yield (
            f"{spell('variance')} takes {options.variance!r} for the variance at the end of each step. If it is "
            f"realised variance, an average over the step, name it with {spell('realised')}."
        )
    if not (plan.hides_variance or options.is_intraday) and (zeros := np.count_nonzero(found.variances == 0)):
        missing = spell("missing", "0")
        yield f"the variance is exactly zero {zeros:,} times. If that marks a missing value, give {missing}."


def _on_vix(plan: FitPlan) -> Iterator[str]:
    if plan.specification.recognised != VIX or plan.maturity is None:
        return
    if (a_year := plan.data.step.a_year) and not math.isclose(plan.maturity / a_year, VIX_MATURITY, rel_tol=0.1):
        days = 365 * plan.maturity / a_year
        yield f"the VIX looks 30 days ahead, but the maturity is {days:.3g} days. Leave out {spell('maturity')}."
    if plan.specification.measure == "call":
        yield f"the VIX is a variance index, not the volatility of one call. Leave out {spell('measure')}."


def _on_trend(options: ReadOptions, found: Observations) -> Iterator[str]:
    if options.detrend is None:
        return
    covariance = np.cov(found.plan.data.sample.before, found.plan.data.sample.after)
    if not 0 < (decay := covariance[0, 1] / covariance[0, 0]) < 1:
        return
    steps_a_day = 1 if found.dates is None else len(found.dates) / len(np.unique(found.dates.astype("datetime64[D]")))
    half_life = math.log(0.5) / math.log(decay) / steps_a_day
    if options.detrend < _FEWEST_HALF_LIVES * half_life:
        yield (
            f"{spell('detrend', f'{options.detrend:g}')} is short beside the proxy's half-life of {half_life:.3g} "
            "days. It removes part of the variance's own swings, so lambda tends to be too high. Give a longer window."
        )


def remedy_for(error: EstimationError, plan: FitPlan) -> str:
    """Say what to do when the data admit no estimate and the estimator has named no remedy itself."""
    status, is_implied = error.status, method_named(plan.method).sees_options
    if is_implied and status == Status.NONPOSITIVE_ZETA:
        return _general_remedy(Status.NO_PREMIUM)
    if is_implied and status in (Status.NO_CONVERGENCE, Status.SINGULAR_EQUATIONS):
        return f"Check the units and {spell('maturity')}, and use a longer sample."
    if not plan.hides_variance or status == Status.NOT_FINITE:
        return _general_remedy(status)
    if isinstance(error, BoundaryError) and "noise" in error.edges:
        if error.edges["noise"] == "falls":
            return f"The measure has too little noise for the filter. Use {spell('method', 'simple')}."
        return f"The measure tells next to nothing of the variance. {_RIGHT_COLUMN} If so, leave it out."
    if status == Status.INACCURATE_LIKELIHOOD:
        if plan.specification.zeros == "real":
            return f"Returns of exactly zero do this. Give {spell('zeros', 'missing')}."
        unfix = f" If there is none, leave out {spell('fixed')}." if plan.specification.fixed else ""
        return f"Look for a typo at that step.{unfix}"
    return f"{sentence(listed(list(_remedies_for_filter(plan)), 'or'))}."


def _general_remedy(status: Status) -> str:
    simple, period = spell("method", "simple"), f"{spell('start')} and {spell('end')}"
    return {
        Status.CONSTANT_VARIANCE: _RIGHT_COLUMN,
        Status.NO_POSITIVE_AUTOCORRELATION: f"{_RIGHT_COLUMN} The model needs a variance that persists.",
        Status.NO_MEAN_REVERSION: f"{_RIGHT_COLUMN} A trend, or too short a sample, also does this.",
        Status.NONPOSITIVE_ZETA: f"A trend, or too short a sample, does this. Choose another period with {period}.",
        Status.NONPOSITIVE_ETA: f"The series may be mostly noise. Use a longer sample, or {spell('method', 'filter')}.",
        Status.NOT_FINITE: "Look for a typo among the largest values, and check the units.",
        Status.NO_CONVERGENCE: f"The model may be too far from the data for this estimator. Try {simple} or gmm.",
        Status.SINGULAR_EQUATIONS: f"The sample may be too short for this estimator. Try {simple}.",
        Status.NONPOSITIVE_SCALE: "The proxy's jumps alone would explain more than all of the returns' variance.",
        Status.NO_JUMPS: f"{_RIGHT_COLUMN} If so, use a longer sample.",
        Status.ON_BOUNDARY: f"Try {simple}, which needs no likelihood.",
        Status.FLAT_LIKELIHOOD: f"Use a longer sample, or hold a parameter such as beta at 0 with {spell('fixed')}.",
        Status.NO_PREMIUM: f"Check the units and {spell('maturity')}. If they are right, the data reject the model.",
    }.get(status, f"Try {simple}.")


def _remedies_for_filter(plan: FitPlan) -> Iterator[str]:
    """Yield the remedies that neither the user nor bns has tried already."""
    specification = plan.specification
    yield "use a longer sample"
    if not specification.has_second:
        yield f"add a measure of the variance with {spell('realised')}"
    if specification.law is not None:
        yield f"leave out {spell('law')}"
    if specification.measure in ("realised", "realised-with-jumps"):
        yield f"leave out {spell('without_jumps' if specification.measure == 'realised' else 'with_jumps')}"
    if specification.zeros == "real":
        yield f"give {spell('zeros', 'missing')}"
    yield f"{'check the values of' if specification.fixed else 'hold a parameter at a value with'} {spell('fixed')}"
