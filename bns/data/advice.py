"""Warnings about options that the user has named, and that bns obeys although they look wrong."""

import math
from collections.abc import Iterator

import numpy as np

from bns.data.observations import Observations
from bns.data.request import Request
from bns.maths.estimators.methods import IMPLIED
from bns.maths.observed.names import OTHER_IMPLIED, REALISED, VIX, VIX_MATURITY

_LEAST_VOLATILITY = 0.01  # a year
_FEWEST_HALF_LIVES = 6  # in the window of --detrend. With 4, lambda is some 15% too high, and with 9 it is right.
_CRSP_RETURNS = ("RET", "RETX", "DlyRet", "DlyRetx", "vwretd", "vwretx", "ewretd", "ewretx", "sprtrn")


def advise(request: Request, found: Observations) -> list[str]:
    return [warning for check in (_returns, _second_series, _vix, _trend) for warning in check(request, found)]


def _returns(request: Request, found: Observations) -> Iterator[str]:
    if request.returns in _CRSP_RETURNS:
        yield f"in CRSP, {request.returns} holds simple returns, not log returns. If so here, give --simple-returns."
    volatility = found.returns.std() / math.sqrt(found.plan.data.step.years or found.sample.dt)
    if not request.price and request.in_percent("returns") and volatility < _LEAST_VOLATILITY:
        yield f"the returns' volatility is only {volatility:.2%}. If they are not in percent, leave out --percent."


def _second_series(request: Request, found: Observations) -> Iterator[str]:
    plan = found.plan
    recognised = plan.specification.recognised
    if recognised in (VIX, OTHER_IMPLIED) and plan.method != IMPLIED:
        yield (
            f"{plan.method} takes an implied volatility for the variance itself, so the estimates describe the index "
            "and not the model. --method implied allows for its premium and its maturity."
        )
    elif request.realised and not plan.hides_variance:
        yield (
            f"{plan.method} takes the realised variance for the variance at the end of each step, but it is a noisy "
            "average over the step. That biases the estimates. --method filter allows for both."
        )
    elif recognised == REALISED and request.variance and request.method == "filter":
        yield (
            f"--variance takes {request.variance!r} for the variance at the end of each step. If it is realised "
            "variance, an average over the step, name it with --realised."
        )
    if not (plan.hides_variance or request.is_intraday) and (zeros := np.count_nonzero(found.variances == 0)):
        yield f"the variance is exactly zero {zeros:,} times. If that marks a missing value, give --missing 0."


def _vix(request: Request, found: Observations) -> Iterator[str]:
    plan = found.plan
    if plan.specification.recognised != VIX or plan.maturity is None:
        return
    if (a_year := plan.data.step.a_year) and not math.isclose(plan.maturity / a_year, VIX_MATURITY, rel_tol=0.1):
        days = 365 * plan.maturity / a_year
        yield f"the VIX looks 30 days ahead, but the maturity is {days:.3g} days. Leave out --maturity."
    if request.measure == "call":
        yield "the VIX is a variance index, not the volatility of one call. Leave out --measure."


def _trend(request: Request, found: Observations) -> Iterator[str]:
    if request.detrend is None:
        return
    sample = found.plan.data.sample
    covariance = np.cov(sample.before, sample.after)
    decay = covariance[0, 1] / covariance[0, 0]
    if not 0 < decay < 1:
        return
    steps_a_day = 1.0
    if found.dates is not None:
        steps_a_day = len(found.dates) / len(np.unique(found.dates.astype("datetime64[D]")))
    half_life = math.log(0.5) / math.log(decay) / steps_a_day
    if request.detrend < _FEWEST_HALF_LIVES * half_life:
        yield (
            f"--detrend {request.detrend:g} is short beside the proxy's half-life of {half_life:.3g} days. It removes "
            "part of the variance's own swings, so lambda tends to be too high. Give a longer window."
        )
